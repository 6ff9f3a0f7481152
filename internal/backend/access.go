package backend

import (
	"iter"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// identity is all that a principal counts as inside one organization.
type identity struct {
	members []iam.Member
	// reachedFrom maps each group to the member through which it was first reached.
	reachedFrom map[iam.Member]iam.Member
}

func (v *View) identity(organization tree.Name, principal iam.Member) *identity {
	key := tree.GroupName{Organization: organization, Member: principal}
	if known, ok := v.identities[key]; ok {
		return known
	}
	found, members := &identity{reachedFrom: map[iam.Member]iam.Member{}}, principal.Implied()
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

func (id *identity) includes(member iam.Member) bool { return slices.Contains(id.members, member) }

// groupsTo lists the groups from the principal's own up to the bound member.
func (id *identity) groupsTo(bound iam.Member) []iam.Member {
	chain := []iam.Member{}
	for from, ok := id.reachedFrom[bound]; ok; from, ok = id.reachedFrom[bound] {
		chain, bound = append(chain, bound), from
	}
	slices.Reverse(chain)
	return chain
}

// granted returns what a role gives when bound on a node. A custom role gives
// nothing outside its parent, whatever a loaded policy says.
func (v *View) granted(role iam.RoleName, on *place) iam.PermissionSet {
	return v.role(role).grantedOn(on)
}

func (d definition) grantedOn(on *place) iam.PermissionSet {
	if d.owner != "" && !on.adrift && !on.within(d.owner) {
		return nil
	}
	return d.Granted()
}

// alteration is what an operation does to access, which a condition may limit.
type alteration struct {
	roles []iam.RoleName
	// any is for operations that no list of roles describes, such as changing a group.
	any bool
}

func (v *View) request(at *place, alters alteration) iam.Request {
	return iam.Request{Time: v.now, OnProject: at.Name.Kind() == tree.Project, ModifiedRoles: alters.roles, ModifiesAnyRole: alters.any}
}

// Holds reports whether a principal holds a permission on a node. On a view
// that has seen them before, and with no condition to judge, it allocates nothing.
func (v *View) Holds(principal iam.Member, permission iam.Permission, name tree.Name) bool {
	return v.holds(principal, permission, name, alteration{})
}

func (v *View) holds(principal iam.Member, permission iam.Permission, name tree.Name, alters alteration) bool {
	hold, present := v.foothold(name)
	return present && v.climb(principal, permission, hold, alters)
}

// permits is holds, except that in a plan it also passes what might be held
// once the unknown values are known.
func (v *View) permits(principal iam.Member, permission iam.Permission, at *place, alters alteration) bool {
	if principal == Operator || v.holds(principal, permission, at.Name, alters) {
		return true
	}
	if !v.drafted {
		return false
	}
	if principal == iam.UnknownMember || at.adrift {
		return true
	}
	anywhere := *at
	anywhere.parent, anywhere.policy = at, read(v, v.reader.Policy, tree.Unknown)
	for _, who := range []iam.Member{principal, iam.UnknownMember} {
		for on, grant := range v.grantsTo(who, &anywhere) {
			gives := v.granted(grant.Role, on)
			mayBeNameless := grant.Role.IsCustom() && len(gives) == 0 && v.role(namelessRole).Role != nil
			if (grant.Role == iam.UnknownRole || mayBeNameless || gives.Has(permission) || gives.Has(iam.UnknownPermission)) &&
				(grant.Condition == iam.UnknownCondition() || grant.Condition.Judge(v.request(at, alters)) == iam.True) {
				return true
			}
		}
	}
	return false
}

// grantsTo yields each grant that names the principal on a node or above it,
// with where it is made, nearest first. It does not judge conditions.
func (v *View) grantsTo(principal iam.Member, at *place) iter.Seq2[*place, *iam.Grant] {
	return func(yield func(*place, *iam.Grant) bool) {
		id := v.identity(at.organization, principal)
		for on := at; on != nil; on = on.parent {
			for i := range on.policy.Grants() {
				if grant := &on.policy.Grants()[i]; id.includes(grant.Member) && !yield(on, grant) {
					return
				}
			}
		}
	}
}

// covers reports whether grant applies whenever other does.
func covers(grant, other *iam.Grant) bool {
	return grant.Condition.IsZero() || grant.Condition.Expression == other.Condition.Expression
}

// inheritedFrom returns the nearest ancestor of at that gives the grant's
// member the same role, or nil.
func (v *View) inheritedFrom(at *place, grant *iam.Grant) *place {
	if at.parent == nil {
		return nil
	}
	for on, other := range v.grantsTo(grant.Member, at.parent) {
		if other.Role == grant.Role && covers(other, grant) {
			return on
		}
	}
	return nil
}

// expand returns the members that a bound member stands for: those of a
// group, however deeply nested, or else the member itself.
func (v *View) expand(organization tree.Name, bound iam.Member) []iam.Member {
	var found []iam.Member
	seen := map[iam.Member]bool{bound: true}
	for queue := []iam.Member{bound}; len(queue) > 0; queue = queue[1:] {
		if queue[0].Kind() != iam.Group {
			found = append(found, queue[0])
		} else if group := read(v, v.reader.Group, tree.GroupName{Organization: organization, Member: queue[0]}); group != nil {
			for _, member := range group.Members {
				if !seen[member] {
					seen[member], queue = true, append(queue, member)
				}
			}
		}
	}
	return found
}
