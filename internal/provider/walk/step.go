package walk

import (
	"context"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/provider/draft"
)

// Step is a plan's step, with what tells Terraform's calls about it apart. The walk fills in its Principal and Alias.
type Step struct {
	plan.Step
	// ImportID is that of the existing object, if it was passed to Loaded.
	ImportID string
	Object   draft.Object
	// Protected is true if a create is configured with deletion_protection, which also protects a tainted object.
	Protected bool
	// DryRun asks for the verdict alone, and adds nothing to the draft.
	DryRun bool

	mayBeCleanup bool
}

// Plan judges a step on the store plus the steps planned before it, by any
// alias. It never changes the store. An error is a failure to read it.
func (w *Walk) Plan(ctx context.Context, step Step) (Verdict, error) {
	if w.engine == nil {
		if step.Action != plan.Keep {
			w.draft.StoreUnknown(ctx)
		}
		return Verdict{}, nil
	}
	step.Principal, step.Alias, step.mayBeCleanup = w.Principal, w.alias, w.validations.mayBeCleanup()
	defer w.markPlanned(step.ImportID)
	w.applied.forgetInstance(step.Instance)
	verdict, occupant, err := w.takeTurn(ctx, step, false)
	if occupant != nil && err == nil {
		occupant.await(ctx)
		verdict, _, err = w.takeTurn(ctx, step, true)
	}
	return verdict, err
}

// takeTurn plans a step, unless it first has to know whether the object returned is tainted.
func (w *Walk) takeTurn(ctx context.Context, step Step, waited bool) (verdict Verdict, occupant *stateObject, err error) {
	w.draft.Take(ctx, step.Object, step.Action == plan.Destroy, func(turn draft.Turn[plan.Entry]) (added *plan.Entry) {
		w.catchUp(turn)
		err = w.engine.Read(ctx, func(stored *access.View) error {
			if turn.Phase == draft.Replanning {
				verdict = w.replan(stored, step)
				return nil
			}
			if turn.Phase == draft.Repeated && turn.Uncertainty == "" && len(w.judgeAlone(stored, step.Change).Refusals) > 0 {
				turn.Phase = draft.Planning // An apply begins with a step that needs no other.
			}
			var found plan.Verdict
			found, occupant = w.judge(stored, step, waited)
			added = found.Entry
			if verdict = w.diagnose(found, step, turn); len(verdict.Errors) > 0 {
				added = added.Refused()
			}
			if turn.Phase != draft.Planning && step.Action == plan.Create {
				// Should this be apply's second look, the draft has the object already and would give it another id.
				if alone := w.judgeAlone(stored, step.Change); len(alone.Refusals) == 0 {
					verdict.Node = alone.Node
				}
			}
			return nil
		})
		if err != nil || occupant != nil || step.DryRun {
			return nil
		}
		if turn.Phase == draft.Repeated {
			turn.MayBeAnotherRun()
		}
		return added
	})
	return verdict, occupant, err
}

// judgeAlone judges a change as if it were the plan's only one.
func (w *Walk) judgeAlone(stored *access.View, change rules.Change) *rules.Result {
	return rules.Caller{View: stored, Principal: w.Principal, Planned: true}.Judge(change)
}

// replan gives apply the same ids as the plan had, and leaves the checks to
// the transaction that follows. A name that has been taken since is refused
// here, or Terraform would report only that the id had changed.
func (w *Walk) replan(stored *access.View, step Step) Verdict {
	alone := w.judgeAlone(stored, step.Change)
	verdict := Verdict{Node: alone.Node}
	for _, refusal := range alone.Refusals {
		if refusal.Reason == rules.Taken && step.Action == plan.Create && step.Replaces == nil && w.awaitingPlan(refusal.Occupant().ID()) == nil {
			verdict.Errors = append(verdict.Errors, Diagnostic{Message: refusal.Message})
		}
	}
	return verdict
}
