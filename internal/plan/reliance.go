package plan

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// reliance is something that a step needs during apply, and every grant that would do.
type reliance struct {
	Principal iam.Member `json:"principal"`
	// Need has no Permission if the step relies on the organization having another administrator.
	Need   rules.Need    `json:"need"`
	Grants []reliedGrant `json:"grants"`
	// Role is set instead if it relies on a custom role, which once deleted can be bound only where it still is.
	Role iam.RoleName `json:"role,omitempty"`
	// Concern is Race unless the step may well be ordered before the destroys, being one itself.
	Concern rules.Concern `json:"concern"`

	step int
}

type reliedGrant struct {
	rules.PlacedGrant
	// Regranted is true if an earlier step declares the grant, so that only its group or role can be lost.
	Regranted bool `json:"regranted,omitempty"`
}

// indirect reports whether a grant can also be lost with a group or a custom role.
func (g reliedGrant) indirect() bool { return g.Role.IsCustom() || g.Member.Kind() == iam.Group }

// noteReliances records the grants that the step rests on.
func (s *stepJudgement) noteReliances() {
	rely := func(need rules.Need, concern rules.Concern, grants []rules.PlacedGrant, regranted map[rules.PlacedGrant]bool) {
		r := reliance{Principal: s.Principal, Need: need, Concern: concern, step: s.number()}
		for _, grant := range grants {
			grant = rules.Placed(grant.Resource, grant.Grant)
			r.Grants = append(r.Grants, reliedGrant{grant, regranted[grant]})
		}
		if len(grants) > 0 && !slices.ContainsFunc(r.Grants, func(g reliedGrant) bool { return g.Regranted && !g.indirect() }) {
			s.entry.Reliances = append(s.entry.Reliances, r)
		}
	}
	for _, need := range s.change.Needs {
		if at := s.planned.Resolve(need.Resource); at != nil && !at.AncestorsUnknown() {
			rely(need, Race, s.planned.GrantsThatMayGive(need.Permission, at, s.change.Alters), s.plan.destroys.regranted)
		}
	}
	if lost := s.change.MayLoseAccess; lost != nil && lost.Under.Kind() == tree.Organization {
		left := iam.NewPolicy(s.planned.On(s.planned.With(&s.change.Writes)).Administrators(lost.Under)...)
		if len(iam.NewPolicy(s.planned.Administrators(lost.Under)...).Without(left)) > 0 {
			var grants []rules.PlacedGrant
			own, _ := s.Change.(rules.ChangePolicy)
			declared, regranted := own.Next.Grants(), map[rules.PlacedGrant]bool{}
			for _, grant := range left.Grants() {
				g := rules.Placed(lost.Under, grant)
				grants, regranted[g] = append(grants, g), declared.Has(grant) || s.plan.destroys.regranted[g]
			}
			rely(rules.Need{Resource: lost.Under}, Race, grants, regranted)
		}
	}
	s.noteBoundRoles()
	if s.removal == nil {
		return
	}
	// Destroys follow their old dependencies, which cannot be seen, and so as a
	// rule come in a good order. But a node's grants depend on it, and go first.
	concern := Ordering
	if _, deletesNode := s.removalChange().(rules.DeleteNode); deletesNode {
		concern = Race
	}
	for _, need := range s.removal.Needs {
		grants := s.stored.GrantsThatMayGive(need.Permission, s.stored.Resolve(need.Resource), s.removal.Alters)
		if !slices.ContainsFunc(grants, func(g rules.PlacedGrant) bool { return g.Resource != need.Resource || s.destroysGrant(g.Grant) }) {
			rely(need, concern, grants, nil)
		}
	}
}

func (s *stepJudgement) noteBoundRoles() {
	change, ok := s.Change.(rules.ChangePolicy)
	if !ok || s.Action != Create && s.Action != Update || len(s.change.Refusals) > 0 || s.change.Node == nil {
		return
	}
	on := s.change.Node.Name
	for _, binding := range change.Next.Canonical(s.planned.View).Bindings {
		if !binding.Role.IsCustom() {
			continue
		}
		r := reliance{Principal: s.Principal, Need: rules.Need{Resource: on}, Role: binding.Role, Concern: Race, step: s.number()}
		for _, grant := range s.planned.Policy(on).Grants() {
			if grant := rules.Placed(on, grant); grant.Role == binding.Role {
				r.Grants = append(r.Grants, reliedGrant{grant, s.plan.destroys.regranted[grant]})
			}
		}
		if !slices.ContainsFunc(r.Grants, func(g reliedGrant) bool { return g.Regranted }) {
			s.entry.Reliances = append(s.entry.Reliances, r)
		}
	}
}

// destroysGrant reports whether a grant lasts until this step's own destroy, which takes it or what it works through.
func (s *stepJudgement) destroysGrant(grant iam.Grant) bool {
	switch removal := s.removalChange().(type) {
	case rules.ChangePolicy:
		return removal.Prior.Canonical(s.stored.View).Owns(grant)
	case rules.DeleteRole:
		return grant.Role == removal.Name
	case rules.DeleteGroup:
		return s.stored.Identity(removal.Name.Organization, removal.Name.Member).Includes(grant.Member)
	default:
		return false
	}
}
