package plan

import (
	"fmt"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// requirement is what one step's principal needs on one node.
type requirement struct {
	Principal   iam.Member       `json:"principal"`
	Resource    tree.Name        `json:"resource"`
	Permissions []iam.Permission `json:"permissions"`
	// Lasting is true if they are needed to go on managing the object, and false if only by this apply.
	Lasting bool `json:"lasting,omitempty"`
	// Under lists the nodes on which a later step could take them away.
	Under []tree.Name `json:"under"`
}

// checkLockout warns when a principal of this plan would lose what it needs.
// Steps come in any order, so it looks both ways: at what this step takes from
// the earlier ones, and at what they take from it.
func (s *stepJudgement) checkLockout() {
	before := s.planned
	if s.plan.anyPendingDeletes {
		before = before.On(before.Through(&s.plan.pendingDeletes))
	}
	destroys := len(s.entry.PendingDeletes) > 0
	if change, ok := s.Change.(rules.ChangePolicy); ok && (s.Action == Create || s.Action == Update) &&
		(destroys || s.plan.losesGrants[s.planned.Canonical(change.Target)]) {
		again := store.PolicyEdit{Resource: s.planned.Canonical(change.Target), Add: change.Next.Canonical(s.planned.View).Grants().Grants()}
		s.entry.PendingDeletes = append(s.entry.PendingDeletes, &store.Writes{Policies: []store.PolicyEdit{again}})
	}
	writes := slices.Clone(s.entry.PendingDeletes)
	if !s.change.Writes.Empty() {
		writes = append(writes, &s.change.Writes)
	}
	after := before
	if len(writes) > 0 {
		after = before.On(before.With(writes...))
	}
	lasting, passing := losses{}, losses{}
	s.lossesOfOthers(before, after, s.change.MayLoseAccess, lasting, nil)
	if destroys {
		s.lossesOfOthers(before, after, s.removal.MayLoseAccess, lasting, passing)
	}
	if s.Principal != iam.UnknownMember {
		s.ownLosses(before, after, lasting, passing)
	}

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

type losses map[iam.Member][]rules.Need

func listNeeds(needs []rules.Need) string {
	lines := make([]string, len(needs))
	for i, need := range needs {
		lines[i] = fmt.Sprintf("%s on %s", need.Permission, need.Resource)
	}
	return rules.Bullets(iam.SortedSet(lines))
}

// lossesOfOthers finds what this step takes from the steps before it. passing
// is nil unless it is a destroy, as those steps come before any other kind.
func (s *stepJudgement) lossesOfOthers(before, after rules.Caller, audience *rules.Audience, lasting, passing losses) {
	if audience == nil || before.Resolve(audience.Under) == nil {
		return
	}
	for principal, requirements := range s.plan.requirements {
		id := before.Identity(before.Resolve(audience.Under).Organization(), principal)
		if audience.Members != nil && !slices.ContainsFunc(audience.Members, id.Includes) {
			continue
		}
		for _, d := range requirements[audience.Under] {
			into := passing
			if d.Lasting {
				into = lasting
			}
			for _, permission := range d.Permissions {
				if need := (rules.Need{Permission: permission, Resource: d.Resource}); into != nil && surelyLacks(after.As(principal), need) && holds(before.As(principal), need) {
					into[principal] = append(into[principal], need)
				}
			}
		}
	}
}

// ownLosses finds what this step's object loses, and records its requirements for later steps.
func (s *stepJudgement) ownLosses(before, after rules.Caller, lasting, passing losses) {
	for _, need := range s.change.NeededToManage {
		if !surelyLacks(after, need) {
			continue
		}
		// One warning about an earlier step's doing is enough, however many objects it reaches.
		lostEarlier := !s.plan.warned[s.Principal] && (holds(s.planned, need) || holds(s.stored, need))
		if lostEarlier || holds(before, need) || s.Action == Create && need.Permission.OnlyReads() {
			lasting[s.Principal] = append(lasting[s.Principal], need)
		}
	}
	s.require(after, s.change.NeededToManage, true, true)
	s.require(after, s.change.Needs, false, true)
	needs := slices.Clone(s.change.Needs)
	if s.removal != nil {
		// terraform destroy removes the grants on ancestors too, but as a rule
		// in a good order. Only one on the object itself is sure to go first.
		s.require(s.planned, s.removal.Needs, false, false)
		for _, need := range s.removal.Needs {
			if s.plan.losesGrants[need.Resource] {
				needs = append(needs, need)
			}
		}
	}
	for _, need := range needs {
		if before != s.planned && surelyLacks(before, need) && holds(s.planned, need) {
			passing[s.Principal] = append(passing[s.Principal], need)
		}
	}
}

func (s *stepJudgement) require(v rules.Caller, needs []rules.Need, lasting, inherited bool) {
	for i, need := range needs {
		at := v.Resolve(need.Resource)
		if at == nil {
			continue
		}
		if i == 0 || needs[i-1].Resource != need.Resource {
			under := []tree.Name{at.Name}
			if inherited {
				under = at.Ancestry()
			}
			s.entry.Requirements = append(s.entry.Requirements, requirement{Principal: s.Principal, Resource: at.Name, Lasting: lasting, Under: under})
		}
		last := &s.entry.Requirements[len(s.entry.Requirements)-1]
		last.Permissions = append(last.Permissions, need.Permission)
	}
}
