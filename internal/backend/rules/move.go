package rules

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Move is a node leaving one parent for another.
type Move struct {
	Node, From tree.Name
}

// judgeMove checks what a move asks of both parents. A grant on the moved node
// itself never counts.
func (j *judgement) judgeMove(at, destination *access.Node) {
	if isUnknown(j.Caller, destination.Name) {
		return // It may turn out to be where it is now.
	}
	j.result.Move, j.result.MayLoseAccess = &Move{Node: at.Name, From: at.Parent}, &Audience{Under: at.Name}
	if at.Organization() != "" && destination.Organization() != "" && at.Organization() != destination.Organization() {
		j.Refuse(OtherOrganization, FieldParent, string(at.Name)+" cannot move to another organization",
			"%s is in %s, and %s is not. Nothing moves between organizations.", at, at.Organization(), destination)
		return
	}
	permission := at.Name.Kind().Permission("move")
	if at.Parent != "" {
		j.Require(FieldParent, permission, at.ParentOrUnknown(), fmt.Sprintf("move %s out of it (the source)", iam.Quote(at.DisplayName)))
	} else if destination.Name.Kind() == tree.Organization {
		permission = iam.ProjectsCreate
	}
	j.Require(FieldParent, permission, destination, fmt.Sprintf("move %s into it (the destination)", iam.Quote(at.DisplayName)))
}
