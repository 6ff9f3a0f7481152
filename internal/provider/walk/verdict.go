package walk

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/provider/draft"
)

// Verdict is what Terraform is told of one step. With Errors, the plan fails.
type Verdict struct {
	// Node is as in rules.Result.
	Node             *tree.Node
	Errors, Warnings []Diagnostic
}

// Diagnostic is a message, and what the walk has to add at its end.
type Diagnostic struct {
	rules.Message
	Notes []string
}

func (d Diagnostic) withNote(note string) Diagnostic {
	d.Notes = append(slices.Clip(d.Notes), note)
	return d
}

// curable reports whether another change in the same plan could lift a refusal.
func curable(reason rules.Reason) bool {
	return !slices.Contains([]rules.Reason{rules.Invalid, rules.Reserved, rules.BadRole, rules.Protected, plan.Competing}, reason)
}

const applyEnforces = " Apply enforces the rules."

var uncertaintyNotes = map[draft.Uncertainty]string{
	draft.Incomplete: "This is a warning because the plan cannot see all that its other provider aliases change: " +
		"either one does not know its store yet, or they cannot share a file in the temporary folder." + applyEnforces,
	draft.MaybeCleanup: "This is a warning because, among the parallel runs of a test, this plan cannot be told from an apply or a cleanup." + applyEnforces,
	draft.Overlapping:  "This is a warning because the parallel runs of this test cannot be told apart here." + applyEnforces,
}

// checkedLess has one summary, so that Terraform shows it once.
func checkedLess(detail string, arguments ...any) Diagnostic {
	return Diagnostic{Message: rules.NewMessage(rules.Whole, "The plan checked less than usual", detail+applyEnforces, arguments...)}
}

// diagnose sorts what a plan found into errors and warnings.
func (w *Walk) diagnose(found plan.Verdict, step Step, turn draft.Turn[plan.Entry]) Verdict {
	verdict := Verdict{Node: found.Node}
	switch {
	case turn.Phase == draft.Unenforced:
		return verdict
	case turn.Phase == draft.Repeated && !slices.ContainsFunc(found.Refusals, isOwnFault):
		if summaries := summarize(found); summaries != nil {
			verdict.Warnings = append(verdict.Warnings, checkedLess("Under terraform test, a resource that is about to be applied cannot be told from a second one like it. "+
				"If this run applies, all is well. If it only plans, this was found and not enforced:%s\n\n"+
				"A provider block in the configuration, rather than in the test file, avoids this.", rules.Bullets(summaries)))
		}
		return verdict
	case turn.Uncertainty == draft.Overlapping:
		verdict.Warnings = append(verdict.Warnings, checkedLess("The parallel runs of this test cannot be told apart here, so what other provider aliases plan may not count."))
	}
	for _, refusal := range found.Refusals {
		d := Diagnostic{Message: refusal.Message}
		if revoked, denied := found.Revoked[refusal.Missing()]; revoked {
			d = d.withNote("An earlier change in this plan takes that permission away. Apply this change first, or make that one depend on it.")
		} else if denied {
			d = d.withNote("If this plan grants it, name that grant in this resource's depends_on.")
		}
		if note := w.whyOnlyAWarning(refusal, step, turn.Uncertainty); note != "" {
			verdict.Warnings = append(verdict.Warnings, d.withNote(note))
		} else {
			verdict.Errors = append(verdict.Errors, d)
		}
	}
	if len(verdict.Errors) > 0 {
		return verdict // What a refused change would have done is beside the point.
	}
	for _, notice := range found.Notices {
		if d := (Diagnostic{Message: notice.Message}); w.Mode == Strict && turn.Uncertainty == "" && plan.IsStrict(notice.Concern) {
			verdict.Errors = append(verdict.Errors, d.withNote("This is an error because plan_checks is \"strict\"."))
		} else {
			verdict.Warnings = append(verdict.Warnings, d)
		}
	}
	return verdict
}

// isOwnFault reports whether a refusal holds whatever else is planned.
func isOwnFault(refusal rules.Refusal) bool {
	return !curable(refusal.Reason) && refusal.Reason != plan.Competing
}

func summarize(found plan.Verdict) (summaries []string) {
	for _, refusal := range found.Refusals {
		summaries = append(summaries, refusal.Summary)
	}
	for _, notice := range found.Notices {
		summaries = append(summaries, notice.Summary)
	}
	return summaries
}

// whyOnlyAWarning is empty for a refusal that fails the plan.
func (w *Walk) whyOnlyAWarning(refusal rules.Refusal, step Step, uncertainty draft.Uncertainty) string {
	switch {
	case w.Mode == Warn || w.Mode == "":
		return "The plan goes on because plan_checks is \"warn\" or not known yet." + applyEnforces
	case refusal.Reason == plan.Competing && step.Action == plan.Keep && step.mayBeCleanup:
		return "This is a warning because, with the provider block in a test file, a test's cleanup cannot be told from its last plan."
	case refusal.Reason == plan.Competing && uncertainty != draft.Incomplete, curable(refusal.Reason) && step.Action != plan.Destroy:
		return uncertaintyNotes[uncertainty]
	default:
		return ""
	}
}
