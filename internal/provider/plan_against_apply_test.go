package provider_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"
	"terraform-provider-hierarchy/internal/tftest"
)

// run is what one Terraform command said.
type run struct {
	// refused lists the addresses with an error, and destroying those whose destroy failed.
	refused, destroying []string
	errors, warnings    string
}

func runOf(t *testing.T, result tftest.Result) (r run) {
	for line := range strings.Lines(result.Stdout) {
		var event struct {
			Type       string
			Diagnostic struct{ Severity, Summary, Detail, Address string }
			Hook       struct {
				Action   string
				Resource struct{ Addr string }
			}
		}
		if json.Unmarshal([]byte(line), &event) != nil {
			t.Fatalf("not JSON: %s", line)
		}
		switch d := event.Diagnostic; {
		case event.Type == "apply_errored" && event.Hook.Action == "delete":
			r.destroying = append(r.destroying, event.Hook.Resource.Addr)
		case d.Severity == "error":
			r.refused, r.errors = append(r.refused, d.Address), r.errors+d.Summary+": "+d.Detail+"\n"
		case d.Severity == "warning":
			r.warnings += d.Summary + "\n"
		}
	}
	return r
}

// classify compares a plan with an apply that was not stopped by one. It
// returns "" for a disagreement that the guide's list of what only apply can
// find does not cover.
func classify(planned, applied run, h *history) string {
	switch {
	case planned.refused == nil && applied.refused == nil:
		return "accepted by both"
	case planned.refused != nil && applied.refused == nil:
		return ""
	case planned.refused != nil && (h.destroys || h.unknowns || planned.refused[0] == applied.refused[0]):
		return "refused by both"
	case planned.refused != nil:
		return ""
	case strings.Contains(applied.errors, "is not empty"):
		return "missed, as listed: not empty"
	case applied.destroying != nil && strings.Contains(applied.errors, "Permission denied"):
		return "missed, as listed: a destroy's permission comes or goes in the same plan"
	case h.destroys && (strings.Contains(planned.warnings, "A destroy removes access") || strings.Contains(planned.warnings, "removes the access that it needs")):
		return "missed, as listed: a destroy takes a permission away, and the plan warned"
	case h.destroys && strings.Contains(applied.errors, "no administrator"):
		return "missed, as listed: a destroy takes the other administrator away"
	case h.unknowns:
		return "missed, as listed: an unknown value"
	default:
		return ""
	}
}

// Each history is a configuration and later versions of it. It ends at the
// first apply that fails, which leaves a state that no version describes.
func TestAccPlanAgreesWithApply(t *testing.T) {
	tftest.RequireAcceptance(t)
	t.Parallel()
	var (
		mu     sync.Mutex
		counts = map[string]int{}
	)
	t.Cleanup(func() {
		var lines []string
		for outcome, count := range counts {
			lines = append(lines, fmt.Sprintf("%s: %d", outcome, count))
		}
		slices.Sort(lines)
		t.Log("\n" + strings.Join(lines, "\n"))
	})
	for seed, end := soak.Seeds(t, 4, 450); seed < end; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			w := tftest.New(t, pgtest.SQLite(t))
			h := newHistory(rand.New(rand.NewPCG(seed, 0)), w)
			for version := 1; version <= 5; version++ {
				configure(w, h.next()...)
				arguments := []string{"-json", fmt.Sprint("-refresh=", h.chance(0.4)), fmt.Sprint("-parallelism=", pick(h, 1, 10))}
				w.Env = []string{"TF_CLI_ARGS="}
				planned, applied := runOf(t, w.Plan(arguments...)), runOf(t, w.Apply(append(arguments, warn)...))
				if strings.Contains(applied.errors, "which is needed to read") {
					// It failed in its refresh, before any change, so it says nothing of the plan's verdict on them.
					arguments[1] = stale
					planned, applied = runOf(t, w.Plan(arguments...)), runOf(t, w.Apply(append(arguments, warn)...))
				}
				outcome := classify(planned, applied, h)
				if outcome == "" || slices.Contains(applied.refused, "") && applied.destroying == nil && !h.destroys {
					t.Fatalf("version %d %v:\nthe plan refused %v: %s\nand warned: %s\nthe apply refused %v: %s\n%s",
						version, arguments, planned.refused, planned.errors, planned.warnings, applied.refused, applied.errors, w.Read("main.tf"))
				}
				mu.Lock()
				counts["configurations"]++
				counts[outcome]++
				mu.Unlock()
				if applied.refused != nil {
					return
				}
			}
		})
	}
}
