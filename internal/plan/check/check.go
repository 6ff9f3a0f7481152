package check

import (
	"cmp"
	"context"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
)

// Options say how to judge.
type Options struct {
	// Strict makes every warning but a caution an error.
	Strict bool
	// StoreID is empty if there is no store.
	StoreID store.ID
}

// judgement is the work of judging one plan.
type judgement struct {
	*Plan
	Options
	// canceled reports whether to give up.
	canceled func() bool

	baseline
	// calls are in the one order that is tried first, which leaves the hierarchy as after has it.
	calls  []*call
	stepAt map[Vertex]*Step
	after  *access.View

	writers writers
	facts   map[factKey]*fact
	// These are what is left for trying orders.
	effort, extremesEffort int

	findings []Finding
	verdicts map[*Resource]ChangeVerdict
}

// call is a Call, and what is found of it.
type call struct {
	Call
	*Resource
	step *Step
	// position is in the order that is tried first, and asIf what the call came to there.
	position int
	asIf     *result
	// keeps is set, instead of a Call, for the check that a declared grant is there when all is done.
	keeps *iam.Policy

	// reads are the facts on which its outcome turns, and covered the needs that they account for.
	reads   []*fact
	covered []rules.Need
	// beyondPlan are the needs that the plan does not provide for itself, on nodes that exist before it.
	beyondPlan []rules.Need

	tried trial
	// troubled are calls that it waits for and that can fail.
	troubled []*call
	// blockedBy is a call that it waits for and that never succeeds.
	blockedBy *call
}

// Judge judges a plan on a store. It changes neither.
func Judge(ctx context.Context, stored *access.View, p *Plan, options Options) (*Report, error) {
	j := &judgement{
		Plan: p, Options: options, canceled: func() bool { return ctx.Err() != nil },
		facts: map[factKey]*fact{}, effort: maxEffort, extremesEffort: maxExtremesEffort, verdicts: map[*Resource]ChangeVerdict{}, findings: slices.Clone(p.Findings),
	}
	j.listCalls()
	j.layBaseline(stored)
	j.indexWriters()
	if j.runAsIf(); j.canceled() {
		return nil, context.Cause(ctx)
	}
	j.tryOrders()
	for _, r := range j.Resources {
		j.conclude(r)
	}
	j.checkDeclaredGrants()
	j.reportNotices()
	j.checkLockouts()
	report := &Report{Partial: p.Partial, NotJudged: p.NotJudged, Access: j.compareAccess(), Needs: j.listNeeds(), Tree: j.changedTree()}
	j.complete(report)
	j.redact(report)
	return report, stored.ErrOr(context.Cause(ctx))
}

func (j *judgement) listCalls() {
	j.stepAt = map[Vertex]*Step{}
	for _, r := range j.Resources {
		for _, step := range r.steps() {
			step.resource, step.calls, j.stepAt[step.Vertex] = r, nil, step
		}
	}
	// With destroys first, a name or a grant that is handed over ends up where the plan wants it.
	j.Order.sort(func(v Vertex) bool { return j.stepAt[v] != nil && !j.stepAt[v].destroys() })
	for _, v := range j.Order.sorted {
		if step := j.stepAt[v]; step != nil {
			for _, made := range step.Calls {
				c := &call{Call: made, Resource: step.resource, step: step, position: len(j.calls)}
				j.calls, step.calls = append(j.calls, c), append(step.calls, c)
			}
		}
	}
}

// before reports whether one call is made, and succeeds, before another in every order in which that is made.
func (j *judgement) before(first, then *call) bool {
	switch {
	case first.keeps != nil || then.step == nil:
		return false
	case first.step == then.step:
		return first.position < then.position
	default:
		return j.Order.before(first.step.Vertex, then.step.Vertex)
	}
}

func (j *judgement) ordered(a, b *call) bool { return j.before(a, b) || j.before(b, a) }

func (j *judgement) complete(report *Report) {
	report.Verdict, report.Changes, report.Findings = Pass, []Change{}, append([]Finding{}, j.findings...)
	for _, r := range j.Resources {
		if r.Actions == nil {
			continue
		}
		report.Changes = append(report.Changes, Change{r.Address, r.Actions, named(r.Principal), j.knownPath(r.Subject), j.verdicts[r]})
		if j.verdicts[r] == Unknown {
			report.Verdict = Incomplete
		}
	}
	for i := range report.Findings {
		f := &report.Findings[i]
		if f.Severity = f.Kind.severity(j.Strict); f.Severity == Error {
			report.Verdict = Fail
		}
	}
	rank := func(f Finding) int { return slices.Index([]Kind{KindUnknown, KindCaution}, f.Kind) }
	slices.SortStableFunc(report.Findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Severity, b.Severity), rank(a)-rank(b), cmp.Compare(a.Address, b.Address))
	})
}

func named(principal iam.Member) Optional {
	if isUnnamed(principal) {
		return ""
	}
	return Optional(principal)
}
