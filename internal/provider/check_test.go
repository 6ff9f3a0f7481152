package provider_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"sync"
	"testing"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"
	"terraform-provider-hierarchy/internal/tftest"
)

// checked is what check says of a saved plan.
type checked struct {
	Changes []struct {
		Address, Verdict string
		Actions          []string
	}
}

// completions counts, for each address, the steps that an apply finished.
func completions(result tftest.Result) map[string]int {
	counts := map[string]int{}
	for line := range strings.Lines(result.Stdout) {
		var event struct {
			Type string
			Hook struct{ Resource struct{ Addr string } }
		}
		if json.Unmarshal([]byte(line), &event) == nil && event.Type == "apply_complete" {
			counts[event.Hook.Resource.Addr]++
		}
	}
	return counts
}

func TestAccCheckAgreesWithApply(t *testing.T) {
	tftest.RequireAcceptance(t)
	t.Parallel()
	var (
		mu     sync.Mutex
		counts = map[string]int{}
	)
	t.Cleanup(func() { t.Log(counts) })
	for seed, end := soak.Seeds(t, 3, 300); seed < end; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			w := tftest.New(t, pgtest.SQLite(t))
			h := newHistory(rand.New(rand.NewPCG(seed, 1)), w)
			h.unordered = pick(h, 0, 0.5, 1)
			for version := 1; version <= 5; version++ {
				configure(w, h.next()...)
				if w.Plan(warn, "-out=tfplan").Status != 0 {
					return // Its refresh was denied, so there is no plan.
				}
				w.Write("plan.json", w.Terraform("show", "-json", "tfplan").OK().Stdout)
				var found checked
				said := w.CLI("check", "plan.json", "--json")
				if err := json.Unmarshal([]byte(said.Stdout), &found); err != nil || said.Has("is not the plan's") {
					t.Fatal(err, said.Stdout, said.Stderr)
				}
				applied := w.Terraform("apply", "-json", "tfplan")
				finished := completions(applied)
				for _, c := range found.Changes {
					done := finished[c.Address] == len(c.Actions)
					// A change is allowed on its own merits, though one that it waits for is unknown.
					if c.Verdict == "allowed" && !done && !h.unknowns || c.Verdict == "refused" && done || c.Verdict == "unknown" && !h.unknowns && done {
						t.Fatalf("version %d: %s is %s, but done is %t:\n%s\n%s\n%s", version, c.Address, c.Verdict, done, w.CLI("check", "plan.json").Stdout, runOf(t, applied).errors, w.Read("main.tf"))
					}
					mu.Lock()
					counts[fmt.Sprintf("%s, done %t", c.Verdict, done)]++
					mu.Unlock()
				}
				if applied.Status != 0 {
					return
				}
			}
		})
	}
}

func checkPlan(w *workspace, arguments ...string) tftest.Result {
	w.Plan(append(arguments, warn, "-out=tfplan")...).OK()
	w.Write("plan.json", w.Terraform("show", "-json", "tfplan").OK().Stdout)
	return w.CLI("check", "plan.json")
}

// failsCheck looks at standard output, where the report is.
func failsCheck(t *testing.T, result tftest.Result, texts ...string) {
	t.Helper()
	expectEqual(t, "the exit status", fmt.Sprint(result.Status), "1")
	result.Status = 0
	result.OK(texts...)
}

func TestAccCheckFindsWhatThePlanLeavesToApply(t *testing.T) {
	const createFirst = "lifecycle { create_before_destroy = true }"
	tftest.Run(t, func(t *testing.T, w *workspace) {
		grant := member("bob", theOrg, "folderAdmin", bob)
		configure(w, twoFolders, grant, folder("Team", theEngineering, byBob))
		failsCheck(t, checkPlan(w), "works only in some orders", "Add depends_on = [hierarchy_organization_iam_member.bob] to hierarchy_folder.team")

		blocks := []string{org, grant, folder("Engineering", theOrg), folder("Finance", theOrg, createFirst), project("web", theFinance), folder("Team", theEngineering)}
		configure(w, blocks...)
		checkPlan(w).OK("Pass. 6 changes judged: 6 allowed")
		w.Terraform("apply", "tfplan").OK()
		failsCheck(t, checkPlan(w, "-replace="+theFinance), "[name_taken]")

		w.Terraform("taint", theEngineering).OK()
		failsCheck(t, checkPlan(w), "[not_empty]")
		w.Terraform("untaint", theEngineering).OK()

		// Only the state says that Finance is destroyed after its project has left.
		configure(w, org, grant, folder("Engineering", theOrg), project("web", theEngineering), folder("Team", theEngineering))
		checkPlan(w).OK("Pass. 2 changes judged: 2 allowed")
		state := w.Read("terraform.tfstate")
		w.Write("terraform.tfstate", "")
		w.Write("later.tf", folder("Later", theOrg))
		w.CLI("check", "tfplan").OK("Pass. 2 changes judged: 2 allowed").Lacks("is not the plan's")
		w.Write("terraform.tfstate", state)
		w.Terraform("apply", "tfplan").OK()
	})
}

// Each expression gives a folder's name. Hidden in the plan, it must be worked out to the same.
func TestAccCheckEvaluatesAsTerraformDoes(t *testing.T) {
	expressions := []string{
		`coalesce("", null, "first")`, `lookup({ a = "map" }, "b", "fallback")`, `lookup(tomap({ a = "x" }), "b", 1234)`,
		`replace("a.b.c", "/[.]/", "-")`, `replace("a.b.c", ".", "_")`, `"len-${length("äöü")}-${length({ a = 1 })}"`,
		`"at-${index(["a", "b"], "b")}"`, `"all-${alltrue([true, "true"])}-${alltrue([true, null])}-${anytrue([])}"`,
		`one(["only"])`, `basename(dirname("a/folder/c"))`, `format("%s-%03d", "n", 7)`, `join("-", formatlist("%sx", ["a", "b"]))`,
		`"has-${startswith("ab", "a")}-${strcontains("ab", "c")}"`, `try(var.settings.missing, var.settings.tier)`,
		`yamldecode(file("${path.module}/a.yaml")).name`, `replace(join("-", fileset(".", "**/*.yaml")), "/[./]/", "")`,
		`templatefile("name.tpl", { n = 2 })`, `"set-${join("", [for k, v in toset(["b", "a"]) : k])}"`,
	}
	tftest.Run(t, func(t *testing.T, w *workspace) {
		w.Write("a.yaml", "name: from yaml")
		w.Write("name.tpl", "%{ for i in range(n) }part${i}%{ endfor ~}")
		blocks := []string{org, "variable \"settings\" {\n type = object({ tier = optional(string, \"gold\") })\n default = {}\n}"}
		for i, expression := range expressions {
			blocks = append(blocks, block("folder", fmt.Sprint("f", i), "parent = "+nameOf(theOrg), "display_name = "+expression))
		}
		configure(w, blocks...)
		checkPlan(w).OK().Lacks("is not the plan's")
		names := regexp.MustCompile(`("after":\{[^{}]*)"display_name":"[^"]*",([^{}]*\},"after_unknown":\{)`)
		hidden := names.ReplaceAllString(w.Read("plan.json"), `$1$2"display_name":true,`)
		expectEqual(t, "the names hidden", fmt.Sprint(strings.Count(hidden, `"display_name":true`)), fmt.Sprint(len(expressions)))
		w.Write("hidden.json", hidden)
		expectEqual(t, "the report", w.CLI("check", "hidden.json", "--json").OK().Stdout, w.CLI("check", "plan.json", "--json").OK().Stdout)
	})
}
