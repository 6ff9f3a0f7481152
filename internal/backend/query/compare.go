package query

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Changed says what differs between two views, so that the rest need not be read.
type Changed struct {
	// Nodes are new, moved, or have another policy.
	Nodes []tree.Name
	// Subtrees are where a role or a group that has changed may be bound.
	Subtrees []tree.Name
	Groups   []tree.GroupName
}

// Difference is who gains and who loses at one node, and not at its parent.
type Difference struct {
	// Before is nil for a new node.
	Before, After *access.Node
	Gained, Lost  []iam.Grant
}

// CompareAccess lists who gains and who loses, each at the highest node where it
// happens. What is held another way is neither. Nodes that are gone afterwards are left out.
func CompareAccess(before, after *access.View, changed Changed) (differences []Difference) {
	gained, lost := map[rules.PlacedGrant]bool{}, map[rules.PlacedGrant]bool{}
	regrouped := changed.regrouped(before, after)
	for _, at := range changed.nodes(before, after) {
		d := Difference{Before: before.Active(at.Name), After: at}
		moved := d.Before != nil && d.Before.Parent != at.Parent
		if moved && (at.AncestorsUnknown() || d.Before.AncestorsUnknown()) {
			continue
		}
		for _, grant := range effectiveGrants(after, at, moved, regrouped) {
			held := d.Before != nil && heldAnotherWay(before, d.Before, grant) || d.Before == nil && at.ParentNode() != nil && heldAnotherWay(after, at.ParentNode(), grant)
			if !held && d.isNews(gained, grant) {
				d.Gained = append(d.Gained, grant)
			}
		}
		for _, grant := range effectiveGrants(before, d.Before, moved, regrouped) {
			if !heldAnotherWay(after, at, grant) && !mayBeRegranted(at, grant) && d.isNews(lost, grant) {
				d.Lost = append(d.Lost, grant)
			}
		}
		if len(changed.Subtrees) > 0 {
			d.noteRedefinedRoles(before, after)
		}
		if len(d.Gained)+len(d.Lost) > 0 {
			differences = append(differences, d)
		}
	}
	return differences
}

// noteRedefinedRoles adds the grants that stay, but whose custom role gains or loses permissions.
func (d *Difference) noteRedefinedRoles(before, after *access.View) {
	for _, grant := range d.After.Policy().Grants() {
		if d.Before == nil || !grant.Role.IsCustom() || !grant.Member.Grantable() || !d.Before.Policy().Has(grant) || !before.Role(grant.Role).Defined() {
			continue
		}
		gave, gives := before.Granted(grant.Role, d.Before), after.Granted(grant.Role, d.After)
		if len(gives.Without(gave)) > 0 && !slices.Contains(d.Gained, grant) && !gives.Has(iam.UnknownPermission) {
			d.Gained = append(d.Gained, grant)
		}
		if len(gave.Without(gives)) > 0 && !slices.Contains(d.Lost, grant) && !gives.Has(iam.UnknownPermission) {
			d.Lost = append(d.Lost, grant)
		}
	}
}

// isNews notes a grant, unless it has been at the node or above it.
func (d Difference) isNews(reported map[rules.PlacedGrant]bool, grant iam.Grant) bool {
	for above := d.After; above != nil; above = above.ParentNode() {
		if reported[rules.Placed(above.Name, grant)] && (d.Before == nil || d.Before.Within(above.Name)) {
			return false
		}
	}
	reported[rules.Placed(d.After.Name, grant)] = true
	return true
}

// nodes are those that are there afterwards, parents first.
func (c Changed) nodes(before, after *access.View) (nodes []*access.Node) {
	names := slices.Clone(c.Nodes)
	for _, top := range iam.SortedSet(c.Subtrees) {
		if at := before.Active(top); at != nil {
			before.Descend(at.Node, func(node *tree.Node) bool { names = append(names, node.Name); return true })
		}
	}
	level := map[*access.Node]int{}
	for _, name := range iam.SortedSet(names) {
		if at := after.Active(name); at != nil {
			nodes, level[at] = append(nodes, at), len(at.Ancestry())
		}
	}
	slices.SortStableFunc(nodes, func(a, b *access.Node) int { return level[a] - level[b] })
	return nodes
}

// regrouped has the members who join or leave a group, or are in one that does.
func (c Changed) regrouped(before, after *access.View) map[iam.Member]bool {
	members := map[iam.Member]bool{}
	for _, group := range c.Groups {
		were, are := iam.SortedSet(before.Expand(group.Organization, group.Member)), iam.SortedSet(after.Expand(group.Organization, group.Member))
		for _, member := range slices.Concat(were, are) {
			_, was := slices.BinarySearch(were, member)
			if _, is := slices.BinarySearch(are, member); was != is {
				members[member] = true
			}
		}
	}
	return members
}

// effectiveGrants are those made on a node, and if inherited is true those above it, that give anything to anyone who is known.
func effectiveGrants(v *access.View, at *access.Node, inherited bool, regrouped map[iam.Member]bool) (grants []iam.Grant) {
	for where := at; where != nil && (inherited || where == at); where = where.ParentNode() {
		for _, grant := range where.Policy().Grants() {
			if grant.Uncertain() || !grant.Member.Grantable() || v.Role(grant.Role).Defined() && len(v.Granted(grant.Role, where)) == 0 {
				continue
			}
			if grants = append(grants, grant); len(regrouped) == 0 || grant.Member.Kind() != iam.Group {
				continue
			}
			for _, member := range v.Expand(at.Organization(), grant.Member) {
				if grant.Member = member; regrouped[member] && member != iam.UnknownMember {
					grants = append(grants, grant)
				}
			}
		}
	}
	return grants
}

// mayBeRegranted reports whether a grant with unknown values could turn out to be this one.
func mayBeRegranted(at *access.Node, lost iam.Grant) bool {
	for where := at; where != nil; where = where.ParentNode() {
		if slices.ContainsFunc(where.Policy().Grants(), func(grant iam.Grant) bool {
			return grant.Uncertain() && (grant.Role == iam.UnknownRole || grant.Role == lost.Role) && (grant.Member == iam.UnknownMember || grant.Member == lost.Member)
		}) {
			return true
		}
	}
	return false
}

// heldAnotherWay reports whether a grant would give its member nothing at a node that they lack there.
func heldAnotherWay(v *access.View, at *access.Node, grant iam.Grant) bool {
	rank, role := primitiveRank(grant.Role), v.Role(grant.Role)
	missing := role.Granted()
	fullyKnown := len(missing) > 0 && rank == 0 && grant.Role != iam.NetworkAdmin && !missing.Has(iam.UnknownPermission)
	for on, held := range v.GrantsTo(grant.Member, at) {
		if !held.Covers(&grant) || v.Role(held.Role).Defined() && len(v.Granted(held.Role, on)) == 0 {
			continue
		}
		missing = missing.Without(v.Granted(held.Role, on))
		if held.Role == grant.Role || rank > 0 && primitiveRank(held.Role) > rank || fullyKnown && len(missing) == 0 {
			return true
		}
	}
	return false
}
