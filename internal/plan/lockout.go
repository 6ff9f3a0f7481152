package plan

import (
	"fmt"
	"iter"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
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

// loss is a permission that a principal needs and will not have.
type loss struct {
	principal iam.Member
	need      rules.Need
	// earlier is true if an earlier step takes it, of which one warning is enough.
	earlier bool
}

// lockoutWarning is a warning that has been given.
type lockoutWarning struct {
	Principal iam.Member `json:"principal"`
	Certain   bool       `json:"certain,omitempty"`
}

// checkLockout warns when a principal of this plan could no longer manage its
// resources. Steps come in any order, so it looks both ways: at what this step
// takes from the earlier ones, and at what they take from it.
func (s *stepJudgement) checkLockout() {
	after := s.planned
	if !s.change.Writes.Empty() {
		after = after.On(after.With(&s.change.Writes))
	}
	certain := slices.Concat(s.lossesOfOthers(s.planned, after, s.change.MayLoseAccess, true), s.ownLosses(s.planned, after))
	var possible []loss
	if s.plan.anyPendingDeletes || len(s.entry.PendingDeletes) > 0 {
		final, losses := s.lossesToDestroys()
		for _, l := range losses {
			switch {
			case surelyLacks(after.As(l.principal), l.need): // It is lost without any destroy.
			case s.plan.declared.mayGive(final.As(l.principal), l.need):
				possible = append(possible, l)
			default:
				certain = append(certain, l)
			}
		}
	}
	s.warnOfLockouts(certain, true)
	s.warnOfLockouts(possible, false)
	if len(certain) == 0 {
		s.checkRevocations(after)
	}
	s.require(after, s.change.NeededToManage, true)
}

// lossesToDestroys returns the hierarchy once the destroys are done too, and what is lost in it.
func (s *stepJudgement) lossesToDestroys() (final rules.Caller, losses []loss) {
	before := s.planned.On(s.planned.Through(&s.plan.pendingDeletes))
	final = before.On(before.With(append(slices.Clone(s.entry.PendingDeletes), &s.change.Writes)...))
	losses = s.lossesOfOthers(before, final, s.change.MayLoseAccess, true)
	for _, audience := range s.removedFrom {
		losses = append(losses, s.lossesOfOthers(before, final, audience, true)...)
	}
	return final, append(losses, s.ownLosses(before, final)...)
}

func (s *stepJudgement) warnOfLockouts(losses []loss, certain bool) {
	const detail = "After this plan, %s lacks what it needs to read or manage its resources, so a later plan, change or destroy fails:%s\n\n%s"
	losses = slices.DeleteFunc(losses, func(l loss) bool { return l.earlier && s.plan.warned[lockoutWarning{l.principal, certain}] })
	for principal, needs := range byPrincipal(losses) {
		s.entry.Warned = append(s.entry.Warned, lockoutWarning{principal, certain})
		if certain {
			s.warn(Lockout, fmt.Sprintf("%s would be locked out of %s", principal, needs[0].Resource),
				detail, principal, listNeeds(needs), "Grant it those another way, or have another principal manage them.")
		} else {
			s.warn(Ordering, fmt.Sprintf("%s may be locked out of %s", principal, needs[0].Resource), "Unless another resource grants them again, a destroy removes what %s needs to read or manage its resources:%s\n\n%s",
				principal, listNeeds(needs), "Not all of the plan is known here. If one of its resources does grant them, as when a grant moves to another block, all is well.")
		}
	}
}

// byPrincipal yields each principal's losses, in order of principal.
func byPrincipal(losses []loss) iter.Seq2[iam.Member, []rules.Need] {
	needs := map[iam.Member][]rules.Need{}
	for _, l := range losses {
		needs[l.principal] = append(needs[l.principal], l.need)
	}
	return func(yield func(iam.Member, []rules.Need) bool) {
		for _, principal := range slices.Sorted(maps.Keys(needs)) {
			if !yield(principal, needs[principal]) {
				return
			}
		}
	}
}

func listNeeds(needs []rules.Need) string {
	lines := make([]string, len(needs))
	for i, need := range needs {
		lines[i] = fmt.Sprintf("%s on %s", need.Permission, need.Resource)
	}
	return rules.Bullets(iam.SortedSet(lines))
}

// lossesOfOthers finds what this step takes from the steps before it.
func (s *stepJudgement) lossesOfOthers(before, after rules.Caller, audience *rules.Audience, lasting bool) (losses []loss) {
	if audience == nil || before.Resolve(audience.Under) == nil {
		return nil
	}
	for principal, requirements := range s.plan.requirements {
		id := before.Identity(before.Resolve(audience.Under).Organization(), principal)
		if audience.Members != nil && !slices.ContainsFunc(audience.Members, id.Includes) {
			continue
		}
		for _, r := range requirements[audience.Under] {
			for _, permission := range r.Permissions {
				need := rules.Need{Permission: permission, Resource: r.Resource}
				if r.Lasting == lasting && surelyLacks(after.As(principal), need) && holds(before.As(principal), need) {
					losses = append(losses, loss{principal: principal, need: need})
				}
			}
		}
	}
	return losses
}

// ownLosses finds what this step's object loses.
func (s *stepJudgement) ownLosses(before, after rules.Caller) (losses []loss) {
	for _, need := range s.change.NeededToManage {
		switch {
		case !surelyLacks(after, need):
		case holds(before, need) || s.Action == Create && need.Permission.OnlyReads():
			losses = append(losses, loss{principal: s.Principal, need: need})
		case holds(s.planned, need) || holds(s.stored, need):
			losses = append(losses, loss{principal: s.Principal, need: need, earlier: true})
		}
	}
	return losses
}

// checkRevocations warns when a create or an update takes away what another
// step needs during apply. Whether the two are in a safe order cannot be seen.
func (s *stepJudgement) checkRevocations(after rules.Caller) {
	losses := s.lossesOfOthers(s.planned, after, s.change.MayLoseAccess, false)
	s.require(s.planned, s.change.Needs, false)
	if s.removal != nil {
		for _, need := range s.removal.Needs {
			if surelyLacks(s.planned, need) && holds(s.stored, need) {
				losses = append(losses, loss{principal: s.Principal, need: need})
			}
		}
		s.require(s.planned, s.removal.Needs, false)
	}
	for principal, needs := range byPrincipal(losses) {
		s.warn(Ordering, fmt.Sprintf("A change removes access that %s needs on %s", principal, needs[0].Resource),
			"One change of this plan takes away what another needs:%s\n\nThe apply fails unless that other change comes first. "+
				"Name it in depends_on of the one that takes the access away, or apply the two in separate runs.", listNeeds(needs))
	}
}

// require records needs for the steps that follow.
func (s *stepJudgement) require(view rules.Caller, needs []rules.Need, lasting bool) {
	for i, need := range needs {
		at := view.Resolve(need.Resource)
		if at == nil || s.Principal == iam.UnknownMember {
			continue
		}
		if i == 0 || needs[i-1].Resource != need.Resource {
			s.entry.Requirements = append(s.entry.Requirements, requirement{Principal: s.Principal, Resource: at.Name, Lasting: lasting, Under: at.Ancestry()})
		}
		last := &s.entry.Requirements[len(s.entry.Requirements)-1]
		last.Permissions = append(last.Permissions, need.Permission)
	}
}
