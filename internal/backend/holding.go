package backend

import (
	"fmt"
	"slices"
	"strings"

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

// Holding is the part of a policy that one resource owns, and what it wants there.
type Holding struct {
	Extent Extent `json:"extent"`
	// Bindings has exactly one element, unless the extent is WholePolicy.
	Bindings []iam.Binding `json:"bindings"`
}

// Grants returns the grants wanted.
func (h *Holding) Grants() iam.Policy {
	if h == nil {
		return iam.Policy{}
	}
	var grants []iam.Grant
	for _, binding := range h.Bindings {
		grants = append(grants, binding.Grants()...)
	}
	return iam.NewPolicy(grants...)
}

// Owns reports whether a grant, wanted or not, is within the holding.
func (h *Holding) Owns(grant iam.Grant) bool {
	switch {
	case h == nil:
		return false
	case h.Extent == WholePolicy:
		return true
	default:
		return grant.Slot() == h.slot() && (h.Extent == OneBinding || slices.Contains(h.Bindings[0].Members, grant.Member))
	}
}

func (h *Holding) slot() iam.Slot { return h.Bindings[0].Slot }

// Uncertain reports whether a plan does not know all that the holding wants.
func (h *Holding) Uncertain() bool {
	return h != nil && slices.ContainsFunc(h.Bindings, func(b iam.Binding) bool {
		return b.Uncertain() || slices.Contains(b.Members, iam.UnknownMember)
	})
}

// Canonical returns the holding with each role name in canonical form.
func (h *Holding) Canonical(v *View) *Holding {
	if h == nil {
		return nil
	}
	canonical := &Holding{Extent: h.Extent, Bindings: slices.Clone(h.Bindings)}
	for i := range canonical.Bindings {
		canonical.Bindings[i].Role = v.CanonicalRole(canonical.Bindings[i].Role)
	}
	return canonical
}

// ImportID returns the id of the holding on a target, or tree.UnknownText.
func (h *Holding) ImportID(target tree.Name) string {
	parts := []string{string(target)}
	if h.Extent != WholePolicy {
		parts = append(parts, string(h.slot().Role))
		if h.Extent == OneMember {
			parts = append(parts, string(h.Bindings[0].Members[0]))
		}
		if h.slot().Uncertain() {
			return tree.UnknownText
		}
	}
	if slices.Contains(parts, tree.UnknownText) {
		return tree.UnknownText
	}
	if h.Extent != WholePolicy && h.slot().Condition.Title != "" {
		parts = append(parts, h.slot().Condition.Title)
	}
	return strings.Join(parts, " ")
}

// String names the holding for a message.
func (h *Holding) String() string {
	switch h.Extent {
	case WholePolicy:
		return "the policy"
	case OneBinding:
		return "the binding of " + h.slot().String()
	default:
		return fmt.Sprintf("the grant of %s to %s", h.slot(), iam.Join(h.Bindings[0].Members))
	}
}
