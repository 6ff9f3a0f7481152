package backend

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/tree"
)

// tenancy is a managed node being in a parent, or moving out of it, as the draft records it.
type tenancy struct {
	Node    tree.Name `json:"node"`
	Parent  tree.Name `json:"parent"`
	Leaving bool      `json:"leaving,omitempty"`
}

// checkTenancies warns when a plan destroys a node that it will find occupied.
// Whether one is empty is settled only at apply.
func (s *stepPlan) checkTenancies() {
	switch s.Change.(type) {
	case CreateFolder, UpdateFolder, CreateProject, UpdateProject:
		if node := s.change.subject; node != nil && node.Parent != "" {
			s.entry.Tenancies = append(s.entry.Tenancies, tenancy{Node: node.Name, Parent: node.Parent})
		}
	}
	if left := s.change.departure; left != nil {
		s.entry.Tenancies = append(s.entry.Tenancies, tenancy{Node: left.Node, Parent: left.From, Leaving: true})
	}
	for _, t := range s.entry.Tenancies {
		if s.planned.destroyed[t.Parent] {
			s.warnOfTenancy(t)
		}
	}
	if s.entry.Destroyed != "" {
		for _, t := range s.planned.tenancies[s.entry.Destroyed] {
			s.warnOfTenancy(t)
		}
	}
}

func (s *stepPlan) warnOfTenancy(t tenancy) {
	if t.Leaving {
		s.warn(Ordering, fmt.Sprintf("%s may be deleted before %s moves out", t.Parent, t.Node),
			"This plan destroys %s and moves %s out of it. Terraform applies the delete first, and that fails while the child is there. "+
				"Apply the move first and remove the parent afterwards, or give the parent create_before_destroy = true in an apply before you remove it.",
			t.Parent, t.Node)
		return
	}
	s.warn(Ordering, fmt.Sprintf("%s will not be empty while it holds %s", t.Parent, t.Node),
		"This plan destroys %s but leaves %s in it, so the apply will fail. Move or destroy the child too.", t.Parent, t.Node)
}
