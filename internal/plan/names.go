package plan

import "terraform-provider-hierarchy/internal/backend/rules"

// checkReusedName warns when a step takes a name that an earlier one frees.
// The step may have been planned second by luck, and so be applied first.
func (s *stepJudgement) checkReusedName() {
	if !s.plan.freesNames || s.change.Writes.Empty() || s.change.Refusals.Has(rules.Taken) {
		return
	}
	for _, refusal := range s.stored.Judge(s.Change).Refusals {
		occupant := refusal.Occupant()
		if occupant.ID() == "" || s.Replaces != nil && occupant == s.objectOf(s.Replaces) {
			continue
		}
		s.verdict.Notices = append(s.verdict.Notices, rules.Notice{Concern: Ordering, Message: rules.NewMessage(refusal.Field,
			"This takes a name that "+occupant.ID()+" has yet to give up",
			"%s Another change of this plan frees the name, and the apply fails unless that change comes first.\n\n"+
				"It does if this resource names the other in depends_on. Otherwise apply that change first, with -target. "+
				"If inserting into a list has shifted the instances of a count, use for_each, or add moved blocks.", refusal.Detail)})
	}
}
