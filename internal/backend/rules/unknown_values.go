package rules

import (
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// A value that a plan does not know is a placeholder in its changes and their
// writes. A grant on an unknown target is written to the policy of tree.Unknown.

// unnamedRole notes in a plan that a role is created under a name that is not known yet.
const unnamedRole iam.RoleName = "?/roles/?"

// isUnknown reports whether text is a value that the plan does not know yet.
// Outside a plan nothing is, and the placeholder fails as bad syntax.
func isUnknown[T ~string](c Caller, text T) bool {
	return c.Planned && string(text) == tree.UnknownText
}

// MayHold reports whether the caller holds a permission or, in a plan, might once the unknown values are known.
func (c Caller) MayHold(permission iam.Permission, at *access.Node) bool {
	return c.mayHoldFor(permission, at, iam.GrantChange{})
}

func (c Caller) mayHoldFor(permission iam.Permission, at *access.Node, alters iam.GrantChange) bool {
	if c.Principal == Operator || c.HoldsFor(c.Principal, permission, at.Name, alters) {
		return true
	}
	return c.Planned && (c.Principal == iam.UnknownMember || at.AncestorsUnknown() || len(c.GrantsThatMayGive(permission, at, alters)) > 0)
}

// PlacedGrant is a grant and where it is made.
type PlacedGrant struct {
	Resource tree.Name `json:"on"`
	iam.Grant
}

// Placed leaves out where a grant came from, so that the result can be compared.
func Placed(on tree.Name, grant iam.Grant) PlacedGrant {
	grant.CreatorDefault = false
	return PlacedGrant{Resource: on, Grant: grant}
}

// GrantsThatMayGive lists the grants by which the caller holds a permission, or might once the unknown values are known.
func (c Caller) GrantsThatMayGive(permission iam.Permission, at *access.Node, alters iam.GrantChange) (found []PlacedGrant) {
	mayGive := func(on *access.Node, grant *iam.Grant) bool {
		gives := c.Granted(grant.Role, on)
		mayBeUnnamed := grant.Role.IsCustom() && len(gives) == 0 && c.Role(unnamedRole).Defined()
		return (grant.Role == iam.UnknownRole || mayBeUnnamed || gives.Has(permission) || gives.Has(iam.UnknownPermission)) &&
			(grant.Condition == iam.UnknownCondition() || grant.Condition.Judge(c.Request(at, alters).For(permission)) == iam.True)
	}
	for _, who := range []iam.Member{c.Principal, iam.UnknownMember} {
		for on, grant := range c.GrantsTo(who, at) {
			if mayGive(on, grant) {
				found = append(found, PlacedGrant{on.Name, *grant})
			}
		}
		for _, grant := range c.Policy(tree.Unknown).Grants() {
			if c.Identity(at.Organization(), who).Includes(grant.Member) && mayGive(at, &grant) {
				found = append(found, PlacedGrant{tree.Unknown, grant})
			}
		}
	}
	return found
}
