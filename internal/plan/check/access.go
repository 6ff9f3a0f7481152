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

func (j *judgement) compareAccess() Access {
	changed := query.Changed{Nodes: slices.Concat(slices.Collect(maps.Keys(j.writers.policies)), slices.Collect(maps.Keys(j.writers.placement)))}
	for _, c := range j.calls {
		if _, policy := c.Change.(rules.ChangePolicy); c.changesAccess() && !policy {
			changed.Subtrees = append(changed.Subtrees, c.Subject)
		}
	}
	for group, writers := range j.writers.groups {
		changed.Groups = append(changed.Groups, tree.GroupName{Organization: writers[0].Subject, Member: group})
	}
	found := Access{Gained: []Holding{}, Lost: []Holding{}}
	for _, d := range query.CompareAccess(j.initial, j.after, changed) {
		found.Gained, found.Lost = append(found.Gained, j.holdings(d.After, d.Gained)...), append(found.Lost, j.holdings(d.After, d.Lost)...)
		if d.Before != nil && d.Before.Parent != d.After.Parent {
			j.reportLostByMove(d.Before, d.After, slices.DeleteFunc(d.Lost, d.Before.Policy().Has))
		}
	}
	for _, list := range [][]Holding{found.Gained, found.Lost} {
		slices.SortStableFunc(list, func(a, b Holding) int { return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Member, b.Member)) })
	}
	return found
}

func (j *judgement) holdings(at *access.Node, grants []iam.Grant) (holdings []Holding) {
	path, _ := j.pathOf(at)
	for _, grant := range grants {
		if !isUnnamed(grant.Member) {
			holdings = append(holdings, Holding{Member: grant.Member, Role: grant.Role, Path: path, Condition: grant.Condition.Title})
		}
	}
	return holdings
}

func (j *judgement) reportLostByMove(before, after *access.Node, lost []iam.Grant) {
	if len(lost) == 0 || j.writers.placement[after.Name] == nil {
		return
	}
	f := j.writers.placement[after.Name][0].finding(KindLostAccess, fmt.Sprintf("Moving %s takes access away", iam.Quote(after.DisplayName)),
		fmt.Sprintf("%s moves to %s. It, and all that is in it, no longer inherits:%s", before, after.ParentOrUnknown(), rules.GrantBullets(lost)))
	f.Members = iam.MembersOf(lost)
	j.findings = append(j.findings, f)
}
