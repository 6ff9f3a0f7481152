package backend

import (
	"fmt"
	"maps"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// CreateProject creates a project, or restores the deleted one with its id.
type CreateProject struct {
	ID string
	// Parent is empty for a project with no organization.
	Parent tree.Name
	// DisplayName is empty for the default, the id.
	DisplayName string
	Labels      tree.Labels
	// LabelsUnknown is for a plan that does not know all the labels.
	LabelsUnknown bool
	// CreatorRoles is nil for the defaults.
	CreatorRoles []iam.RoleName
	Restore      Choice
}

func (c CreateProject) judge(j *judgement) {
	node := &tree.Node{
		Name: tree.Project.Name(c.ID), Parent: c.Parent, DisplayName: c.DisplayName, Labels: c.Labels,
		Creator: j.actor, CreatorRoles: j.creatorRoles(tree.Project, c.CreatorRoles),
	}
	if c.DisplayName == "" {
		node.DisplayName = c.ID
	} else {
		j.syntax(FieldDisplayName, c.DisplayName, tree.CheckProjectName)
	}
	j.valid(FieldLabels, c.Labels.Validate())
	named := j.syntax(FieldID, c.ID, tree.CheckProjectID) && !unknown(j, c.ID)
	var existing *tree.Node
	if named {
		existing = j.record(node.Name)
	}
	if existing != nil && c.Restore != No && existing.State == tree.DeleteRequested && !existing.Gone(j.now) {
		c.restore(j, j.place(node.Name), node)
		return
	}
	if c.Parent != "" {
		parent := j.findParent(c.Parent)
		j.scope = parent.organization
		if named || c.Restore == No { // Otherwise which permission it takes is not known.
			j.require(FieldParent, iam.ProjectsCreate, parent, "create the project "+iam.Quote(c.ID))
		}
	}
	if !named {
		j.createNameless(tree.Project)
		return
	}
	node.Number = j.newNumber(tree.Project, "", c.ID)
	if existing == nil {
		j.create(node)
		return
	}
	j.subject = node
	j.refuseUsedID(existing)
}

func (j *judgement) refuseUsedID(existing *tree.Node) {
	id := iam.Quote(existing.Name.ID())
	switch {
	case existing.State == tree.Active:
		j.refuseTakenBy(FieldID, existing, "The project id "+id+" is taken", fmt.Sprintf("%s already exists.", existing.Name))
	case existing.Gone(j.now):
		j.refuse(Reserved, FieldID, "The project id "+id+" is reserved",
			"A project with this id was deleted and is past restoring. A project id cannot be reused; choose another.")
	default:
		j.refuse(Reserved, FieldID, "The project id "+id+" is reserved",
			"Once %s is deleted its id cannot be reused. Set restore_if_deleted = true to bring the project back with its number and policy (possible until %s), or choose another id.",
			existing.Name, restorableUntil(existing))
	}
}

// restore undeletes the project where it was, and then brings it in line with wanted.
func (c CreateProject) restore(j *judgement, at *place, wanted *tree.Node) {
	if c.Restore == Undecided {
		wanted.Parent, wanted.State = tree.Unknown, tree.Active
		j.put("undelete", at.Node, wanted)
		return
	}
	if at.Parent != "" && (at.parent == nil || at.parent.State != tree.Active) {
		j.refuse(Deleted, FieldRestore, string(at.Name)+" cannot be restored under a deleted parent",
			"%s was in %s, which is deleted. A project is restored where it was, so restore that folder first, with restore_if_deleted = true.",
			at.Name, at.container())
	}
	restored := j.undelete(at)
	update := UpdateProject{Parent: &wanted.Parent, DisplayName: &wanted.DisplayName, Labels: &wanted.Labels}
	if c.LabelsUnknown {
		update.Labels = nil
	}
	update.revise(j, at, restored)
	j.writes.Nodes = []*tree.Node{j.subject}
}

// UpdateProject moves a project and changes its name and labels, judged on the
// access held before any of it. A nil field stays as it is.
type UpdateProject struct {
	Name        tree.Name
	Parent      *tree.Name
	DisplayName *string
	Labels      *tree.Labels
}

func (c UpdateProject) judge(j *judgement) {
	if at := j.find(FieldTarget, c.Name, tree.Project); at.exists() {
		j.scope, j.subject = at.organization, at.Node
		j.manages(at.Name)
		c.revise(j, at, at.Node)
	}
}

func (c UpdateProject) revise(j *judgement, at *place, current *tree.Node) {
	next, verb := *current, "update"
	// The first part that surely changes is blamed if projects.update is missing.
	var blamed []Field
	if c.Parent != nil && *c.Parent != current.Parent {
		next.Parent, verb = *c.Parent, "move"
		if next.Parent == "" {
			j.refuse(OtherOrganization, FieldParent, string(at.Name)+" cannot leave its organization",
				"%s belongs to an organization, so it must keep a parent. Set parent to the organization or one of its folders.", at)
			return
		}
		if !unknown(j, next.Parent) {
			blamed = append(blamed, FieldParent)
		}
		destination := j.findParent(next.Parent)
		j.scope = destination.organization
		j.judgeMove(at, destination)
	}
	if c.DisplayName != nil && *c.DisplayName != current.DisplayName {
		next.DisplayName, next.PlaceholderName = *c.DisplayName, false
		if next.DisplayName == at.Name.ID() || j.syntax(FieldDisplayName, next.DisplayName, tree.CheckProjectName) && !unknown(j, next.DisplayName) {
			blamed = append(blamed, FieldDisplayName)
		}
	}
	if c.Labels != nil && !maps.Equal(*c.Labels, current.Labels) {
		next.Labels, blamed = *c.Labels, append(blamed, FieldLabels)
		j.valid(FieldLabels, next.Labels.Validate())
	}
	if len(blamed) > 0 {
		j.require(blamed[0], iam.ProjectsUpdate, at, verb+" it")
	}
	if !next.Equal(current) {
		j.put(verb, current, &next)
		j.adviseOnMove()
	}
}
