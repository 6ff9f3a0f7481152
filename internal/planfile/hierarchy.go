package planfile

import (
	"cmp"
	"maps"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan/check"
)

// The types of this provider, which makes one change for each step.

// hierarchyNode is what its three kinds of node have in common.
type hierarchyNode struct{ nodeResource }

// destroy counts the protection of a replacement too.
func (hierarchyNode) destroy(t *translation) []check.Call {
	return only(rules.DeleteNode{Name: t.prior.name, Protected: t.before.isTrue("deletion_protection") || t.after.isTrue("deletion_protection")})
}

// restoreOf takes what is not known for no. The change is then unknown anyway.
func restoreOf(a *arguments, name string) rules.Choice {
	if a.text("restore_if_deleted") == "true" && name != tree.UnknownText {
		return rules.Yes
	}
	return rules.No
}

type hierarchyOrganization struct{ hierarchyNode }

func (hierarchyOrganization) describe(before *arguments) (target, check.Snapshot) {
	node := tree.Node{Name: before.name("name", tree.Organization), DisplayName: strings.ToLower(before.text("domain"))}
	return describeNode(tree.Organization, node, before)
}

func (hierarchyOrganization) create(t *translation) []check.Call {
	change := rules.CreateOrganization{Domain: t.after.text("domain"), Name: t.after.name("org_id", tree.Organization), CreatorRoles: texts[iam.RoleName](t.after, "creator_roles")}
	if change.Name == "" || change.Name == tree.Unknown {
		change.Name = tree.Organization.Name(string(t.standIn))
	}
	t.on(target{change.Name, tree.Organization})
	return only(change)
}

func (hierarchyOrganization) update(*translation) []check.Call { return nil }

type hierarchyFolder struct{ hierarchyNode }

func (hierarchyFolder) describe(before *arguments) (target, check.Snapshot) {
	return describeFolder(before)
}

func (hierarchyFolder) create(t *translation) []check.Call {
	change := rules.CreateFolder{
		Parent: t.after.name("parent"), DisplayName: t.after.text("display_name"), Number: t.number("folder_id"),
		CreatorRoles: texts[iam.RoleName](t.after, "creator_roles"),
	}
	change.Restore = restoreOf(t.after, change.DisplayName)
	t.on(target{tree.Folder.Name(string(change.Number)), tree.Folder})
	return only(change)
}

func (hierarchyFolder) update(t *translation) []check.Call {
	return only(rules.UpdateFolder{
		Name: t.Subject, Parent: ifChanged(t.before.name("parent"), t.after.name("parent")),
		DisplayName: ifChanged(t.before.text("display_name"), t.after.text("display_name")),
	})
}

type hierarchyProject struct{ hierarchyNode }

func (hierarchyProject) describe(before *arguments) (target, check.Snapshot) {
	node := tree.Node{
		Name: tree.Project.Name(before.text("project_id")), Parent: before.name("parent"),
		Number: tree.Number(before.text("number")), DisplayName: before.text("display_name"),
	}
	node.Labels, _ = before.labels("labels")
	return describeNode(tree.Project, node, before)
}

func (hierarchyProject) create(t *translation) []check.Call {
	labels, known := t.after.labels("labels")
	change := rules.CreateProject{
		ID: t.projectID(), Parent: t.after.name("parent"), DisplayName: t.after.text("display_name"), Number: t.number("number"),
		Labels: labels, LabelsUnknown: !known, CreatorRoles: texts[iam.RoleName](t.after, "creator_roles"),
	}
	if change.Restore = restoreOf(t.after, change.ID); change.DisplayName == change.ID {
		change.DisplayName = ""
	}
	t.on(target{tree.Project.Name(change.ID), tree.Project})
	return only(change)
}

func (hierarchyProject) update(t *translation) []check.Call {
	change := rules.UpdateProject{
		Name: t.Subject, Parent: ifChanged(t.before.name("parent"), t.after.name("parent")),
		DisplayName: ifChanged(t.before.text("display_name"), cmp.Or(t.after.text("display_name"), t.Subject.ID())),
	}
	before, _ := t.before.labels("labels")
	if after, known := t.after.labels("labels"); !known {
		t.after.noteUnknown("labels")
	} else if !maps.Equal(before, after) {
		change.Labels = &after
	}
	return only(change)
}

type hierarchyCustomRole struct{ roleResource }

func (hierarchyCustomRole) describe(before *arguments) (target, check.Snapshot) {
	name := iam.RoleName(before.text("id"))
	parent := tree.RoleParent(name)
	return target{parent, parent.Kind()}, check.Snapshot{Role: new(before.putRole(parent, false).Role)}
}

func (hierarchyCustomRole) create(t *translation) []check.Call {
	parent := t.after.name("parent")
	t.on(target{parent, parent.Kind()})
	return only(t.after.putRole(parent, true))
}

func (hierarchyCustomRole) update(t *translation) []check.Call {
	return only(t.after.putRole(t.Subject, false))
}

func (hierarchyCustomRole) destroy(t *translation) []check.Call {
	return only(rules.DeleteRole{Name: t.Prior.Role.Name})
}

type hierarchyGroup struct{ nodeResource }

func (hierarchyGroup) groupOf(a *arguments) tree.Group {
	group := tree.Group{GroupName: tree.GroupName{Organization: a.name("org_id", tree.Organization), Member: iam.UnknownMember}, Members: a.members()}
	if email := a.text("email"); email != tree.UnknownText {
		group.Member = iam.ExistingMember(string(iam.Group) + email)
	}
	return group
}

func (g hierarchyGroup) describe(before *arguments) (target, check.Snapshot) {
	group := g.groupOf(before)
	return target{group.Organization, tree.Organization}, check.Snapshot{Group: &group}
}

func (g hierarchyGroup) create(t *translation) []check.Call {
	group := g.groupOf(t.after)
	t.on(target{group.Organization, tree.Organization})
	return only(rules.PutGroup{Group: group, New: true})
}

func (g hierarchyGroup) update(t *translation) []check.Call {
	return only(rules.PutGroup{Group: g.groupOf(t.after)})
}

func (hierarchyGroup) destroy(t *translation) []check.Call {
	return only(rules.DeleteGroup{Name: t.Prior.Group.GroupName})
}

type hierarchyIAM struct{ iamResource }

func (r hierarchyIAM) partOf(a *arguments) *rules.PolicyPart {
	if r.extent != rules.WholePolicy {
		return a.part(r.extent)
	}
	return &rules.PolicyPart{Extent: r.extent, Bindings: bindingsOf(a.get("bindings"))}
}

func (r hierarchyIAM) describe(before *arguments) (target, check.Snapshot) {
	subject := r.targetOf(before)
	return subject, check.Snapshot{Target: subject.name, Part: r.partOf(before)}
}

func (r hierarchyIAM) create(t *translation) []check.Call {
	return only(r.set(t, r.partOf(t.after), false))
}
func (r hierarchyIAM) update(t *translation) []check.Call {
	return only(r.set(t, r.partOf(t.after), true))
}

func (hierarchyIAM) destroy(t *translation) []check.Call {
	return only(rules.ChangePolicy{Target: t.prior.name, Prior: t.Prior.Part})
}
