package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// compareAccess lists who gains and who loses, each at the highest node where it happens.
func (j *judgement) compareAccess() Access {
	gained, lost := map[rules.PlacedGrant]bool{}, map[rules.PlacedGrant]bool{}
	found := Access{Gained: []Holding{}, Lost: []Holding{}}
	regrouped := j.regrouped()
	for _, after := range j.nodesOfChangedAccess() {
		before := j.initial.Active(after.Name)
		moved := before != nil && before.Parent != after.Parent
		if j.canceled() || moved && (after.AncestorsUnknown() || before.AncestorsUnknown()) {
			continue
		}
		isNews := func(reported map[rules.PlacedGrant]bool, grant iam.Grant) bool {
			for above := after; above != nil; above = above.ParentNode() {
				if reported[placed(above.Name, grant)] && (before == nil || before.Within(above.Name)) {
					return false
				}
			}
			reported[placed(after.Name, grant)] = true
			return true
		}
		for _, grant := range effectiveGrants(j.after, after, moved, regrouped) {
			held := before != nil && query.HeldAnotherWay(j.initial, before, grant) ||
				before == nil && after.ParentNode() != nil && query.HeldAnotherWay(j.after, after.ParentNode(), grant)
			if !held && isNews(gained, grant) {
				found.Gained = append(found.Gained, j.holding(after, grant))
			}
		}
		var lostByMove []iam.Grant
		for _, grant := range effectiveGrants(j.initial, before, moved, regrouped) {
			if !query.HeldAnotherWay(j.after, after, grant) && !mayBeRegranted(after, grant) && isNews(lost, grant) {
				found.Lost = append(found.Lost, j.holding(after, grant))
				if moved && !before.Policy().Has(grant) {
					lostByMove = append(lostByMove, grant)
				}
			}
		}
		j.reportLostByMove(before, after, lostByMove)
	}
	for _, list := range [][]Holding{found.Gained, found.Lost} {
		slices.SortStableFunc(list, func(a, b Holding) int { return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Member, b.Member)) })
	}
	return found
}

func (j *judgement) holding(at *access.Node, grant iam.Grant) Holding {
	path, _ := j.pathOf(at)
	return Holding{Member: grant.Member, Role: grant.Role, Path: path, Condition: grant.Condition.Title}
}

// nodesOfChangedAccess are those that are there in the end, and may differ from their parent in what changes. Parents come first.
func (j *judgement) nodesOfChangedAccess() (nodes []*access.Node) {
	names := slices.Concat(slices.Collect(maps.Keys(j.writers.policies)), slices.Collect(maps.Keys(j.writers.placement)))
	var tops []tree.Name
	for _, c := range j.calls {
		if _, policy := c.Change.(rules.ChangePolicy); c.changesAccess() && !policy {
			tops = append(tops, c.Subject) // A role or a group may be bound anywhere below.
		}
	}
	for _, top := range iam.SortedSet(tops) {
		if at := j.initial.Active(top); at != nil {
			j.initial.Descend(at.Node, func(node *tree.Node) bool { names = append(names, node.Name); return true })
		}
	}
	for _, name := range iam.SortedSet(names) {
		if at := j.after.Active(name); at != nil {
			nodes = append(nodes, at)
		}
	}
	level := func(at *access.Node) int { return len(at.Ancestry()) }
	slices.SortStableFunc(nodes, func(a, b *access.Node) int { return level(a) - level(b) })
	return nodes
}

// regrouped has the members who join or leave a group, or are in one that does.
func (j *judgement) regrouped() map[iam.Member]bool {
	members := map[iam.Member]bool{}
	for group, writers := range j.writers.groups {
		organization := writers[0].Subject
		before, after := iam.SortedSet(j.initial.Expand(organization, group)), iam.SortedSet(j.after.Expand(organization, group))
		for _, member := range slices.Concat(before, after) {
			_, was := slices.BinarySearch(before, member)
			if _, is := slices.BinarySearch(after, member); was != is {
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
			if grant.Uncertain() || !grant.Member.Grantable() || isUnnamed(grant.Member) || v.Role(grant.Role).Defined() && len(v.Granted(grant.Role, where)) == 0 {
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

func (j *judgement) reportLostByMove(before, after *access.Node, lost []iam.Grant) {
	if len(lost) == 0 || j.writers.placement[after.Name] == nil {
		return
	}
	lines := make([]string, len(lost))
	for i, grant := range lost {
		lines[i] = fmt.Sprintf("%s: %s", grant.Member, grant.BindingKey())
	}
	f := j.writers.placement[after.Name][0].finding(KindLostAccess, fmt.Sprintf("Moving %s takes access away", iam.Quote(after.DisplayName)),
		fmt.Sprintf("%s moves to %s. It, and all that is in it, no longer inherits:%s", before, after.ParentOrUnknown(), rules.Bullets(lines)))
	f.Members = membersOf(lost)
	j.findings = append(j.findings, f)
}
