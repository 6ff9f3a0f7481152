package walk

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// Mode is how a plan treats what it finds. Apply enforces the rules in every mode.
type Mode string

// The modes.
const (
	// Enforce refuses what apply would.
	Enforce Mode = "enforce"
	// Warn only warns of it.
	Warn Mode = "warn"
	// Strict also refuses lost access, eviction and lockout.
	Strict Mode = "strict"
)

// Modes lists the modes.
func Modes() []Mode { return []Mode{Enforce, Warn, Strict} }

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

// diagnose sorts what a plan found into errors and warnings. incomplete is
// true if other aliases may have planned what it did not see.
func (m Mode) diagnose(found plan.Verdict, action plan.Action, incomplete bool) Verdict {
	verdict := Verdict{Node: found.Node}
	for _, refusal := range found.Refusals {
		d := Diagnostic{Message: refusal.Message}
		if revoked, denied := found.Revoked[refusal.Missing()]; revoked {
			d = d.withNote("An earlier change in this plan takes that permission away. Apply this change first, or make that one depend on it.")
		} else if denied {
			d = d.withNote("If this plan grants it, name that grant in this resource's depends_on.")
		}
		switch {
		case m == Warn || m == "":
			verdict.Warnings = append(verdict.Warnings, d.withNote("The plan goes on because plan_checks is \"warn\" or not known yet. Apply enforces the rules."))
		case incomplete && curable(refusal.Reason) && action != plan.Destroy:
			verdict.Warnings = append(verdict.Warnings, d.withNote("This is a warning because the plan cannot see all that its other provider aliases change: "+
				"either one does not know its store yet, or they cannot share a file in the temporary folder. Apply enforces the rules."))
		default:
			verdict.Errors = append(verdict.Errors, d)
		}
	}
	if len(verdict.Errors) > 0 {
		return verdict // What a refused change would have done is beside the point.
	}
	for _, notice := range found.Notices {
		if d := (Diagnostic{Message: notice.Message}); m == Strict && !incomplete && slices.Contains([]rules.Concern{plan.LostAccess, rules.Eviction, plan.Lockout}, notice.Concern) {
			verdict.Errors = append(verdict.Errors, d.withNote("This is an error because plan_checks is \"strict\"."))
		} else {
			verdict.Warnings = append(verdict.Warnings, d)
		}
	}
	return verdict
}
