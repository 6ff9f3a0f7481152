package check_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/soak"
)

// ending is what became of one resource, over all orders.
type ending struct{ done, undone, failed, lost bool }

// applying is an apply part of the way through. It shares nothing with the package but the rules.
type applying struct {
	*generated
	view *access.View
	// next is each resource's next call, or -1 once one has failed.
	next    []int
	retries []int
}

func stepOf(r *check.Resource) *check.Step { return cmp.Or(r.Apply, r.Destroy) }

func (a applying) isDone(i int) bool { return a.next[i] == len(stepOf(a.resources[i]).Calls) }

func (a applying) judge(i int, change rules.Change) *rules.Result {
	r := a.resources[i]
	if removal, ok := change.(rules.ChangePolicy); ok && !a.google {
		for k, other := range a.resources {
			if a.isDone(k) && other.Alias == r.Alias && other.Subject == r.Subject {
				removal.Spared = removal.Spared.Edit(nil, other.Declares.Grants().Grants())
			}
		}
		change = removal
	}
	return rules.Caller{View: a.view, Principal: r.Principal, MayRemoveLastAdministrator: a.google}.Judge(change)
}

// call makes a resource's next call.
func (a applying) call(i int) applying {
	call := stepOf(a.resources[i]).Calls[a.next[i]]
	change := call.Change
	if change == nil {
		change = call.Uses[0]
	}
	result := a.judge(i, change)
	if a.next = slices.Clone(a.next); len(result.Refusals) > 0 {
		a.next[i] = -1
		return a
	}
	a.next[i]++
	a.view = a.view.With(&result.Writes)
	if result.Kept != nil {
		a.retries = append(slices.Clip(a.retries), i)
	} else if len(result.Writes.Nodes) == 0 && a.resources[i].Subject != "" && !isNodeChange(change) {
		a.retries = slices.DeleteFunc(slices.Clone(a.retries), func(k int) bool {
			if a.resources[k].Alias != a.resources[i].Alias {
				return false
			}
			removal := stepOf(a.resources[k]).Calls[0].Change
			if plan.Recreates(change, removal) {
				return true
			}
			again := a.judge(k, removal)
			if len(again.Refusals) == 0 {
				a.view = a.view.With(&again.Writes)
			}
			return len(again.Refusals) > 0 || again.Kept == nil
		})
	}
	return a
}

func isNodeChange(change rules.Change) bool {
	switch change.(type) {
	case rules.UpdateFolder, rules.UpdateProject, rules.DeleteNode:
		return true
	default:
		return false
	}
}

func (a applying) tryEveryOrder(endings []ending) {
	finished := true
	for i := range a.resources {
		waits := slices.ContainsFunc(a.edges, func(edge [2]check.Vertex) bool { return int(edge[1]) == i && !a.isDone(int(edge[0])) })
		if a.next[i] >= 0 && !a.isDone(i) && !waits {
			finished = false
			a.call(i).tryEveryOrder(endings)
		}
	}
	for i, r := range a.resources {
		if e := &endings[i]; finished {
			e.done, e.undone, e.failed = e.done || a.isDone(i), e.undone || !a.isDone(i), e.failed || a.next[i] < 0
			e.lost = e.lost || a.isDone(i) && a.view.Active(r.Subject) != nil && len(r.Declares.Grants().Without(a.view.Policy(r.Subject))) > 0
		}
	}
}

func (g *generated) endings(v *access.View) []ending {
	endings := make([]ending, len(g.resources))
	applying{generated: g, view: v, next: make([]int, len(g.resources))}.tryEveryOrder(endings)
	return endings
}

// rightVerdicts has two for a change that is never tried, and for one that is made but whose grant may not last.
func (e ending) rightVerdicts() []check.ChangeVerdict {
	switch {
	case !e.done && e.failed:
		return []check.ChangeVerdict{check.Refused}
	case !e.done:
		return []check.ChangeVerdict{check.Unknown, check.Refused}
	case e.undone:
		return []check.ChangeVerdict{check.DependsOnOrder}
	case e.lost:
		return []check.ChangeVerdict{check.Allowed, check.DependsOnOrder}
	default:
		return []check.ChangeVerdict{check.Allowed}
	}
}

func TestVerdictsEqualThoseOfTryingEveryOrder(t *testing.T) {
	t.Parallel()
	h, counts, remedies := newHierarchy(t), map[check.ChangeVerdict]int{}, 0
	h.View(func(v *access.View) error {
		for seed, end := soak.Seeds(t, 300, 10_000); seed < end; seed++ {
			g := generate(h, seed, admin, admin, admin, ann, bob)
			report, endings := judge(t, v, g.plan()), g.endings(v)
			for i, change := range report.Changes {
				counts[change.Verdict]++
				if right := endings[i].rightVerdicts(); !slices.Contains(right, change.Verdict) {
					t.Fatalf("seed %d: %s is %s, but should be %s:\n%s\n%+v", seed, change.Address, change.Verdict, right, g, report.Findings)
				}
				if (endings[i].undone || endings[i].lost) && report.Verdict != check.Fail {
					t.Fatalf("seed %d: %s ends as %+v, but the verdict is %s:\n%s", seed, change.Address, endings[i], report.Verdict, g)
				}
			}
			remedies += tryRemedy(t, g, v, report, endings)
		}
		return nil
	})
	t.Log(counts, ", and", remedies, "depends_on that settle the order")
	if counts[check.Allowed] == 0 || counts[check.Refused] == 0 || counts[check.DependsOnOrder] == 0 || remedies == 0 {
		t.Error("the generator does not make every case")
	}
}

// tryRemedy adds the depends_on that the only finding of a plan names, after which nothing may fail.
func tryRemedy(t *testing.T, g *generated, v *access.View, report *check.Report, before []ending) (tried int) {
	failures := slices.DeleteFunc(slices.Clone(report.Findings), func(f check.Finding) bool { return f.Severity != check.Error })
	if len(failures) != 1 || len(failures[0].DependsOn) != strings.Count(failures[0].Detail, "Nothing makes") || failures[0].DependsOn == nil {
		return 0
	}
	find := func(address check.Address) *check.Resource {
		return g.resources[slices.IndexFunc(g.resources, func(r *check.Resource) bool { return r.Address == address })]
	}
	for _, address := range failures[0].DependsOn {
		dependent, dependency := find(check.Address(failures[0].Address)), find(address)
		if dependent.Destroy != nil {
			dependent, dependency = dependency, dependent
		}
		g.edges = append(g.edges, [2]check.Vertex{stepOf(dependency).Vertex, stepOf(dependent).Vertex})
	}
	for i, after := range g.endings(v) {
		if after.undone {
			t.Fatalf("%s ends as %+v, and with the depends_on of %+v as %+v:\n%s", g.resources[i].Address, before[i], failures[0], after, g)
		}
	}
	return 1
}

func TestTheRolesNeededAreEnoughAndNoneIsSpare(t *testing.T) {
	t.Parallel()
	const newcomer = iam.Member("serviceAccount:ci@ops.iam.gserviceaccount.com")
	h, tried := newHierarchy(t), 0
	h.View(func(v *access.View) error {
		granting := func(grants []rules.PlacedGrant) *access.View {
			writes := &store.Writes{}
			for _, g := range grants {
				writes.Policies = append(writes.Policies, store.PolicyEdit{Resource: g.Resource, Add: []iam.Grant{g.Grant}})
			}
			return v.With(writes)
		}
		var everything []rules.PlacedGrant
		for _, name := range slices.Concat(h.folders, []tree.Name{h.Org, h.project}) {
			for _, role := range iam.BuiltinNames() {
				if rules.GrantableOn(role, name.Kind()) == nil {
					everything = append(everything, grant(name, role, newcomer))
				}
			}
		}
		for seed, end := soak.Seeds(t, 500, 10_000); seed < end; seed++ {
			g := generate(h, seed, newcomer)
			var needed []rules.PlacedGrant
			for _, need := range judge(t, v, g.plan()).Needs {
				for _, role := range need.Roles {
					needed = append(needed, grant(need.Resource, role, newcomer))
				}
			}
			if slices.ContainsFunc(needed, g.revokes) {
				continue // The plan takes away the only role that would do, of which the guide warns.
			}
			if found := judge(t, granting(needed), g.plan()); found.Verdict != check.Pass {
				// No role can mend a plan that fails with every role, everywhere.
				if judge(t, granting(everything), g.plan()).Verdict == check.Pass {
					t.Fatalf("seed %d: with %v, the plan gives %+v:\n%s", seed, needed, found.Findings, g)
				}
				continue
			}
			for i := range needed {
				if judge(t, granting(slices.Delete(slices.Clone(needed), i, i+1)), g.plan()).Verdict == check.Pass {
					t.Fatalf("seed %d: of %v, the plan passes without %v:\n%s", seed, needed, needed[i], g)
				}
			}
			tried++
		}
		return nil
	})
	if t.Log(tried, "plans passed with just their needs"); tried == 0 {
		t.Error("no plan passed")
	}
}
