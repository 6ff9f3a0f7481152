package plan

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
)

// Terraform may apply a destroy before any create or update, and nothing in a
// configuration can put it after one. So a step must not rest on grants that
// destroys remove. Each step records the grants that it rests on when it is
// planned, and whichever of the two comes second finds the same conflict.

// checkDestroyOrder finds what this step's destroy takes from the earlier steps, and what theirs take from it.
func (s *stepJudgement) checkDestroyOrder() {
	s.noteReliances()
	if !s.plan.anyPendingDeletes && len(s.entry.PendingDeletes) == 0 {
		return
	}
	earlier := s.planned.On(s.planned.Through(&s.plan.pendingDeletes))
	view, removedHere := earlier.On(earlier.With(s.entry.PendingDeletes...)), map[rules.PlacedGrant]bool{}
	for _, grant := range s.entry.Removed {
		removedHere[grant] = true
	}
	removed := func(grant rules.PlacedGrant) bool { return removedHere[grant] || s.plan.destroys.removed[grant] }
	broken := slices.DeleteFunc(s.affectedReliances(), func(r *reliance) bool { return !r.broken(view, removed) || s.restsOnLastAdministrator(r) })
	s.warnOfReliances(broken, Race)
	s.warnOfReliances(broken, Ordering)
}

// affectedReliances are the step's own, and those that it may break.
func (s *stepJudgement) affectedReliances() (affected []*reliance) {
	if !s.deniesItself {
		for i := range s.entry.Reliances {
			affected = append(affected, &s.entry.Reliances[i])
		}
	}
	for _, grant := range s.entry.Removed {
		affected = append(affected, s.plan.destroys.byGrant[grant]...)
	}
	if successors := s.entry.NewAdministrators; successors != nil {
		for _, grant := range s.stored.Administrators(successors.Organization) {
			affected = append(affected, s.plan.destroys.byGrant[rules.Placed(successors.Organization, grant)]...)
		}
	}
	if slices.ContainsFunc(s.entry.PendingDeletes, func(w *store.Writes) bool { return len(w.ErasedGroups)+len(w.Roles) > 0 }) {
		affected = append(affected, s.plan.destroys.indirect...)
	}
	return affected
}

// broken reports whether destroys can take every grant away. The view lacks the groups and roles that they delete.
func (r *reliance) broken(view rules.Caller, removed func(rules.PlacedGrant) bool) bool {
	at := view.Resolve(r.Need.Resource)
	deleted := func(name iam.RoleName) bool { return view.Role(name).Defined() && view.Role(name).Deleted }
	return at != nil && (r.Role == "" || deleted(r.Role)) && !slices.ContainsFunc(r.Grants, func(g reliedGrant) bool {
		switch {
		case !g.Regranted && removed(g.PlacedGrant):
			return false
		case r.Role != "":
			return true
		case deleted(g.Role):
			return false
		case g.Member.Kind() != iam.Group:
			return true
		case r.Need.Permission == "":
			return len(view.Expand(at.Organization(), g.Member)) > 0
		default:
			return view.Identity(at.Organization(), r.Principal).Includes(g.Member) || view.Identity(at.Organization(), iam.UnknownMember).Includes(g.Member)
		}
	})
}

func (s *stepJudgement) warnOfReliances(broken []*reliance, concern rules.Concern) {
	var losses []loss
	for _, r := range broken {
		switch {
		case r.Concern != concern:
		case r.Need.Permission != "":
			losses = append(losses, loss{principal: r.Principal, need: r.Need})
		case r.Role != "":
			s.warn(concern, fmt.Sprintf("%s may be deleted before it is granted on %s", r.Role, r.Need.Resource),
				"Another resource of this plan grants the role there, and fails if the destroys come first. Remove that resource too, or keep the role.")
		default:
			s.warn(concern, "A destroy removes the other administrators of "+string(r.Need.Resource),
				"Another change of this plan removes an administrator too, and fails if the destroy comes first, as none would be left. Apply the two in separate runs.")
		}
	}
	for principal, needs := range byPrincipal(losses) {
		s.warn(concern, fmt.Sprintf("A destroy removes access that %s needs on %s", principal, needs[0].Resource),
			"This plan destroys a resource that gives %s what another of its changes needs:%s\n\n"+
				"That change fails if the destroy comes first, even if it grants the same again. Grant the permission on an ancestor as well (%s lets a project be deleted), or apply the two in separate runs. "+
				"To hand a grant to another resource without revoking it, use a removed block with destroy = false.",
			principal, listNeeds(needs), iam.ProjectDeleter)
	}
}
