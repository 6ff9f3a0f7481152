package planfile

import (
	"maps"

	"github.com/zclconf/go-cty/cty"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// The types of hashicorp/google, as the calls that it makes.

func use(permission iam.Permission, on tree.Name, purpose string) []rules.Use {
	return []rules.Use{{Need: rules.Need{Permission: permission, Resource: on}, Purpose: purpose}}
}

func readBack(permission iam.Permission, on tree.Name) check.Call {
	return check.Call{Uses: use(permission, on, "read the change back")}
}

// deleting applies the object's deletion_policy to the calls that would delete it.
func deleting(t *translation, calls ...check.Call) []check.Call {
	policy := t.before.planned("deletion_policy")
	if policy == "ABANDON" || t.before.isTrue("skip_delete") {
		return nil
	}
	calls[0].Prevented = policy == "PREVENT" || t.before.isTrue("deletion_protection")
	for _, call := range calls {
		for i := range call.Uses {
			call.Uses[i].IfActive = true
		}
	}
	return calls
}

type googleFolder struct{ nodeResource }

func (googleFolder) describe(before *arguments) (target, check.Snapshot) {
	return describeFolder(before)
}

func (googleFolder) create(t *translation) []check.Call {
	change := rules.CreateFolder{Parent: t.after.name("parent"), DisplayName: t.after.text("display_name"), Number: t.number("folder_id")}
	t.on(target{tree.Folder.Name(string(change.Number)), tree.Folder})
	return []check.Call{{Change: change}, readBack(iam.FoldersGet, t.Subject)}
}

// update renames before it moves, and reads nothing back.
func (googleFolder) update(t *translation) (calls []check.Call) {
	if name := ifChanged(t.before.text("display_name"), t.after.text("display_name")); name != nil {
		calls = append(calls, check.Call{Change: rules.UpdateFolder{Name: t.Subject, DisplayName: name}})
	}
	if parent := ifChanged(t.before.name("parent"), t.after.name("parent")); parent != nil {
		calls = append(calls, check.Call{Change: rules.UpdateFolder{Name: t.Subject, Parent: parent}})
	}
	return calls
}

func (googleFolder) destroy(t *translation) []check.Call {
	return deleting(t, check.Call{Change: rules.DeleteNode{Name: t.prior.name}})
}

type googleProject struct{ nodeResource }

func (googleProject) parentOf(a *arguments) tree.Name {
	if a.text("folder_id") != "" {
		return a.name("folder_id", tree.Folder)
	}
	return a.name("org_id", tree.Organization)
}

// labelsOf prefers the labels that the provider sends, which include its defaults.
func (googleProject) labelsOf(a *arguments) (tree.Labels, bool) {
	if labels, known := a.labels("effective_labels"); known && labels != nil {
		return labels, true
	}
	return a.labels("labels")
}

func (p googleProject) describe(before *arguments) (target, check.Snapshot) {
	node := tree.Node{
		Name: tree.Project.Name(before.text("project_id")), Parent: p.parentOf(before), Number: tree.Number(before.text("number")), DisplayName: before.text("name"),
	}
	node.Labels, _ = p.labelsOf(before)
	return describeNode(tree.Project, node, before)
}

func (p googleProject) create(t *translation) []check.Call {
	change := rules.CreateProject{ID: t.projectID(), Parent: p.parentOf(t.after), DisplayName: t.after.text("name"), Number: t.number("number")}
	change.Labels, _ = p.labelsOf(t.after)
	t.on(target{tree.Project.Name(change.ID), tree.Project})
	return []check.Call{{Change: change}, readBack(iam.ProjectsGet, t.Subject)}
}

// update makes one call each for the name, the parent and the labels.
func (p googleProject) update(t *translation) []check.Call {
	calls := []check.Call{{Uses: use(iam.ProjectsGet, t.Subject, "read it")}}
	if name := ifChanged(t.before.text("name"), t.after.text("name")); name != nil {
		calls = append(calls, check.Call{Change: rules.UpdateProject{Name: t.Subject, DisplayName: name}})
	}
	if parent := ifChanged(p.parentOf(t.before), p.parentOf(t.after)); parent != nil && *parent != "" {
		calls = append(calls, check.Call{Change: rules.UpdateProject{Name: t.Subject, Parent: parent}})
	} else if parent != nil {
		t.Cautions = append(t.Cautions, rules.NewMessage(rules.FieldParent, string(t.Subject)+" stays where it is",
			"The plan drops its folder_id or org_id, but Google's provider moves nothing for that. To move it to the organization, set org_id."))
	}
	before, _ := p.labelsOf(t.before)
	if after, known := p.labelsOf(t.after); !known {
		calls = append(calls, check.Call{Uses: use(iam.ProjectsUpdate, t.Subject, "update its labels")})
	} else if !maps.Equal(before, after) {
		calls = append(calls, check.Call{Change: rules.UpdateProject{Name: t.Subject, Labels: &after}})
	}
	return append(calls, readBack(iam.ProjectsGet, t.Subject))
}

func (googleProject) destroy(t *translation) []check.Call {
	return deleting(t, check.Call{Change: rules.DeleteNode{Name: t.prior.name}})
}

type googleCustomRole struct{ parentKind tree.Kind }

func (googleCustomRole) permissions(kind tree.Kind) []iam.Permission {
	return roleResource{}.permissions(kind)
}

func (r googleCustomRole) describe(before *arguments) (target, check.Snapshot) {
	parent := iamResource{kind: r.parentKind}.targetOf(before)
	role := before.putRole(parent.name, false).Role
	role.Deleted = before.isTrue("deleted")
	return parent, check.Snapshot{Role: &role}
}

func (r googleCustomRole) put(t *translation, isNew bool) check.Call {
	t.on(iamResource{kind: r.parentKind}.targetOf(t.after))
	return check.Call{Uses: use(iam.RolesGet, t.Subject, "see whether the role exists"), Change: t.after.putRole(t.Subject, isNew)}
}

func (r googleCustomRole) create(t *translation) []check.Call {
	put := r.put(t, true)
	return []check.Call{put, readBack(iam.RolesGet, t.Subject)}
}

// update restores a role that is deleted.
func (r googleCustomRole) update(t *translation) []check.Call {
	return []check.Call{r.put(t, t.Prior.Role.Deleted)}
}

func (r googleCustomRole) destroy(t *translation) []check.Call {
	call := check.Call{Change: rules.DeleteRole{Name: t.Prior.Role.Name}}
	if r.parentKind == tree.Organization {
		call.Uses = use(iam.RolesGet, t.prior.name, "see whether the role exists")
	}
	return deleting(t, call)
}

type googleIAM struct{ iamResource }

func (r googleIAM) partOf(a *arguments) *rules.PolicyPart {
	if r.extent != rules.WholePolicy {
		return a.part(r.extent)
	}
	policy := cty.DynamicVal
	if text := a.text("policy_data"); text != tree.UnknownText {
		policy = config.Decode([]byte(text), nil)
	}
	if bindings := config.Attribute(policy, "bindings"); !policy.IsNull() && !policy.Type().IsObjectType() || !bindings.IsNull() && !bindings.Type().IsTupleType() {
		a.noteUnknown("policy_data")
		policy = cty.DynamicVal
	}
	return &rules.PolicyPart{Extent: r.extent, Bindings: bindingsOf(config.Attribute(policy, "bindings"))}
}

func (r googleIAM) describe(before *arguments) (target, check.Snapshot) {
	subject := r.targetOf(before)
	return subject, check.Snapshot{Target: subject.name, Part: r.partOf(before)}
}

// edit reads the policy and sets it under one etag, and then reads it back.
func (r iamResource) edit(on tree.Name, change rules.Change) []check.Call {
	get := r.kind.Permission("getIamPolicy")
	set := check.Call{Uses: use(get, on, "read its policy before changing it"), Change: change}
	if change == nil {
		set.Uses = append(set.Uses, use(r.kind.Permission("setIamPolicy"), on, "change its policy")...)
	}
	return []check.Call{set, readBack(get, on)}
}

func (r googleIAM) write(t *translation, isUpdate bool) []check.Call {
	change := r.set(t, r.partOf(t.after), isUpdate)
	calls := r.edit(t.Subject, change)
	if r.extent == rules.WholePolicy {
		calls[0].Uses = nil // It is set without an etag.
	}
	return calls
}

func (r googleIAM) create(t *translation) []check.Call { return r.write(t, false) }
func (r googleIAM) update(t *translation) []check.Call { return r.write(t, true) }

func (r googleIAM) destroy(t *translation) []check.Call {
	removal := rules.ChangePolicy{Target: t.prior.name, Prior: t.Prior.Part}
	if r.extent == rules.WholePolicy {
		return deleting(t, check.Call{Change: removal})
	}
	return deleting(t, r.edit(t.prior.name, removal)...)
}

// googleAuditConfig sets a policy and leaves its grants alone.
type googleAuditConfig struct{ iamResource }

func (r googleAuditConfig) describe(before *arguments) (target, check.Snapshot) {
	return r.targetOf(before), check.Snapshot{}
}

func (r googleAuditConfig) create(t *translation) []check.Call {
	t.on(r.targetOf(t.after))
	return r.edit(t.Subject, nil)
}

func (r googleAuditConfig) update(t *translation) []check.Call { return r.create(t) }

func (r googleAuditConfig) destroy(t *translation) []check.Call {
	return deleting(t, r.edit(t.prior.name, nil)...)
}

// googleMemberRemove revokes a grant when it is created, and does nothing when it is destroyed.
type googleMemberRemove struct{}

var projectMember = iamResource{tree.Project, rules.OneMember}

func (googleMemberRemove) permissions(kind tree.Kind) []iam.Permission {
	return projectMember.permissions(kind)
}

func (googleMemberRemove) describe(before *arguments) (target, check.Snapshot) {
	return projectMember.targetOf(before), check.Snapshot{}
}

func (googleMemberRemove) create(t *translation) []check.Call {
	t.on(projectMember.targetOf(t.after))
	return projectMember.edit(t.Subject, rules.ChangePolicy{Target: t.Subject, Prior: t.after.part(rules.OneMember)})
}

func (googleMemberRemove) update(*translation) []check.Call  { return nil }
func (googleMemberRemove) destroy(*translation) []check.Call { return nil }

func warnOfNoParent(r *check.Resource) {
	if !r.Google || r.Apply == nil || len(r.Apply.Calls) == 0 || r.Principal.Kind() != iam.ServiceAccount || r.Principal == check.NoPrincipal {
		return
	}
	if change, ok := r.Apply.Calls[0].Change.(rules.CreateProject); ok && change.Parent == "" {
		r.Cautions = append(r.Cautions, rules.NewMessage(rules.FieldParent, string(r.Address)+" has no parent",
			"No permission governs that, but Google may not let a service account do it. Set folder_id or org_id."))
	}
}
