package access

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// checkIndex is what a permission check reads of a view, packed into flat arrays
// of small numbers. A check's time goes on fetching memory, and this way even
// a large hierarchy stays in the processor's cache.
type checkIndex struct {
	// nodes[i] and resolved[i] are the same node.
	nodes    []indexedNode
	resolved []*Node
	grants   []packedGrant

	members numbering[iam.Member]
	roles   numbering[iam.RoleName]
	// definitions[i] is that of role i, once a check has needed it.
	definitions   []*Definition
	organizations numbering[tree.Name]
	// identities[i] are those within organization i. Their members lie in identityMembers.
	identities      []map[iam.Member]packedIdentity
	identityMembers []int32
}

// nodeRef is where in the index a check starts.
type nodeRef struct {
	node, organization int32
	// active is false for a node that is deleted, and so may be gone.
	active bool
}

const noNode = -1

// span is part of an array.
type span struct{ from, to int32 }

type indexedNode struct {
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

// add indexes a node whose parent is indexed already.
func (x *checkIndex) add(at *Node) nodeRef {
	next := indexedNode{grants: span{from: size(x.grants)}, parent: noNode}
	for _, grant := range at.policy.Grants() {
		x.grants = append(x.grants, packedGrant{x.members.of(grant.Member), x.roles.of(grant.Role), !grant.Condition.IsZero()})
	}
	if next.grants.to = size(x.grants); at.parent != nil {
		next.parent = at.parent.ref.node
	}
	ref := nodeRef{node: size(x.nodes), organization: x.organizations.of(at.organization), active: at.State == tree.Active}
	x.nodes, x.resolved = append(x.nodes, next), append(x.resolved, at)
	x.definitions = append(x.definitions, make([]*Definition, len(x.roles.values)-len(x.definitions))...)
	if len(x.identities) < len(x.organizations.values) {
		x.identities = append(x.identities, map[iam.Member]packedIdentity{})
	}
	return ref
}

func (v *View) packIdentity(organization int32, principal iam.Member) packedIdentity {
	x := &v.index
	packed := packedIdentity{members: span{from: size(x.identityMembers)}}
	for _, member := range v.Identity(x.organizations.values[organization], principal).members {
		number := x.members.of(member)
		packed.filter, x.identityMembers = packed.filter|bitOf(number), append(x.identityMembers, number)
	}
	packed.members.to = size(x.identityMembers)
	x.identities[organization][principal] = packed
	return packed
}

// walkAncestors is the check: whether a grant on the way up from start gives the principal the permission.
func (v *View) walkAncestors(principal iam.Member, permission iam.Permission, start nodeRef, alters iam.GrantChange) bool {
	x := &v.index
	id, known := x.identities[start.organization][principal]
	if !known {
		id = v.packIdentity(start.organization, principal)
	}
	members := x.identityMembers[id.members.from:id.members.to]
	for on := start.node; on != noNode; on = x.nodes[on].parent {
		for i, grant := range x.grants[x.nodes[on].grants.from:x.nodes[on].grants.to] {
			if id.filter&bitOf(grant.member) == 0 || !slices.Contains(members, grant.member) {
				continue
			}
			if x.definitions[grant.role] == nil {
				x.definitions[grant.role] = new(v.Role(x.roles.values[grant.role]))
			}
			if x.definitions[grant.role].grantedOn(x.resolved[on]).Has(permission) &&
				(!grant.conditional || x.resolved[on].policy.Grants()[i].Condition.Judge(v.Request(x.resolved[start.node], alters).For(permission)) == iam.True) {
				return true
			}
		}
	}
	return false
}
