package access

import (
	"iter"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Holds reports whether a principal holds a permission on a node. On a view
// that has seen them before, and with no condition to judge, it allocates nothing.
func (v *View) Holds(principal iam.Member, permission iam.Permission, name tree.Name) bool {
	return v.HoldsFor(principal, permission, name, iam.GrantChange{})
}

// HoldsFor is Holds for an operation that changes access, which a condition may limit.
func (v *View) HoldsFor(principal iam.Member, permission iam.Permission, name tree.Name, alters iam.GrantChange) bool {
	ref, present := v.refTo(name)
	return present && v.walkAncestors(principal, permission, ref, alters)
}

// Request returns what a condition can see of an operation on a node.
func (v *View) Request(at *Node, alters iam.GrantChange) iam.Request {
	return iam.Request{Time: v.now, OnProject: at.Name.Kind() == tree.Project, ModifiedRoles: alters.Roles, ModifiesAnyRole: alters.AnyRole}
}

// GrantsTo yields each grant that names the principal on a node or above it,
// with where it is made, nearest first. It does not judge conditions.
func (v *View) GrantsTo(principal iam.Member, at *Node) iter.Seq2[*Node, *iam.Grant] {
	return func(yield func(*Node, *iam.Grant) bool) {
		id := v.Identity(at.organization, principal)
		for on := at; on != nil; on = on.parent {
			for i := range on.policy.Grants() {
				if grant := &on.policy.Grants()[i]; id.Includes(grant.Member) && !yield(on, grant) {
					return
				}
			}
		}
	}
}

// InheritedFrom returns the nearest ancestor of at that gives the grant's
// member the same role, or nil.
func (v *View) InheritedFrom(at *Node, grant *iam.Grant) *Node {
	if at.parent == nil {
		return nil
	}
	for on, other := range v.GrantsTo(grant.Member, at.parent) {
		if other.Role == grant.Role && other.Covers(grant) {
			return on
		}
	}
	return nil
}
