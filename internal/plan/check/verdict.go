package check

import (
	"cmp"
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/plan"
)

// maxTroubled is the most failing calls that are followed from one step to those that wait for it.
const maxTroubled = 16

// tryOrders finds what each call can come to.
//
// It first leaves out that a call is skipped when one that it waits for fails.
// That loses no failure: to the calls that do not wait for it, a skipped call
// is like one that comes last. Then it tries again those that this bears on.
func (j *judgement) tryOrders() {
	for _, c := range j.calls {
		if j.isSettled(c) {
			c.tried.note(c.asIf)
			c.tried.complete = true
		} else {
			c.tried = j.try(search{target: c})
		}
	}
	j.sweep(func(c *call, earlier []*call) []*call {
		if c.troubled = earlier; c.tried.seen.has(fails) {
			return append(slices.Clip(earlier), c)
		}
		return earlier
	})
	j.sweep(func(c *call, blockers []*call) []*call {
		if len(blockers) > 0 {
			c.blockedBy = blockers[0]
			return blockers[:1]
		}
		// Some of those have turned out never to fail.
		switch own := slices.DeleteFunc(slices.Clone(c.troubled), func(other *call) bool { return !other.tried.seen.has(fails) }); {
		case len(own) == 1 && c.tried.seen == succeeds:
			c.tried.seen |= skipped
		case len(own) > 0 && c.tried.mayWork(), c.tried.isMixed() && slices.ContainsFunc(c.tried.racing, func(other *call) bool { return len(other.troubled) > 0 }):
			again := j.try(search{target: c, with: troubledOf})
			if again.complete {
				c.tried = again
			}
			if len(own) > 0 {
				c.tried.seen |= skipped
			}
			if c.tried.seen == skipped {
				c.blockedBy = own[0]
			}
		}
		if !c.tried.mayWork() {
			return []*call{cmp.Or(c.blockedBy, c)}
		}
		return nil
	})
}

func troubledOf(c *call) []*call { return c.troubled }

// sweep visits the calls in order, and passes each what visit returned for those that it waits for.
func (j *judgement) sweep(visit func(c *call, earlier []*call) []*call) {
	passed := make([][]*call, len(j.Order.sorted))
	for _, v := range j.Order.sorted {
		var earlier []*call
		for _, first := range j.Order.previous[v] {
			for _, c := range passed[first] {
				if len(earlier) < maxTroubled && !slices.Contains(earlier, c) {
					earlier = append(earlier, c)
				}
			}
		}
		if step := j.stepAt[v]; step != nil {
			for _, c := range step.calls {
				earlier = visit(c, earlier)
			}
		}
		passed[v] = earlier
	}
}

// conclude gives a resource's change its verdict, and reports why.
func (j *judgement) conclude(r *Resource) {
	var calls []*call
	for _, step := range r.steps() {
		calls = append(calls, step.calls...)
	}
	slices.SortFunc(calls, byPosition)
	var (
		seen           outcome
		doubts         []doubt
		refused, raced bool
		blockedBy      *call
	)
	for _, c := range calls {
		t := &c.tried
		if t.doubtful != nil {
			doubts = append(doubts, t.doubtful.doubts...)
		}
		if !t.complete && t.failure == nil && kindOf(c.asIf.firstReason()) == KindLimit && !raced {
			// It was left untried, but is over the limit in the one order that was.
			j.reportRefusals(c, c.asIf.refusals, whichFails)
		}
		if !t.complete {
			doubts = append(doubts, doubt{summary: "There are too many orders to try", detail: "So many changes bear on this one that not all their orders were tried."})
		}
		switch {
		case t.failure == nil:
		case !t.mayWork():
			if !refused {
				j.reportRefusals(c, t.failure.refusals, "")
			}
			refused = true
		case j.orderMayBeStricter(t):
			doubts = append(doubts, unknownOrder(t))
		case !refused && !raced:
			j.reportRace(c)
			raced = true
		}
		seen, blockedBy = seen|t.seen, cmp.Or(blockedBy, c.blockedBy)
	}
	switch {
	case refused || blockedBy != nil && blockedBy.Resource == r:
		j.verdicts[r] = Refused
	case blockedBy != nil:
		j.verdicts[r] = Unknown
		j.findings = append(j.findings, r.finding(KindUnknown, fmt.Sprintf("Terraform does not get past %s", blockedBy.Address), "That change fails, and so none that waits for it is tried."))
	case len(doubts) > 0:
		j.verdicts[r] = Unknown
		j.reportDoubts(r, doubts)
	case seen.has(fails | skipped):
		j.verdicts[r] = DependsOnOrder
	default:
		j.verdicts[r] = Allowed
	}
}

// orderMayBeStricter reports whether Terraform may know of dependencies that rule out the orders that fail.
func (j *judgement) orderMayBeStricter(t *trial) bool {
	mayFree := func(c *call) bool { return c.Prior != nil || c.Declares != nil && c.Declares.Extent != rules.OneMember }
	if kind := kindOf(t.failure.refusals[0].Reason); (kind == KindNameTaken || kind == KindLimit) && !slices.ContainsFunc(t.racing, mayFree) {
		return false // In any order, one of them is too many.
	}
	return j.Order.cyclic || slices.ContainsFunc(t.racing, func(c *call) bool { return c.step != nil && j.Order.waitsForMore[c.step.Vertex] })
}

func unknownOrder(t *trial) doubt {
	return doubt{summary: "The order of the changes is not known", detail: t.failure.refusals[0].Summary +
		" in some orders, and not all the dependencies that may rule those out can be seen. Name the configuration with --dir."}
}

// reportDoubts reports the first, as the others mostly follow from it.
func (j *judgement) reportDoubts(r *Resource, doubts []doubt) {
	f := r.finding(KindUnknown, doubts[0].summary, doubts[0].detail)
	if !isUnnamed(r.Principal) {
		f.Permission = doubts[0].permission
	}
	j.findings = append(j.findings, f)
}

func kindOf(reason rules.Reason) Kind {
	switch reason {
	case rules.Denied:
		return KindDenied
	case rules.Taken, rules.Reserved:
		return KindNameTaken
	case rules.TooDeep, rules.TooMany:
		return KindLimit
	case rules.NotEmpty:
		return KindNotEmpty
	case rules.Protected:
		return KindProtected
	case plan.Competing:
		return KindCompeting
	default:
		return KindInvalid
	}
}

func (j *judgement) reportRefusals(c *call, refusals rules.Refusals, note string) {
	for i, refusal := range refusals {
		if refusal.Reason == rules.Denied && slices.ContainsFunc(refusals[:i], func(other rules.Refusal) bool { return other.Details == refusal.Details }) {
			continue
		}
		f := c.finding(kindOf(refusal.Reason), refusal.Summary, refusal.Detail+j.advice(c, refusal)+note)
		f.Permission = refusal.Missing().Permission
		j.findings = append(j.findings, f)
	}
}

func (j *judgement) advice(c *call, refusal rules.Refusal) string {
	switch {
	case refusal.Reason == rules.Protected && c.Google:
		return ` Set deletion_protection = false on a folder, or deletion_policy = "DELETE", and apply that first.`
	case refusal.Reason == rules.Protected:
		return " Set deletion_protection = false, and apply that first."
	case refusal.Reason == rules.NotEmpty && slices.ContainsFunc(j.writers.children[c.written()], func(other *call) bool { return j.before(c, other) }):
		return "\n\nTerraform deletes it before it moves what was in it. Move that in an earlier apply, or give the folder create_before_destroy in one."
	case refusal.Reason == rules.Denied && c.Change == nil && c.position > c.step.calls[0].position:
		return "\n\nThe change itself is made, and the apply then fails as the provider reads it back."
	default:
		return ""
	}
}
