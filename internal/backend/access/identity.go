package access

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Identity is all that a principal counts as inside one organization.
type Identity struct {
	members []iam.Member
	// reachedFrom maps each group to the member through which it was first reached.
	reachedFrom map[iam.Member]iam.Member
}

// Identity returns what a principal counts as: itself, what its name implies, and its groups.
func (v *View) Identity(organization tree.Name, principal iam.Member) *Identity {
	key := tree.GroupName{Organization: organization, Member: principal}
	if known, ok := v.identities[key]; ok {
		return known
	}
	found, members := &Identity{reachedFrom: map[iam.Member]iam.Member{}}, principal.Implied()
	if principal == iam.UnknownMember {
		members = []iam.Member{principal}
	}
	for queue := []iam.Member{principal}; organization != "" && len(queue) > 0; queue = queue[1:] {
		groups, err := v.reader.GroupsOf(organization, queue[0])
		v.note(err)
		for _, group := range groups {
			if _, seen := found.reachedFrom[group]; !seen && group != principal {
				found.reachedFrom[group] = queue[0]
				queue, members = append(queue, group), append(members, group)
			}
		}
	}
	found.members = members
	v.identities[key] = found
	return found
}

// Includes reports whether a grant to the member is one to the principal.
func (id *Identity) Includes(member iam.Member) bool { return slices.Contains(id.members, member) }

// GroupsTo lists the groups from the principal's own up to the bound member.
func (id *Identity) GroupsTo(bound iam.Member) []iam.Member {
	chain := []iam.Member{}
	for from, ok := id.reachedFrom[bound]; ok; from, ok = id.reachedFrom[bound] {
		chain, bound = append(chain, bound), from
	}
	slices.Reverse(chain)
	return chain
}

// Expand returns the members that a bound member stands for: those of a
// group, however deeply nested, or else the member itself.
func (v *View) Expand(organization tree.Name, bound iam.Member) []iam.Member {
	var found []iam.Member
	seen := map[iam.Member]bool{bound: true}
	for queue := []iam.Member{bound}; len(queue) > 0; queue = queue[1:] {
		if queue[0].Kind() != iam.Group {
			found = append(found, queue[0])
		} else if group := v.Group(tree.GroupName{Organization: organization, Member: queue[0]}); group != nil {
			for _, member := range group.Members {
				if !seen[member] {
					seen[member], queue = true, append(queue, member)
				}
			}
		}
	}
	return found
}
