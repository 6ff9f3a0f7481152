package backend

import (
	"fmt"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// narrowing says whose access a change may reduce, and where.
type narrowing struct {
	under tree.Name
	// members is nil for anyone.
	members []iam.Member
}

// demand is what one step's principal needs on one node, as the draft records it.
type demand struct {
	Principal   iam.Member       `json:"principal"`
	Resource    tree.Name        `json:"resource"`
	Permissions []iam.Permission `json:"permissions"`
	// Lasting is true if they are needed to go on managing the object, and false if only by this apply.
	Lasting bool `json:"lasting,omitempty"`
	// Under lists the nodes on which a later step could take them away.
	Under []tree.Name `json:"under"`
}

// maintains notes what the actor needs to go on managing the object of a change.
func (j *judgement) maintains(on tree.Name, permissions ...iam.Permission) {
	for _, permission := range permissions {
		j.upkeep = append(j.upkeep, Need{Permission: permission, Resource: on})
	}
}

// manages is maintains for a node.
func (j *judgement) manages(name tree.Name) {
	if kind := name.Kind(); kind == tree.Organization {
		j.maintains(name, iam.OrganizationsGet, iam.OrganizationsSetIamPolicy)
	} else {
		j.maintains(name, kind.Permission("get"), kind.Permission("update"), kind.Permission("delete"))
	}
}

func (v *View) holdsNeed(principal iam.Member, need Need) bool {
	return v.Holds(principal, need.Permission, need.Resource)
}

// surelyLacks is false for what might be held, and for a node that is not there.
func (v *View) surelyLacks(principal iam.Member, need Need) bool {
	at := v.place(need.Resource)
	return at != nil && at.State == tree.Active && !v.permits(principal, need.Permission, at, alteration{})
}

// checkLockout warns when a principal of this plan would lose what it needs.
// Steps come in any order, so it looks both ways: at what this step takes from
// the earlier ones, and at what they take from it.
func (s *stepPlan) checkLockout() {
	before := s.draft
	if s.planned.anyDoomed {
		before = s.draft.through(&s.planned.doomed)
	}
	var writes []*store.Writes
	if s.entry.Doomed != nil {
		writes = append(writes, s.entry.Doomed)
	}
	if change, ok := s.Change.(ChangePolicy); ok && (s.Action == Create || s.Action == Update) && s.planned.dooms[s.draft.Canonical(change.Target)] {
		again := store.PolicyEdit{Resource: s.draft.Canonical(change.Target), Add: change.Next.Canonical(s.draft).Grants().Grants()}
		s.entry.Regranted = &store.Writes{Policies: []store.PolicyEdit{again}}
		writes = append(writes, s.entry.Regranted)
	}
	if !s.change.writes.Empty() {
		writes = append(writes, &s.change.writes)
	}
	after := before
	if len(writes) > 0 {
		after = before.with(writes...)
	}
	lasting, passing := losses{}, losses{}
	s.lossesOfOthers(before, after, s.change.narrowing, lasting, nil)
	if s.entry.Doomed != nil {
		s.lossesOfOthers(before, after, s.removal.narrowing, lasting, passing)
	}
	if s.Actor != iam.UnknownMember {
		s.ownLosses(before, after, lasting, passing)
	}
	s.draft.note(before.err)
	s.draft.note(after.err)

	for _, principal := range slices.Sorted(maps.Keys(lasting)) {
		s.entry.Warned = append(s.entry.Warned, principal)
		s.warn(Lockout, fmt.Sprintf("%s would be locked out of %s", principal, lasting[principal][0].Resource),
			"After this plan, %s lacks what it needs to read or manage its resources, so a later plan, change or destroy fails:%s\n\nGrant it those another way, or have another principal manage them.",
			principal, listNeeds(lasting[principal]))
	}
	for _, principal := range slices.Sorted(maps.Keys(passing)) {
		s.warn(Ordering, fmt.Sprintf("A destroy removes access that %s needs on %s", principal, passing[principal][0].Resource),
			"This plan destroys a resource that gives %s what another of its changes needs:%s\n\nThat change fails if the destroy comes first, as it always does when the grant is on the very object being destroyed. "+
				"Grant the permission on an ancestor as well (%s lets a project be deleted), or apply the two in separate runs.",
			principal, listNeeds(passing[principal]), iam.ProjectDeleter)
	}
}

type losses map[iam.Member][]Need

func listNeeds(needs []Need) string {
	lines := make([]string, len(needs))
	for i, need := range needs {
		lines[i] = fmt.Sprintf("%s on %s", need.Permission, need.Resource)
	}
	return bullets(sortedSet(lines))
}

// lossesOfOthers finds what this step takes from the steps before it. passing
// is nil unless it is a destroy, as those steps come before any other kind.
func (s *stepPlan) lossesOfOthers(before, after *View, narrowed *narrowing, lasting, passing losses) {
	if narrowed == nil || before.place(narrowed.under) == nil {
		return
	}
	for principal, demands := range s.planned.demands {
		id := before.identity(before.place(narrowed.under).organization, principal)
		if narrowed.members != nil && !slices.ContainsFunc(narrowed.members, id.includes) {
			continue
		}
		for _, d := range demands[narrowed.under] {
			into := passing
			if d.Lasting {
				into = lasting
			}
			for _, permission := range d.Permissions {
				if need := (Need{permission, d.Resource}); into != nil && after.surelyLacks(principal, need) && before.holdsNeed(principal, need) {
					into[principal] = append(into[principal], need)
				}
			}
		}
	}
}

// ownLosses finds what this step's object loses, and records its demands for later steps.
func (s *stepPlan) ownLosses(before, after *View, lasting, passing losses) {
	for _, need := range s.change.upkeep {
		if !after.surelyLacks(s.Actor, need) {
			continue
		}
		// One warning about an earlier step's doing is enough, however many objects it reaches.
		lostEarlier := !s.planned.warned[s.Actor] && (s.draft.holdsNeed(s.Actor, need) || s.stored.holdsNeed(s.Actor, need))
		if lostEarlier || before.holdsNeed(s.Actor, need) || s.Action == Create && need.Permission.OnlyReads() {
			lasting[s.Actor] = append(lasting[s.Actor], need)
		}
	}
	s.demand(after, s.change.upkeep, true, true)
	s.demand(after, s.change.needs, false, true)
	needs := slices.Clone(s.change.needs)
	if s.removal != nil {
		// terraform destroy removes the grants on ancestors too, but as a rule
		// in a good order. Only one on the object itself is sure to go first.
		s.demand(s.draft, s.removal.needs, false, false)
		for _, need := range s.removal.needs {
			if s.planned.dooms[need.Resource] {
				needs = append(needs, need)
			}
		}
	}
	for _, need := range needs {
		if before != s.draft && before.surelyLacks(s.Actor, need) && s.draft.holdsNeed(s.Actor, need) {
			passing[s.Actor] = append(passing[s.Actor], need)
		}
	}
}

func (s *stepPlan) demand(v *View, needs []Need, lasting, inherited bool) {
	for i, need := range needs {
		at := v.place(need.Resource)
		if at == nil {
			continue
		}
		if i == 0 || needs[i-1].Resource != need.Resource {
			under := []tree.Name{at.Name}
			if inherited {
				under = at.lineage()
			}
			s.entry.Demands = append(s.entry.Demands, demand{Principal: s.Actor, Resource: at.Name, Lasting: lasting, Under: under})
		}
		last := &s.entry.Demands[len(s.entry.Demands)-1]
		last.Permissions = append(last.Permissions, need.Permission)
	}
}
