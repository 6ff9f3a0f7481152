package backend

import (
	"context"
	"slices"

	"terraform-provider-hierarchy/internal/backend/draft"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Action is what a plan does with one object.
type Action uint8

// The actions. A replacement is a Create whose step has Replaces.
const (
	Create Action = iota
	Update
	Keep
	Destroy
)

// Step is one object's part in a plan.
type Step struct {
	Action Action
	// Change is what apply will ask for. For Keep, it is the update that changes nothing.
	Change Change
	// Replaces deletes the object that a Create replaces.
	Replaces Change
	// ImportID is that of the existing object, if it was passed to Loaded.
	ImportID string
	// Instance tells the existing or replaced object from every other, even one with its id.
	Instance string
	Object   draft.Object
	// Rehearsal asks for the verdict alone, and adds nothing to the draft.
	Rehearsal bool
}

// Verdict is what a plan says of one step. With Refusals, the plan must fail.
type Verdict struct {
	Outcome
	Refusals Refusals
}

// KeepNode changes nothing. It tells a plan that the principal manages a node.
type KeepNode struct {
	Name tree.Name
}

func (c KeepNode) judge(j *judgement) {
	if at := j.find(FieldTarget, c.Name); at.exists() {
		j.subject = at.Node
		j.manages(at.Name)
	}
}

// Plan judges a step on the store plus the steps planned before it, by any
// alias. It never changes the store. An error is a failure to read it.
func (w *Walk) Plan(ctx context.Context, step Step) (Verdict, error) {
	if w.Engine == nil {
		if step.Action != Keep {
			w.draft.Blind(ctx)
		}
		return Verdict{}, nil
	}
	defer w.markPlanned(step.ImportID)
	verdict, suspect, err := w.takeTurn(ctx, step, false)
	if suspect != nil && err == nil {
		suspect.await(ctx)
		verdict, _, err = w.takeTurn(ctx, step, true)
	}
	return verdict, err
}

// takeTurn plans a step, unless it first has to know whether the object returned is tainted.
func (w *Walk) takeTurn(ctx context.Context, step Step, waited bool) (verdict Verdict, suspect *loaded, err error) {
	w.draft.Take(ctx, w.key(ctx), step.Object, step.Action == Destroy, func(turn draft.Turn[entry]) (added *entry) {
		w.catchUp(turn)
		err = w.Engine.Read(ctx, func(stored *View) error {
			if turn.Phase == draft.Replanning {
				verdict = w.replan(stored, step)
				return nil
			}
			s := &stepPlan{Walk: w, Step: step, stored: stored, draft: w.planned.over(stored), waited: waited}
			s.judge()
			verdict, added = s.conclude(turn)
			suspect = s.suspect
			if turn.Phase == draft.Moot && step.Action == Create {
				// Should this be apply's second look, the draft has the object already and would give it another id.
				if j := judgeAlone(stored, w.Actor, step.Change); len(j.refusals) == 0 {
					verdict.Node = j.subject
				}
			}
			return s.draft.err
		})
		if err != nil || suspect != nil || step.Rehearsal {
			return nil
		}
		return added
	})
	return verdict, suspect, err
}

// judgeAlone judges a change as a plan does, but as if it were the plan's only one.
func judgeAlone(stored *View, actor iam.Member, change Change) *judgement {
	alone := stored.with()
	alone.drafted = true
	j := alone.judge(actor, change)
	stored.note(alone.err)
	return j
}

// replan gives apply the same ids as the plan had, and leaves the checks to
// the transaction that follows. A name that has been taken since is refused
// here, or Terraform would report only that the id had changed.
func (w *Walk) replan(stored *View, step Step) Verdict {
	j := judgeAlone(stored, w.Actor, step.Change)
	verdict := Verdict{Outcome: Outcome{Node: j.subject}}
	for _, refusal := range j.refusals {
		if refusal.Reason == Taken && step.Action == Create && step.Replaces == nil && w.awaitingPlan(refusal.Occupant) == nil {
			verdict.Refusals = append(verdict.Refusals, refusal)
		}
	}
	return verdict
}

// stepPlan is the work of planning one step.
type stepPlan struct {
	*Walk
	Step
	stored, draft *View
	// suspect is an object in the way that may be tainted, and waited whether there was time to tell.
	suspect *loaded
	waited  bool

	// change is the judgement of Change, and removal that of what the step destroys.
	change, removal *judgement
	refusals        Refusals
	notices         []Notice
	entry           entry
}

func (s *stepPlan) judge() {
	if s.inReplacedOrganization() {
		return
	}
	switch s.Action {
	case Destroy:
		s.spareTakenOver()
		s.judgeRemoval(s.Change)
		s.change = s.draft.asked(s.Actor)
	case Keep:
		s.change = s.draft.judge(s.Actor, s.Change)
		s.change = &judgement{View: s.draft, subject: s.change.subject, upkeep: s.change.upkeep}
	case Update:
		s.spareTakenOver()
		s.judgeChange()
		s.prepareUndo()
	case Create:
		s.judgeCreate()
	}
	if s.refuseDisplaced() {
		return
	}
	s.explainDenials(s.change)
	s.refusals, s.notices = append(s.refusals, s.change.refusals...), append(s.notices, s.change.notices...)
	if !s.change.writes.Empty() {
		s.entry.Writes = append(s.entry.Writes, &s.change.writes)
	}
	s.checkClaims()
	s.checkTenancies()
	s.checkLockout()
}

// explainDenials adds what only a plan can say about a missing permission.
func (s *stepPlan) explainDenials(j *judgement) {
	for i := range j.refusals {
		switch refusal := &j.refusals[i]; {
		case refusal.Reason != Denied:
		case s.takenAway(refusal.Missing):
			refusal.Detail += "\n\nAn earlier change in this plan takes that permission away. Apply this change first, or make that one depend on it."
		default:
			refusal.Detail += "\n\nIf this plan grants it, name that grant in this resource's depends_on."
		}
	}
}

func (s *stepPlan) takenAway(need Need) bool {
	at := s.draft.place(need.Resource)
	if at == nil || s.draft.holdsNeed(s.Actor, need) {
		return false
	}
	var undo store.Writes
	for _, name := range at.lineage() {
		undo.Policies = append(undo.Policies, store.PolicyEdit{Resource: name, Add: s.planned.revoked[name]})
	}
	return s.stored.holdsNeed(s.Actor, need) || s.draft.with(&undo).holdsNeed(s.Actor, need)
}

func (s *stepPlan) warn(concern Concern, summary, detail string, arguments ...any) {
	s.notices = append(s.notices, Notice{Concern: concern, Message: message(Whole, summary, detail, arguments...)})
}

// conclude applies the mode, and returns the verdict and what to add to the draft.
func (s *stepPlan) conclude(turn draft.Turn[entry]) (Verdict, *entry) {
	verdict := Verdict{Outcome: Outcome{Node: s.change.subject}}
	if turn.Phase == draft.Moot {
		return verdict, &s.entry
	}
	for _, refusal := range s.refusals {
		switch {
		case s.Mode == WarnMode || s.Mode == "":
			refusal.Detail += "\n\nThe plan goes on because plan_checks is \"warn\" or not known yet. Apply enforces the rules."
		case turn.Incomplete && refusal.Reason.curable() && s.Action != Destroy:
			refusal.Detail += "\n\nThis is a warning because the plan cannot see all that its other provider aliases change: either one does not know its store yet, or they cannot share a file in the temporary folder. Apply enforces the rules."
		default:
			verdict.Refusals = append(verdict.Refusals, refusal)
			continue
		}
		verdict.Notices = append(verdict.Notices, Notice{Concern: Unenforced, Message: refusal.Message})
	}
	for _, notice := range s.notices {
		switch {
		case len(verdict.Refusals.without(Strict)) > 0:
			// What a refused change would have done is beside the point.
		case s.Mode == StrictMode && !turn.Incomplete && slices.Contains([]Concern{LostAccess, Eviction, Lockout}, notice.Concern):
			notice.Detail += "\n\nThis is an error because plan_checks is \"strict\"."
			verdict.Refusals = append(verdict.Refusals, Refusal{Reason: Strict, Message: notice.Message})
		default:
			verdict.Notices = append(verdict.Notices, notice)
		}
	}
	if len(verdict.Refusals) > 0 {
		// Others are not blamed for a change that will not happen, but may still compete with it.
		return verdict, &entry{Claims: s.entry.Claims}
	}
	return verdict, &s.entry
}
