package backend

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// ladder is what a permission check reads of a view, packed into flat arrays
// of small numbers. A check's time goes on fetching memory, and this way even
// a large hierarchy stays in the processor's cache.
type ladder struct {
	// rungs[i] and places[i] are the same node.
	rungs  []rung
	places []*place
	grants []packedGrant

	members numbering[iam.Member]
	roles   numbering[iam.RoleName]
	// definitions[i] is that of role i, once a check has needed it.
	definitions   []*definition
	organizations numbering[tree.Name]
	// identities[i] are those within organization i. Their members lie in identityMembers.
	identities      []map[iam.Member]packedIdentity
	identityMembers []int32
}

// foothold is where a check starts.
type foothold struct {
	rung, organization int32
	// active is false for a node that is deleted, and so may be gone.
	active bool
}

const noRung = -1

// span is part of an array.
type span struct{ from, to int32 }

type rung struct {
	grants span
	parent int32
}

type packedGrant struct {
	member, role int32
	conditional  bool
}

type packedIdentity struct {
	// filter has the bit of each member, which rules out most grants at once.
	filter  uint64
	members span
}

func bitOf(member int32) uint64 { return 1 << (member & 63) }

// numbering gives values consecutive numbers.
type numbering[T comparable] struct {
	numbers map[T]int32
	values  []T
}

func (n *numbering[T]) of(value T) int32 {
	number, known := n.numbers[value]
	if !known {
		if n.numbers == nil {
			n.numbers = map[T]int32{}
		}
		number = size(n.values)
		n.numbers[value], n.values = number, append(n.values, value)
	}
	return number
}

func size[T any](values []T) int32 { return int32(len(values)) } //nolint:gosec // Memory would run out first.

// add puts a place on the ladder, below its parent.
func (l *ladder) add(at *place) foothold {
	next := rung{grants: span{from: size(l.grants)}, parent: noRung}
	for _, grant := range at.policy.Grants() {
		l.grants = append(l.grants, packedGrant{l.members.of(grant.Member), l.roles.of(grant.Role), !grant.Condition.IsZero()})
	}
	if next.grants.to = size(l.grants); at.parent != nil {
		next.parent = at.parent.foothold.rung
	}
	hold := foothold{rung: size(l.rungs), organization: l.organizations.of(at.organization), active: at.State == tree.Active}
	l.rungs, l.places = append(l.rungs, next), append(l.places, at)
	l.definitions = append(l.definitions, make([]*definition, len(l.roles.values)-len(l.definitions))...)
	if len(l.identities) < len(l.organizations.values) {
		l.identities = append(l.identities, map[iam.Member]packedIdentity{})
	}
	return hold
}

func (v *View) packIdentity(organization int32, principal iam.Member) packedIdentity {
	l := &v.ladder
	packed := packedIdentity{members: span{from: size(l.identityMembers)}}
	for _, member := range v.identity(l.organizations.values[organization], principal).members {
		number := l.members.of(member)
		packed.filter, l.identityMembers = packed.filter|bitOf(number), append(l.identityMembers, number)
	}
	packed.members.to = size(l.identityMembers)
	l.identities[organization][principal] = packed
	return packed
}

// climb is the check: whether a grant on the way up from start gives the principal the permission.
func (v *View) climb(principal iam.Member, permission iam.Permission, start foothold, alters alteration) bool {
	l := &v.ladder
	id, known := l.identities[start.organization][principal]
	if !known {
		id = v.packIdentity(start.organization, principal)
	}
	members := l.identityMembers[id.members.from:id.members.to]
	for on := start.rung; on != noRung; on = l.rungs[on].parent {
		for i, grant := range l.grants[l.rungs[on].grants.from:l.rungs[on].grants.to] {
			if id.filter&bitOf(grant.member) == 0 || !slices.Contains(members, grant.member) {
				continue
			}
			if l.definitions[grant.role] == nil {
				l.definitions[grant.role] = new(v.role(l.roles.values[grant.role]))
			}
			if l.definitions[grant.role].grantedOn(l.places[on]).Has(permission) &&
				(!grant.conditional || l.places[on].policy.Grants()[i].Condition.Judge(v.request(l.places[start.rung], alters)) == iam.True) {
				return true
			}
		}
	}
	return false
}
