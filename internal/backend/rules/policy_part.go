package rules

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Extent is how much of a policy one resource owns.
type Extent string

// The extents.
const (
	OneMember   Extent = "member"
	OneBinding  Extent = "binding"
	WholePolicy Extent = "policy"
)

// PolicyPart is the part of a policy that one resource owns, and what it wants there.
type PolicyPart struct {
	Extent Extent `json:"extent"`
	// Bindings has exactly one element, unless the extent is WholePolicy.
	Bindings []iam.Binding `json:"bindings"`
}

// Grants returns the grants wanted.
func (p *PolicyPart) Grants() iam.Policy {
	if p == nil {
		return iam.Policy{}
	}
	var grants []iam.Grant
	for _, binding := range p.Bindings {
		grants = append(grants, binding.Grants()...)
	}
	return iam.NewPolicy(grants...)
}

// Owns reports whether a grant, wanted or not, is within the part.
func (p *PolicyPart) Owns(grant iam.Grant) bool {
	switch {
	case p == nil:
		return false
	case p.Extent == WholePolicy:
		return true
	default:
		return grant.BindingKey() == p.BindingKey() && (p.Extent == OneBinding || slices.Contains(p.Bindings[0].Members, grant.Member))
	}
}

// BindingKey is for a part that is not a whole policy.
func (p *PolicyPart) BindingKey() iam.BindingKey { return p.Bindings[0].BindingKey }

// Uncertain reports whether a plan does not know all that the part wants.
func (p *PolicyPart) Uncertain() bool {
	return p != nil && slices.ContainsFunc(p.Bindings, func(b iam.Binding) bool {
		return b.Uncertain() || slices.Contains(b.Members, iam.UnknownMember)
	})
}

// Canonical returns the part with each role name in canonical form.
func (p *PolicyPart) Canonical(v *access.View) *PolicyPart {
	if p == nil {
		return nil
	}
	canonical := &PolicyPart{Extent: p.Extent, Bindings: slices.Clone(p.Bindings)}
	for i := range canonical.Bindings {
		canonical.Bindings[i].Role = v.CanonicalRole(canonical.Bindings[i].Role)
	}
	return canonical
}

// ID identifies the part on a target, or is tree.UnknownText.
func (p *PolicyPart) ID(target tree.Name) string {
	parts := []string{string(target)}
	if p.Extent != WholePolicy {
		parts = append(parts, string(p.BindingKey().Role))
		if p.Extent == OneMember {
			parts = append(parts, string(p.Bindings[0].Members[0]))
		}
		if p.BindingKey().Uncertain() {
			return tree.UnknownText
		}
	}
	if slices.Contains(parts, tree.UnknownText) {
		return tree.UnknownText
	}
	if p.Extent != WholePolicy && p.BindingKey().Condition.Title != "" {
		parts = append(parts, p.BindingKey().Condition.Title)
	}
	return strings.Join(parts, " ")
}

// String names the part for a message.
func (p *PolicyPart) String() string {
	switch p.Extent {
	case WholePolicy:
		return "the policy"
	case OneBinding:
		return "the binding of " + p.BindingKey().String()
	default:
		return fmt.Sprintf("the grant of %s to %s", p.BindingKey(), iam.Join(p.Bindings[0].Members))
	}
}
