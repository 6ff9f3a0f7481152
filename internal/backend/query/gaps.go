package query

import (
	"fmt"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Gaps says how a principal that the store denies a permission could hold it
// at Google after all, by a grant that the store has but cannot judge.
func Gaps(v *access.View, principal iam.Member, permission iam.Permission, at *access.Node, alters iam.GrantChange) (gaps []string) {
	identity := v.Identity(at.Organization(), principal)
	for on := at; on != nil; on = on.ParentNode() {
		for _, grant := range on.Policy().Grants() {
			defined := v.Role(grant.Role).Defined()
			if defined && !v.Granted(grant.Role, on).Has(permission) {
				continue
			}
			var unknown []string
			if !identity.Includes(grant.Member) {
				set, found := UnknownMembership(v, at.Organization(), grant.Member)
				if !found {
					continue
				}
				unknown = append(unknown, fmt.Sprintf("the members of %s are not known", set))
			}
			if !defined {
				unknown = append(unknown, "the role is not defined")
			}
			truth := grant.Condition.Judge(v.Request(at, alters))
			if truth == iam.Undecidable {
				unknown = append(unknown, "the condition cannot be judged")
			}
			if truth != iam.False && unknown != nil {
				gaps = append(gaps, fmt.Sprintf("%s has %s on %s, and %s", grant.Member, grant.BindingKey(), on.Name, strings.Join(unknown, ", and ")))
			}
		}
	}
	return gaps
}

// UnknownMembership finds, in or below a bound member, a set that may hold any
// user or service account because the store does not have its members.
func UnknownMembership(v *access.View, organization tree.Name, bound iam.Member) (iam.Member, bool) {
	if bound.Kind() != iam.Group {
		// The sets of iam.googleapis.com are those of identity pools.
		return bound, bound.Kind() == iam.FederatedSet && !strings.HasPrefix(bound.Value(), "iam.googleapis.com/")
	}
	seen := map[iam.Member]bool{bound: true}
	for queue := []iam.Member{bound}; len(queue) > 0; queue = queue[1:] {
		group := v.Group(tree.GroupName{Organization: organization, Member: queue[0]})
		if group == nil {
			return queue[0], true
		}
		for _, member := range group.Members {
			if member.Kind() == iam.Group && !seen[member] {
				seen[member], queue = true, append(queue, member)
			}
		}
	}
	return "", false
}
