package iam

import (
	"hash/maphash"
	"iter"
)

type memberHash uint32

var memberSeed = maphash.MakeSeed()

func hashMember(member Member) memberHash {
	return memberHash(maphash.String(memberSeed, string(member))) //nolint:gosec // Truncation is meant.
}

// bit places the hash in a 64-bit filter.
func (h memberHash) bit() uint64 { return 1 << (h % 64) }

// Identity is all the members that one principal counts as.
type Identity struct {
	filter  uint64
	hashes  []memberHash
	members []Member
}

// NewIdentity returns the identity made of these members.
func NewIdentity(members []Member) Identity {
	identity := Identity{members: members, hashes: make([]memberHash, len(members))}
	for i, member := range members {
		identity.hashes[i] = hashMember(member)
		identity.filter |= identity.hashes[i].bit()
	}
	return identity
}

// Includes reports whether the principal counts as member.
func (id *Identity) Includes(member Member) bool { return id.matches(hashMember(member), &member) }

func (id *Identity) matches(hash memberHash, member *Member) bool {
	for i, own := range id.hashes {
		if own == hash && id.members[i] == *member {
			return true
		}
	}
	return false
}

// GrantsTo yields the grants that name the identity, in order. Do not edit them.
func (p Policy) GrantsTo(id *Identity) iter.Seq[*Grant] {
	return func(yield func(*Grant) bool) {
		for i, hash := range p.hashes {
			if id.filter&hash.bit() != 0 && id.matches(hash, &p.grants[i].Member) && !yield(&p.grants[i]) {
				return
			}
		}
	}
}
