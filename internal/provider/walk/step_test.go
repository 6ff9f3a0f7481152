package walk_test

import (
	"fmt"
	"testing"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/provider/walk"
)

// Allocations stand in for time, which a test cannot measure reliably.
func TestPlanStepCostsTheSameLateInAPlan(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	pass, count := walk.New(t.Context(), walk.Config{Engine: w.Engine, Principal: enginetest.Admin, Mode: walk.Enforce}), 0
	planTwo := func() {
		count++
		id := fmt.Sprint("project-", count)
		for _, change := range []rules.Change{
			rules.CreateProject{ID: id, Parent: w.Org},
			rules.ChangePolicy{Target: tree.Project.Name(id), Next: enginetest.Part(rules.OneBinding, iam.Owner, enginetest.Ann)},
		} {
			if verdict, err := pass.Plan(t.Context(), walk.Step{Step: plan.Step{Action: plan.Create, Change: change}}); err != nil || verdict.Errors != nil {
				t.Fatal(err, verdict.Errors)
			}
		}
	}
	early := testing.AllocsPerRun(50, planTwo)
	for range 1000 {
		planTwo()
	}
	if late := testing.AllocsPerRun(50, planTwo); late > early*1.1 {
		t.Fatalf("a step makes %v allocations early in a plan, and %v late", early, late)
	}
}
