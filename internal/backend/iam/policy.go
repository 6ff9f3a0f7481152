package iam

import (
	"cmp"
	"slices"
	"strings"
)

// Limits of one policy.
const (
	MaxPolicyEntries          = 1500
	MaxPolicyGroupsAndDomains = 250
	// MaxConditionsPerGrant is how many expressions one member may have one role under.
	MaxConditionsPerGrant = 20
)

// Grant is one member's entry in a binding.
type Grant struct {
	Role      RoleName  `json:"role"`
	Member    Member    `json:"member"`
	Condition Condition `json:"condition,omitzero"`
	// CreatorDefault records where the grant came from. It is no part of its identity.
	CreatorDefault bool `json:"creator_default,omitempty"`
}

// BindingKey identifies the binding that the grant belongs to.
func (g Grant) BindingKey() BindingKey { return BindingKey{Role: g.Role, Condition: g.Condition} }

// Uncertain reports whether any part of the grant is unknown to a plan.
func (g Grant) Uncertain() bool { return g.Member == UnknownMember || g.BindingKey().Uncertain() }

// Covers reports whether g's condition holds whenever other's does.
func (g Grant) Covers(other *Grant) bool {
	return g.Condition.IsZero() || g.Condition.Expression == other.Condition.Expression
}

// CompareGrants orders grants by role, condition and member.
func CompareGrants(a, b Grant) int {
	if order := cmp.Compare(a.Role, b.Role); order != 0 {
		return order
	}
	if a.Condition != b.Condition {
		return cmp.Or(
			strings.Compare(a.Condition.Title, b.Condition.Title),
			strings.Compare(a.Condition.Expression, b.Condition.Expression),
			strings.Compare(a.Condition.Description, b.Condition.Description))
	}
	return cmp.Compare(a.Member, b.Member)
}

// BindingKey identifies a binding within a policy: one role with one condition.
type BindingKey struct {
	Role      RoleName  `json:"role"`
	Condition Condition `json:"condition,omitzero"`
}

// Uncertain reports whether the role or the condition is unknown to a plan.
func (s BindingKey) Uncertain() bool {
	return s.Role == UnknownRole || s.Condition == UnknownCondition()
}

func (s BindingKey) String() string {
	if s.Condition.IsZero() {
		return string(s.Role)
	}
	return string(s.Role) + " under the condition " + Quote(s.Condition.Title)
}

// Binding is all the members of one role and condition.
type Binding struct {
	BindingKey
	Members []Member `json:"members"`
}

// Grants returns one grant for each member.
func (b Binding) Grants() []Grant {
	grants := make([]Grant, len(b.Members))
	for i, member := range b.Members {
		grants[i] = Grant{Role: b.Role, Member: member, Condition: b.Condition}
	}
	return grants
}

// Policy is an immutable set of grants. The zero value is the empty policy.
type Policy struct {
	grants []Grant
}

// NewPolicy copies, sorts and deduplicates grants. Of equal grants, the first is kept.
func NewPolicy(grants ...Grant) Policy {
	sorted := slices.Clone(grants)
	slices.SortStableFunc(sorted, CompareGrants)
	return Policy{slices.CompactFunc(sorted, func(a, b Grant) bool { return CompareGrants(a, b) == 0 })}
}

// Grants returns the grants in order. Do not edit them.
func (p Policy) Grants() []Grant { return p.grants }

// Has reports whether the policy holds the grant.
func (p Policy) Has(grant Grant) bool {
	_, found := slices.BinarySearchFunc(p.grants, grant, CompareGrants)
	return found
}

// Filter returns the policy of the grants that keep accepts.
func (p Policy) Filter(keep func(Grant) bool) Policy {
	var kept []Grant
	for _, grant := range p.grants {
		if keep(grant) {
			kept = append(kept, grant)
		}
	}
	return Policy{kept}
}

// Without returns the grants of p that other lacks.
func (p Policy) Without(other Policy) []Grant {
	return p.Filter(func(grant Grant) bool { return !other.Has(grant) }).grants
}

// Edit returns the policy after removing and then adding grants.
func (p Policy) Edit(remove, add []Grant) Policy {
	removed, added := NewPolicy(remove...), NewPolicy(add...).grants
	merged := make([]Grant, 0, len(p.grants)+len(added))
	for _, grant := range p.grants {
		if removed.Has(grant) {
			continue
		}
		for len(added) > 0 {
			order := CompareGrants(added[0], grant)
			if order > 0 {
				break
			}
			if order < 0 {
				merged = append(merged, added[0])
			}
			added = added[1:]
		}
		merged = append(merged, grant)
	}
	return Policy{append(merged, added...)}
}

// Bindings groups the grants by binding, in order. The result is never nil.
func (p Policy) Bindings() []Binding {
	bindings := []Binding{}
	for _, grant := range p.grants {
		if len(bindings) == 0 || bindings[len(bindings)-1].BindingKey != grant.BindingKey() {
			bindings = append(bindings, Binding{BindingKey: grant.BindingKey()})
		}
		last := &bindings[len(bindings)-1]
		last.Members = append(last.Members, grant.Member)
	}
	return bindings
}

// Members returns the members of one role and condition, in order.
func (p Policy) Members(key BindingKey) []Member {
	var members []Member
	for _, grant := range p.grants {
		if grant.BindingKey() == key {
			members = append(members, grant.Member)
		}
	}
	return members
}

// GroupsAndDomains counts toward MaxPolicyGroupsAndDomains as Google does:
// each group once, and a domain every time it appears.
func (p Policy) GroupsAndDomains() int {
	groups, domains := map[Member]bool{}, 0
	for _, grant := range p.grants {
		if kind := grant.Member.Kind(); kind == Group {
			groups[grant.Member] = true
		} else if kind == Domain {
			domains++
		}
	}
	return len(groups) + domains
}

// MembersOf returns the members of some grants, in order and each once.
func MembersOf(grants []Grant) []Member {
	members := make([]Member, len(grants))
	for i, grant := range grants {
		members[i] = grant.Member
	}
	return SortedSet(members)
}
