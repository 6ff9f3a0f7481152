package planfile

import (
	"cmp"
	"fmt"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan/check"
)

// resourceType is how the changes of one type of resource become the engine's.
type resourceType interface {
	// describe reads an object as the state has it.
	describe(before *arguments) (subject target, prior check.Snapshot)
	create(t *translation) []check.Call
	update(t *translation) []check.Call
	destroy(t *translation) []check.Call
	// permissions are what it takes to refresh an object on a kind of node, and then to change it.
	permissions(kind tree.Kind) []iam.Permission
}

// target is the node that an object is, or is on. Its kind is known even if its name is not.
type target struct {
	name tree.Name
	kind tree.Kind
}

// translation is the work of translating one change. A create or an update sets the resource's subject.
type translation struct {
	*check.Resource
	before, after *arguments
	// prior is the subject before the change.
	prior target
	// standIn is empty if the plan knows the number of what it creates.
	standIn tree.Number
}

func (t *translation) on(subject target) { t.Subject, t.Kind = subject.name, subject.kind }

// number is that of a new node, which the plan has in an attribute or else is a stand-in.
func (t *translation) number(attribute string) tree.Number {
	return cmp.Or(tree.Number(t.after.planned(attribute)), t.standIn)
}

// projectID is a stand-in if the plan does not know it.
func (t *translation) projectID() string {
	if id := t.after.text("project_id"); id != tree.UnknownText {
		return id
	}
	return check.StandInProjectPrefix + string(t.standIn)
}

var resourceTypes = func() map[string]resourceType {
	types := map[string]resourceType{
		"google_folder": googleFolder{}, "google_project": googleProject{}, "google_project_iam_member_remove": googleMemberRemove{},
		"google_organization_iam_custom_role": googleCustomRole{tree.Organization}, "google_project_iam_custom_role": googleCustomRole{tree.Project},
		"hierarchy_organization": hierarchyOrganization{}, "hierarchy_folder": hierarchyFolder{}, "hierarchy_project": hierarchyProject{},
		"hierarchy_custom_role": hierarchyCustomRole{}, "hierarchy_group": hierarchyGroup{},
	}
	for _, kind := range []tree.Kind{tree.Organization, tree.Folder, tree.Project} {
		types[fmt.Sprintf("google_%s_iam_audit_config", kind)] = googleAuditConfig{iamResource{kind: kind}}
		for _, extent := range []rules.Extent{rules.OneMember, rules.OneBinding, rules.WholePolicy} {
			types[fmt.Sprintf("google_%s_iam_%s", kind, extent)] = googleIAM{iamResource{kind, extent}}
			types[fmt.Sprintf("hierarchy_%s_iam_%s", kind, extent)] = hierarchyIAM{iamResource{kind, extent}}
		}
	}
	return types
}()

// typeOf is nil for what is not judged.
func typeOf(in *instance) resourceType {
	if in.Mode != "managed" {
		return nil
	}
	return resourceTypes[in.Type]
}

// numberAttributes name, for each type that makes a node, the attribute with its number.
var numberAttributes = map[string]string{
	"google_folder": "folder_id", "google_project": "number",
	"hierarchy_organization": "org_id", "hierarchy_folder": "folder_id", "hierarchy_project": "number",
}

// nodeResource is a type whose objects are nodes.
type nodeResource struct{}

func (nodeResource) permissions(kind tree.Kind) []iam.Permission {
	if kind == tree.Organization {
		return []iam.Permission{iam.OrganizationsGet, iam.OrganizationsSetIamPolicy}
	}
	return []iam.Permission{kind.Permission("get"), kind.Permission("update"), kind.Permission("delete")}
}

func describeNode(kind tree.Kind, node tree.Node, before *arguments) (target, check.Snapshot) {
	if node.State = tree.Active; before.planned("lifecycle_state") == string(tree.DeleteRequested) {
		node.State = tree.DeleteRequested
	}
	if kind != tree.Project {
		node.Number = tree.Number(node.Name.ID())
	}
	if node.Name.Kind() != kind {
		return target{node.Name, kind}, check.Snapshot{}
	}
	return target{node.Name, kind}, check.Snapshot{Node: &node}
}

func describeFolder(before *arguments) (target, check.Snapshot) {
	node := tree.Node{Name: before.name("name", tree.Folder), Parent: before.name("parent"), DisplayName: before.text("display_name")}
	return describeNode(tree.Folder, node, before)
}

func ifChanged[T comparable](before, after T) *T {
	if before == after {
		return nil
	}
	return &after
}

// roleResource is a type whose objects are custom roles.
type roleResource struct{}

func (roleResource) permissions(tree.Kind) []iam.Permission {
	return []iam.Permission{iam.RolesGet, iam.RolesUpdate, iam.RolesDelete}
}

// iamResource is a type whose objects are part of a policy.
type iamResource struct {
	kind   tree.Kind
	extent rules.Extent
}

func (iamResource) permissions(kind tree.Kind) []iam.Permission {
	return []iam.Permission{kind.Permission("getIamPolicy"), kind.Permission("setIamPolicy")}
}

func (r iamResource) targetOf(a *arguments) target {
	argument := string(r.kind)
	if r.kind == tree.Organization {
		argument = "org_id"
	}
	return target{a.name(argument, r.kind), r.kind}
}

// set gives a resource its part. For an update, it gives up the prior one.
func (r iamResource) set(t *translation, part *rules.PolicyPart, isUpdate bool) rules.ChangePolicy {
	t.on(r.targetOf(t.after))
	t.Declares = part
	change := rules.ChangePolicy{Target: t.Subject, Next: part}
	if isUpdate {
		change.Prior = t.Prior.Part
	}
	return change
}

func only(change rules.Change) []check.Call { return []check.Call{{Change: change}} }
