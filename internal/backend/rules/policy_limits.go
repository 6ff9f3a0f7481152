package rules

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
)

// requirePolicyRoom lets a policy that was loaded over its limits shrink, but not grow.
func (j *judgement) requirePolicyRoom(at *access.Node, removed, added []iam.Grant) {
	if len(added) == 0 || len(at.Policy().Grants())+len(added) <= iam.MaxPolicyGroupsAndDomains {
		return
	}
	certain := func(grant iam.Grant) bool { return !grant.Uncertain() }
	before, after := at.Policy().Filter(certain), at.Policy().Edit(removed, added).Filter(certain)
	summary := fmt.Sprintf("The policy of %s would be too large", at.Name)
	if size := len(after.Grants()); size > iam.MaxPolicyEntries && size > len(before.Grants()) {
		counts := map[iam.RoleName]int{}
		for _, grant := range after.Grants() {
			counts[grant.Role]++
		}
		var lines []string
		for _, role := range slices.SortedFunc(maps.Keys(counts), func(a, b iam.RoleName) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) }) {
			lines = append(lines, fmt.Sprintf("%s: %d", role, counts[role]))
		}
		j.Refuse(TooMany, FieldMembers, summary,
			"The policy of %s would have %d member entries, and the limit is %d.%s Grant to groups instead. Entries for each role:%s",
			at, size, iam.MaxPolicyEntries, describeDeleted(after), Bullets(lines))
	}
	if count := after.GroupsAndDomains(); count > iam.MaxPolicyGroupsAndDomains && count > before.GroupsAndDomains() {
		j.Refuse(TooMany, FieldMembers, summary,
			"The policy of %s would name %d groups and domains, and the limit is %d. Nest groups, or grant on the nodes below.",
			at, count, iam.MaxPolicyGroupsAndDomains)
	}
}

// describeDeleted counts the entries that can go at no cost.
func describeDeleted(policy iam.Policy) string {
	count := len(policy.Filter(func(grant iam.Grant) bool { return grant.Member.Kind() == iam.Deleted }).Grants())
	if count == 0 {
		return ""
	}
	return fmt.Sprintf(" %d of them are deleted: members, which hold nothing and can be removed.", count)
}

// requireFewConditions limits the conditions under which one member has one role.
func (j *judgement) requireFewConditions(at *access.Node, removed, added []iam.Grant) {
	if !slices.ContainsFunc(added, func(grant iam.Grant) bool { return !grant.Condition.IsZero() }) {
		return
	}
	before, after := countConditions(at.Policy()), countConditions(at.Policy().Edit(removed, added))
	for _, grant := range added {
		if key := (iam.Grant{Role: grant.Role, Member: grant.Member}); after[key] > max(iam.MaxConditionsPerGrant, before[key]) {
			j.Refuse(TooMany, FieldCondition, fmt.Sprintf("%s has %s under too many conditions", grant.Member, grant.Role),
				"On %s there would be %d bindings of that role and member with different conditions. The limit is %d; join some with ||.",
				at, after[key], iam.MaxConditionsPerGrant)
			return
		}
	}
}

// countConditions counts the distinct expressions of each role and member.
func countConditions(policy iam.Policy) map[iam.Grant]int {
	counts, seen := map[iam.Grant]int{}, map[iam.Grant]bool{}
	for _, grant := range policy.Grants() {
		distinct := iam.Grant{Role: grant.Role, Member: grant.Member, Condition: iam.Condition{Expression: grant.Condition.Expression}}
		if !grant.Condition.IsZero() && !grant.Uncertain() && !seen[distinct] {
			seen[distinct] = true
			counts[iam.Grant{Role: grant.Role, Member: grant.Member}]++
		}
	}
	return counts
}

// WithinLimits reports whether a policy, and so any part of it, is surely not too large.
func WithinLimits(policy iam.Policy) bool {
	for _, count := range countConditions(policy) {
		if count > iam.MaxConditionsPerGrant {
			return false
		}
	}
	return len(policy.Grants()) <= iam.MaxPolicyEntries && policy.GroupsAndDomains() <= iam.MaxPolicyGroupsAndDomains
}
