package plan

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// A destroy leaves the last administrator of an organization in place, and
// apply removes it once a create or an update has made another.

// keptAdministrator is what a destroy leaves in place.
type keptAdministrator struct {
	Organization tree.Name `json:"organization"`
	// Writes would remove it, and Administrators are the grants that stay meanwhile.
	Writes         *store.Writes `json:"writes"`
	Administrators []iam.Grant   `json:"administrators"`
}

// newAdministrators are the administrators' grants that a create or an update declares.
type newAdministrators struct {
	Organization tree.Name   `json:"organization"`
	Grants       []iam.Grant `json:"grants"`

	step int
}

// checkAdministratorHandover counts a last administrator as removed once the plan brings another.
func (s *stepJudgement) checkAdministratorHandover() {
	if change, ok := s.Change.(rules.ChangePolicy); ok && (s.Action == Create || s.Action == Update) && change.Target.Kind() == tree.Organization {
		administrators := iam.NewPolicy(s.planned.On(s.planned.With(&s.change.Writes)).Administrators(change.Target)...)
		if declared := change.Next.Canonical(s.planned.View).Grants().Filter(administrators.Has).Grants(); len(declared) > 0 {
			s.entry.NewAdministrators = &newAdministrators{Organization: change.Target, Grants: declared, step: s.number()}
			for _, kept := range s.plan.destroys.kept[change.Target] {
				s.handOver(kept, s.entry.NewAdministrators)
			}
		}
	}
	if s.removal != nil && s.removal.Kept != nil {
		organization := s.removal.Scope
		s.entry.KeptAdministrator = &keptAdministrator{organization, s.removal.Kept, s.stored.On(s.stored.With(&s.removal.Writes)).Administrators(organization)}
		for _, successors := range s.successors(organization) {
			s.handOver(s.entry.KeptAdministrator, successors)
		}
	}
}

// successors are the steps so far, this one included, that declare an administrator.
func (s *stepJudgement) successors(organization tree.Name) []*newAdministrators {
	all := s.plan.destroys.administrators[organization]
	if own := s.entry.NewAdministrators; own != nil && own.Organization == organization {
		return append(slices.Clip(all), own)
	}
	return all
}

func (s *stepJudgement) handOver(kept *keptAdministrator, successors *newAdministrators) {
	declared := iam.NewPolicy(successors.Grants...)
	others := s.planned.On(s.planned.With(&s.change.Writes, kept.Writes)).Administrators(kept.Organization)
	if !slices.ContainsFunc(others, declared.Has) || len(kept.Writes.Policies) > 0 && declared.Has(kept.Administrators[0]) {
		return
	}
	s.remove(kept.Writes, &rules.Audience{Under: kept.Organization})
	if len(kept.Writes.Policies) > 0 {
		s.checkKeepers(kept.Organization, kept.Administrators[0])
	}
}

// restsOnLastAdministrator reports whether a step keeps a permission, whatever
// is destroyed, because the organization always has an administrator.
func (s *stepJudgement) restsOnLastAdministrator(r *reliance) bool {
	at := s.planned.Resolve(r.Need.Resource)
	if at == nil || r.Need.Permission == "" {
		return false
	}
	organization := at.Organization()
	allGiveIt := func(administrators []iam.Grant) bool {
		return len(administrators) > 0 && !slices.ContainsFunc(administrators, func(grant iam.Grant) bool {
			return !slices.ContainsFunc(r.Grants, func(g reliedGrant) bool { return g.PlacedGrant == rules.Placed(organization, grant) })
		})
	}
	atFirst := allGiveIt(s.stored.Administrators(organization)) ||
		slices.ContainsFunc(append(slices.Clip(s.plan.destroys.kept[organization]), s.entry.KeptAdministrator), func(kept *keptAdministrator) bool {
			return kept != nil && allGiveIt(kept.Administrators)
		})
	givesIt := func(grant iam.Grant) bool {
		return s.planned.Identity(organization, r.Principal).Includes(grant.Member) && s.planned.Role(grant.Role).Granted().Has(r.Need.Permission)
	}
	return atFirst && !slices.ContainsFunc(s.successors(organization), func(others *newAdministrators) bool {
		return others.step != r.step && !slices.ContainsFunc(others.Grants, givesIt)
	})
}
