package rules

import (
	"fmt"
	"maps"

	"terraform-provider-hierarchy/internal/backend/access"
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
	// Number is empty to have one derived.
	Number tree.Number
}

func (c CreateProject) judge(j *judgement) {
	node := &tree.Node{
		Name: tree.Project.Name(c.ID), Parent: c.Parent, DisplayName: c.DisplayName, Labels: c.Labels,
		Creator: j.Principal, CreatorRoles: j.creatorRoles(tree.Project, c.CreatorRoles),
	}
	if c.DisplayName == "" {
		node.DisplayName = c.ID
	} else {
		j.syntax(FieldDisplayName, c.DisplayName, tree.CheckProjectName)
	}
	j.valid(FieldLabels, c.Labels.Validate())
	named := j.syntax(FieldID, c.ID, tree.CheckProjectID) && !isUnknown(j.Caller, c.ID)
	var existing *tree.Node
	if named {
		existing = j.Record(node.Name)
	}
	if existing != nil && c.Restore != No && existing.State == tree.DeleteRequested && !existing.Gone(j.Now()) {
		c.restore(j, j.Resolve(node.Name), node)
		return
	}
	if c.Parent != "" {
		parent := j.findParent(c.Parent)
		j.result.Scope = parent.Organization()
		if named || c.Restore == No { // Otherwise which permission it takes is not known.
			j.Require(FieldParent, iam.ProjectsCreate, parent, "create the project "+iam.Quote(c.ID))
		}
	}
	if !named {
		j.createUnnamed(tree.Project)
		return
	}
	if node.Number = c.Number; node.Number == "" {
		node.Number = j.UnusedNumber(tree.Project, "", c.ID)
	}
	if existing == nil {
		j.create(node)
		return
	}
	j.refuseUsedID(existing)
	j.result.Node = node
}

func (j *judgement) refuseUsedID(existing *tree.Node) {
	id := iam.Quote(existing.Name.ID())
	switch {
	case existing.State == tree.Active:
		j.refuseTakenBy(FieldID, existing, "The project id "+id+" is taken", fmt.Sprintf("%s already exists.", existing.Name))
	case existing.Gone(j.Now()):
		j.Refuse(Reserved, FieldID, "The project id "+id+" is reserved",
			"A project with this id was deleted and is past restoring. A project id cannot be reused; choose another.")
	default:
		j.Refuse(Reserved, FieldID, "The project id "+id+" is reserved",
			"Once %s is deleted its id cannot be reused.", existing.Name).Details = IDReserved{Project: existing.Name, RestorableUntil: knownRestorableUntil(existing)}
	}
}

// restore undeletes the project where it was, and then brings it in line with wanted.
func (c CreateProject) restore(j *judgement, at *access.Node, wanted *tree.Node) {
	if c.Restore == Undecided {
		wanted.Parent, wanted.State = tree.Unknown, tree.Active
		j.put("undelete", at.Node, wanted)
		return
	}
	if at.Parent != "" && (at.ParentNode() == nil || at.ParentNode().State != tree.Active) {
		j.Refuse(Deleted, FieldRestore, string(at.Name)+" cannot be restored under a deleted parent",
			"%s was in %s, which is deleted. A project is restored where it was, so restore that folder first.",
			at.Name, at.ParentOrUnknown()).Details = ParentDeleted{at.Parent}
	}
	restored := j.undelete(at)
	update := UpdateProject{Parent: &wanted.Parent, DisplayName: &wanted.DisplayName, Labels: &wanted.Labels}
	if c.LabelsUnknown {
		update.Labels = nil
	}
	update.revise(j, at, restored)
	j.result.Writes.Nodes = []*tree.Node{j.result.Node}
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
	if at := j.Find(FieldTarget, c.Name, tree.Project); at.Exists() {
		j.result.Scope, j.result.Node = at.Organization(), at.Node
		j.needsToManageNode(at.Name)
		c.revise(j, at, at.Node)
	}
}

func (c UpdateProject) revise(j *judgement, at *access.Node, current *tree.Node) {
	next, verb := *current, "update"
	// The first part that surely changes is changed if projects.update is missing.
	var changed []Field
	if c.Parent != nil && *c.Parent != current.Parent {
		next.Parent, verb = *c.Parent, "move"
		if next.Parent == "" {
			j.Refuse(OtherOrganization, FieldParent, string(at.Name)+" cannot leave its organization",
				"%s belongs to an organization, so it must keep a parent. Give it the organization or one of its folders.", at)
			return
		}
		if !isUnknown(j.Caller, next.Parent) {
			changed = append(changed, FieldParent)
		}
		destination := j.findParent(next.Parent)
		j.result.Scope = destination.Organization()
		j.judgeMove(at, destination)
	}
	if c.DisplayName != nil && *c.DisplayName != current.DisplayName {
		next.DisplayName, next.PlaceholderName = *c.DisplayName, false
		if next.DisplayName == at.Name.ID() || j.syntax(FieldDisplayName, next.DisplayName, tree.CheckProjectName) && !isUnknown(j.Caller, next.DisplayName) {
			changed = append(changed, FieldDisplayName)
		}
	}
	if c.Labels != nil && !maps.Equal(*c.Labels, current.Labels) {
		next.Labels, changed = *c.Labels, append(changed, FieldLabels)
		j.valid(FieldLabels, next.Labels.Validate())
	}
	if len(changed) > 0 {
		j.Require(changed[0], iam.ProjectsUpdate, at, verb+" it")
	}
	if !next.Equal(current) {
		j.put(verb, current, &next)
	}
}
