package plan

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/rules"
)

// use is a step's need for an object to stay.
type use struct {
	Object rules.Object `json:"object"`
	Kind   useKind      `json:"kind"`
	// By names what uses the object.
	By string `json:"by"`
}

type useKind uint8

const (
	// inParent and leavingParent are a managed node being in a parent, or moving out of it.
	inParent useKind = iota
	leavingParent
	// onNode is a resource that manages the node, or a grant, group or role on it.
	onNode
	bindsRole
)

// destruction is an object that a step deletes.
type destruction struct {
	Object rules.Object `json:"object"`
	// Replaced is true if the step makes another in its place.
	Replaced bool `json:"replaced,omitempty"`
}

// checkDeletedObjects warns when a plan destroys what another of its steps uses.
// Whether a node is empty of what the plan does not manage is settled only at apply.
func (s *stepJudgement) checkDeletedObjects() {
	s.noteUses()
	for _, u := range s.entry.Uses {
		if d := s.plan.destroyed[u.Object]; d != nil {
			s.warnOfUse(u, d)
		}
	}
	if d := s.entry.Destroyed; d != nil {
		for _, u := range s.plan.uses[d.Object] {
			s.warnOfUse(u, d)
		}
	}
}

func (s *stepJudgement) noteUses() {
	if s.Action == Destroy {
		return
	}
	note := func(object rules.Object, kind useKind, by string) {
		s.entry.Uses = append(s.entry.Uses, use{Object: object, Kind: kind, By: by})
	}
	switch s.Change.(type) {
	case rules.CreateFolder, rules.UpdateFolder, rules.CreateProject, rules.UpdateProject:
		if node := s.change.Node; node != nil && node.Parent != "" {
			note(rules.Object{Node: node.Parent}, inParent, string(node.Name))
		}
	}
	if move := s.change.Move; move != nil {
		note(rules.Object{Node: move.From}, leavingParent, string(move.Node))
	}
	if at := s.stored.Active(Target(s.Change)); at != nil {
		note(rules.Object{Node: at.Name}, onNode, describe(s.Change, at.Name))
	}
	change, ok := s.Change.(rules.ChangePolicy)
	if !ok {
		return
	}
	for _, binding := range change.Next.Canonical(s.planned.View).Bindings {
		if binding.Role.IsCustom() && len(binding.Members) > 0 {
			note(rules.Object{Role: binding.Role}, bindsRole, describe(change, change.Target))
		}
	}
}

func (s *stepJudgement) warnOfUse(u use, d *destruction) {
	object, concern := u.Object.ID(), Race
	if d.Replaced {
		// What uses it may yet be replaced too, which Terraform plans first as an update.
		concern = Ordering
	}
	switch {
	case u.Kind == leavingParent:
		s.warn(concern, fmt.Sprintf("%s may be deleted before %s moves out", object, u.By),
			"This plan destroys %s and moves %s out of it. Terraform applies the delete first, and that fails while the child is there. "+
				"Apply the move first and remove the parent afterwards, or give the parent create_before_destroy = true in an apply before you remove it.", object, u.By)
	case u.Kind == inParent:
		s.warn(concern, fmt.Sprintf("%s will not be empty while it holds %s", object, u.By),
			"This plan destroys %s but leaves %s in it, so the apply will fail. Move or destroy the child too.", object, u.By)
	case d.Replaced:
	case u.Kind == bindsRole:
		s.warn(rules.Caution, fmt.Sprintf("Destroying %s leaves a grant that gives nothing", object), "This plan destroys the role, but keeps %s.", u.By)
	default:
		s.warn(Race, object+" is destroyed while another resource uses it",
			"This plan destroys %s, but another resource declares %s, which then fails or is lost. Remove that resource too, or keep the object with a removed block with destroy = false.", object, u.By)
	}
}
