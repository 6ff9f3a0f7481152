package backend

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// departure is a node leaving one parent for another.
type departure struct {
	Node tree.Name `json:"node"`
	From tree.Name `json:"from"`
}

// judgeMove checks what a move asks of both parents. A grant on the moved node
// itself never counts.
func (j *judgement) judgeMove(at, destination *place) {
	if unknown(j, destination.Name) {
		return // It may turn out to be where it is now.
	}
	j.departure, j.narrowing = &departure{Node: at.Name, From: at.Parent}, &narrowing{under: at.Name}
	if at.organization != "" && destination.organization != "" && at.organization != destination.organization {
		j.refuse(OtherOrganization, FieldParent, string(at.Name)+" cannot move to another organization",
			"%s is in %s, and %s is not. Nothing moves between organizations.", at, at.organization, destination)
		return
	}
	permission := at.Name.Kind().Permission("move")
	if at.Parent != "" {
		j.require(FieldParent, permission, at.container(), fmt.Sprintf("move %s out of it (the source)", iam.Quote(at.DisplayName)))
	} else if destination.Name.Kind() == tree.Organization {
		permission = iam.ProjectsCreate
	}
	j.require(FieldParent, permission, destination, fmt.Sprintf("move %s into it (the destination)", iam.Quote(at.DisplayName)))
}

// AccessChange is access to a moved subtree that a member gains or loses.
type AccessChange struct {
	Member iam.Member   `json:"member"`
	Role   iam.RoleName `json:"role"`
	// Resource is where the grant is made.
	Resource tree.Name `json:"resource"`
	// Permissions leaves out those that the member holds another way.
	Permissions iam.PermissionSet `json:"permissions"`
	Conditional bool              `json:"-"`
}

// accessChanges compares what the moved node inherits before and after. All
// that is below it inherits the same, so the subtree is never read.
func (j *judgement) accessChanges() (gained, lost []AccessChange) {
	gained, lost = []AccessChange{}, []AccessChange{}
	if j.departure == nil || len(j.writes.Nodes) == 0 {
		return gained, lost
	}
	j.afterwards(func(after *View) {
		from, to := j.place(j.departure.Node), after.place(j.departure.Node)
		if from != nil && to != nil && !from.adrift && !to.adrift {
			gained, lost = after.inheritedOnlyAt(to, j.View, from), j.inheritedOnlyAt(from, after, to)
		}
	})
	return gained, lost
}

// inheritedOnlyAt lists the access that a node inherits at here, and that its
// holders do not have at there in the other view.
func (v *View) inheritedOnlyAt(here *place, other *View, there *place) []AccessChange {
	changes := []AccessChange{}
	for on := here.parent; on != nil && !there.within(on.Name); on = on.parent {
		for _, grant := range on.policy.Grants() {
			if grant.Uncertain() || !grant.Member.Grantable() {
				continue
			}
			defined := v.role(grant.Role).Role != nil
			only, sameRole := v.granted(grant.Role, on).Without(iam.PermissionSet{iam.UnknownPermission}), false
			for otherOn, held := range other.grantsTo(grant.Member, there) {
				if covers(held, &grant) {
					only, sameRole = only.Without(other.granted(held.Role, otherOn)), sameRole || held.Role == grant.Role
				}
			}
			// An undefined role is real access in Google, though its permissions are not known.
			if len(only) > 0 || !defined && !sameRole {
				changes = append(changes, AccessChange{grant.Member, grant.Role, on.Name, only, !grant.Condition.IsZero()})
			}
		}
	}
	slices.SortStableFunc(changes, func(a, b AccessChange) int { return strings.Compare(string(a.Member), string(b.Member)) })
	return changes
}

func (c AccessChange) String() string {
	text := fmt.Sprintf("%s: %s, granted on %s", c.Member, c.Role, c.Resource)
	if c.Conditional {
		text += " under a condition"
	}
	return text
}

// adviseOnMove tells a plan's reader who gains and who loses access.
func (j *judgement) adviseOnMove() {
	if !j.drafted || j.departure == nil {
		return
	}
	gained, lost := j.accessChanges()
	if len(gained)+len(lost) == 0 {
		return
	}
	list := func(heading string, changes []AccessChange) string {
		if len(changes) == 0 {
			return "\n\n" + heading + " nobody."
		}
		lines := make([]string, len(changes))
		for i, change := range changes {
			lines[i] = change.String()
		}
		return "\n\n" + heading + bullets(lines)
	}
	concern := GainedAccess
	if len(lost) > 0 {
		concern = LostAccess
	}
	at := j.place(j.departure.Node)
	j.warn(concern, FieldParent, fmt.Sprintf("Moving %s changes who has access", at.Name),
		"%s moves to %s, and inherits from there, as does all that is in it.%s%s",
		at, j.place(j.subject.Parent), list("Gains access:", gained), list("Loses access:", lost))
}

// MovePreview is what a move would come to.
type MovePreview struct {
	Allowed  bool           `json:"allowed"`
	Blockers []string       `json:"blockers"`
	Gained   []AccessChange `json:"gained"`
	Lost     []AccessChange `json:"lost"`
	// Withheld means that Gained and Lost are empty because the asker may
	// neither make the move nor read the policy.
	Withheld bool `json:"-"`
}

// PreviewMove judges the move of a folder or project by mover, without making
// it. Asking about another principal takes getIamPolicy on the resource.
func (v *View) PreviewMove(asker, mover iam.Member, name, destination tree.Name) (MovePreview, error) {
	q := v.asked(asker)
	at := q.locate(FieldTarget, name, tree.Folder, tree.Project)
	q.locate(FieldParent, destination, tree.Organization, tree.Folder)
	if asker != mover {
		q.requirePolicyRead(FieldPrincipal, at, "ask about another principal")
	}
	if err := q.result(); err != nil {
		return MovePreview{}, err
	}
	var change Change = UpdateProject{Name: at.Name, Parent: &destination}
	if at.Name.Kind() == tree.Folder {
		change = UpdateFolder{Name: at.Name, Parent: &destination}
	}
	j := v.judge(mover, change)
	preview := MovePreview{Allowed: len(j.refusals) == 0, Blockers: []string{}}
	for _, refusal := range j.refusals {
		first, _, _ := strings.Cut(refusal.Detail, "\n\n")
		first, _, _ = strings.Cut(first, takenAdvice)
		preview.Blockers = append(preview.Blockers, first)
	}
	preview.Withheld = !preview.Allowed && !v.permits(asker, at.Name.Kind().Permission("getIamPolicy"), at, alteration{})
	if preview.Withheld || j.refusals.Has(OtherOrganization) {
		j.departure = nil
	}
	preview.Gained, preview.Lost = j.accessChanges()
	return preview, v.err
}
