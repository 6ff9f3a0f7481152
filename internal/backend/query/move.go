package query

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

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

// AccessChanges compares what a moved node inherits before and after. All that
// is below it inherits the same, so the subtree is never read.
func AccessChanges(before *access.View, moved *rules.Result) (gained, lost []AccessChange) {
	if moved.Move != nil && len(moved.Writes.Nodes) > 0 {
		after := before.With(&moved.Writes)
		from, to := before.Resolve(moved.Move.Node), after.Resolve(moved.Move.Node)
		if from != nil && to != nil && !from.AncestorsUnknown() && !to.AncestorsUnknown() {
			return inheritedOnlyAt(after, to, before, from), inheritedOnlyAt(before, from, after, to)
		}
	}
	return []AccessChange{}, []AccessChange{}
}

// inheritedOnlyAt lists the access that a node inherits at here, and that its
// holders do not have at there in the other view.
func inheritedOnlyAt(v *access.View, here *access.Node, other *access.View, there *access.Node) []AccessChange {
	changes := []AccessChange{}
	for on := here.ParentNode(); on != nil && !there.Within(on.Name); on = on.ParentNode() {
		for _, grant := range on.Policy().Grants() {
			if grant.Uncertain() || !grant.Member.Grantable() {
				continue
			}
			defined := v.Role(grant.Role).Defined()
			only, sameRole := v.Granted(grant.Role, on).Without(iam.PermissionSet{iam.UnknownPermission}), false
			for otherOn, held := range other.GrantsTo(grant.Member, there) {
				if held.Covers(&grant) {
					only, sameRole = only.Without(other.Granted(held.Role, otherOn)), sameRole || held.Role == grant.Role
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

// MovePreview is what a move would come to.
type MovePreview struct {
	Allowed  bool           `json:"allowed"`
	Blockers []string       `json:"blockers"`
	Gained   []AccessChange `json:"gained"`
	Lost     []AccessChange `json:"lost"`
	// Caveats could overturn a denial, or add to who gains and loses.
	Caveats []access.Caveat `json:"caveats"`
	// Undecided is true if it is not allowed, but only for want of permissions that might be held.
	Undecided bool `json:"-"`
	// Withheld means that Gained and Lost are empty because the asker may
	// neither make the move nor read the policy.
	Withheld bool `json:"-"`
}

// PreviewMove judges the move of a folder or project by mover, without making
// it. Asking about another principal takes getIamPolicy on the resource.
func PreviewMove(asker rules.Caller, mover iam.Member, name, destination tree.Name) (MovePreview, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, name, tree.Folder, tree.Project)
	q.FindKnown(rules.FieldParent, destination, tree.Organization, tree.Folder)
	if asker.Principal != mover {
		q.RequirePolicyRead(rules.FieldPrincipal, at, "ask about another principal")
	}
	if err := q.Result(); err != nil {
		return MovePreview{}, err
	}
	var change rules.Change = rules.UpdateProject{Name: at.Name, Parent: &destination}
	if at.Name.Kind() == tree.Folder {
		change = rules.UpdateFolder{Name: at.Name, Parent: &destination}
	}
	judged := asker.As(mover).Judge(change)
	preview := MovePreview{Allowed: len(judged.Refusals) == 0, Blockers: []string{}}
	for _, refusal := range judged.Refusals {
		first, _, _ := strings.Cut(refusal.Detail, "\n\n")
		preview.Blockers = append(preview.Blockers, first)
	}
	preview.Withheld = !preview.Allowed && !asker.MayHold(at.Name.Kind().Permission("getIamPolicy"), at)
	if preview.Withheld || judged.Refusals.Has(rules.OtherOrganization) {
		judged.Move = nil
	}
	preview.Gained, preview.Lost = AccessChanges(asker.View, judged)
	if !preview.Withheld {
		preview.Caveats = caveatsOfRefusals(asker.View, mover, judged.Refusals)
		preview.Undecided = len(preview.Caveats) > 0
	}
	if judged.Move != nil && len(judged.Writes.Nodes) > 0 {
		preview.Caveats = append(preview.Caveats, caveatsOfMove(asker.View, at, asker.Resolve(destination), slices.Concat(preview.Gained, preview.Lost))...)
	}
	preview.Caveats = access.Distinct(preview.Caveats)
	return preview, asker.Err()
}

// caveatsOfRefusals is empty if any refusal is certain.
func caveatsOfRefusals(v *access.View, principal iam.Member, refusals rules.Refusals) (all []access.Caveat) {
	for _, refusal := range refusals {
		at := v.Resolve(refusal.Missing().Resource)
		if at == nil {
			return nil
		}
		caveats := v.Caveats(principal, refusal.Missing().Permission, at, v.Request(at, iam.GrantChange{}))
		if len(caveats) == 0 {
			return nil
		}
		all = append(all, caveats...)
	}
	return all
}

// caveatsOfMove are about the policies that a node leaves or comes under, and the undefined roles listed.
func caveatsOfMove(v *access.View, at, destination *access.Node, changes []AccessChange) (caveats []access.Caveat) {
	for _, ends := range [][2]*access.Node{{at.ParentNode(), destination}, {destination, at.ParentNode()}} {
		// Above where the two meet, an unknown policy may give again what is listed.
		for on := ends[0]; on != nil && (len(changes) > 0 || !ends[1].Within(on.Name)); on = on.ParentNode() {
			caveats = append(caveats, on.PolicyCaveats()...)
		}
	}
	for _, change := range changes {
		if !v.Role(change.Role).Defined() {
			caveats = append(caveats, v.RoleCaveats(change.Role, "")...)
		}
	}
	return caveats
}
