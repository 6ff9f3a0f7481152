package plan

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// parentLink is a managed node being in a parent, or moving out of it.
type parentLink struct {
	Node    tree.Name `json:"node"`
	Parent  tree.Name `json:"parent"`
	Leaving bool      `json:"leaving,omitempty"`
}

// checkEmptiness warns when a plan destroys a node that it will find occupied.
// Whether one is empty is settled only at apply.
func (s *stepJudgement) checkEmptiness() {
	switch s.Change.(type) {
	case rules.CreateFolder, rules.UpdateFolder, rules.CreateProject, rules.UpdateProject:
		if node := s.change.Node; node != nil && node.Parent != "" {
			s.entry.ParentLinks = append(s.entry.ParentLinks, parentLink{Node: node.Name, Parent: node.Parent})
		}
	}
	if left := s.change.Move; left != nil {
		s.entry.ParentLinks = append(s.entry.ParentLinks, parentLink{Node: left.Node, Parent: left.From, Leaving: true})
	}
	for _, link := range s.entry.ParentLinks {
		if s.plan.destroyed[link.Parent] {
			s.warnOfChild(link)
		}
	}
	if s.entry.Destroyed != "" {
		for _, link := range s.plan.parentLinks[s.entry.Destroyed] {
			s.warnOfChild(link)
		}
	}
}

func (s *stepJudgement) warnOfChild(link parentLink) {
	if link.Leaving {
		s.warn(Ordering, fmt.Sprintf("%s may be deleted before %s moves out", link.Parent, link.Node),
			"This plan destroys %s and moves %s out of it. Terraform applies the delete first, and that fails while the child is there. "+
				"Apply the move first and remove the parent afterwards, or give the parent create_before_destroy = true in an apply before you remove it.",
			link.Parent, link.Node)
		return
	}
	s.warn(Ordering, fmt.Sprintf("%s will not be empty while it holds %s", link.Parent, link.Node),
		"This plan destroys %s but leaves %s in it, so the apply will fail. Move or destroy the child too.", link.Parent, link.Node)
}
