package walk

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/soak"
)

// order is a sequence of steps, by index.
type order []int

func permutations(of order) []order {
	if len(of) <= 1 {
		return []order{of}
	}
	var all []order
	for i, first := range of {
		for _, rest := range permutations(slices.Delete(slices.Clone(of), i, i+1)) {
			all = append(all, append(order{first}, rest...))
		}
	}
	return all
}

// stepsThat keeps those of an order's steps that have one of the actions.
func (s *scenario) stepsThat(of order, actions ...plan.Action) order {
	return slices.DeleteFunc(slices.Clone(of), func(i int) bool { return !slices.Contains(actions, s.steps[i].Action) })
}

func (s *scenario) walkOn(m *memory, mode Mode) *Walk {
	w := New(context.Background(), Config{Principal: caller, Mode: mode})
	w.engine = m
	return w
}

// applyIn returns the store afterwards, and why the order does not work.
func (s *scenario) applyIn(o order) (*access.View, error) {
	m := s.store.copy()
	w := s.walkOn(m, Enforce)
	for _, i := range o {
		if _, err := w.Apply(context.Background(), s.steps[i].Instance, s.steps[i].Change); err != nil {
			return nil, err
		}
	}
	view := m.view()
	for _, step := range s.steps {
		if change, ok := step.Change.(rules.ChangePolicy); ok && change.Next != nil {
			if at := view.Active(change.Target); at == nil || len(change.Next.Grants().Without(at.Policy())) > 0 {
				return view, errors.New("a declared grant is lost")
			}
		}
	}
	return view, nil
}

// planned is what a plan said, up to its first error.
type planned struct {
	errors, warnings []string
	// prefix are the steps up to and including the refused one.
	prefix order
}

func (s *scenario) planIn(t *testing.T, o order, mode Mode) (p planned) {
	w := s.walkOn(s.store, mode)
	w.plan.Add(&plan.Entry{Declaration: &plan.Declaration{}})
	for _, step := range s.steps {
		if declaration, grants := plan.Declare(step.Change); grants && step.Action != plan.Destroy {
			w.plan.Add(&plan.Entry{Declaration: &declaration})
		}
	}
	for _, i := range o {
		verdict, err := w.Plan(t.Context(), Step{Step: s.steps[i]})
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range verdict.Warnings {
			p.warnings = append(p.warnings, d.Summary)
		}
		for _, d := range verdict.Errors {
			p.errors = append(p.errors, d.Summary)
		}
		if p.prefix = append(p.prefix, i); p.errors != nil {
			break
		}
	}
	return p
}

// couldBeDependencies reports whether a plan in this order looks just like one
// whose dependencies make every apply work: creates and updates in the order
// planned, and destroys in some order of their own, before the updates.
func (s *scenario) couldBeDependencies(plannedIn order, applies []order, failures map[string]error) bool {
	changes := s.stepsThat(plannedIn, plan.Create, plan.Update)
	return slices.ContainsFunc(permutations(s.stepsThat(plannedIn, plan.Destroy)), func(destroys order) bool {
		return s.grantsGoBeforeTheirNodes(destroys) && !slices.ContainsFunc(applies, func(o order) bool {
			destroysFirst := slices.Equal(s.stepsThat(o, plan.Destroy, plan.Update), slices.Concat(destroys, s.stepsThat(changes, plan.Update)))
			return destroysFirst && slices.Equal(s.stepsThat(o, plan.Create, plan.Update), changes) && failures[fmt.Sprint(o)] != nil
		})
	})
}

func (s *scenario) grantsGoBeforeTheirNodes(destroys order) bool {
	deleted := map[tree.Name]bool{}
	for _, i := range destroys {
		switch change := s.steps[i].Change.(type) {
		case rules.DeleteNode:
			deleted[change.Name] = true
		case rules.ChangePolicy:
			if deleted[change.Target] {
				return false
			}
		}
	}
	return true
}

// strictMayRefuse reports whether an error is one of those that strict is for, and is true.
func (s *scenario) strictMayRefuse(summary string, p planned, all order) bool {
	before := s.store.view()
	switch {
	case strings.Contains(summary, "changes who has access"):
		return true
	case strings.Contains(summary, "removes other members"):
		change, _ := s.steps[p.prefix[len(p.prefix)-1]].Change.(rules.ChangePolicy)
		unseen := func(grant iam.Grant) bool {
			return change.Part().Owns(grant) && !change.Next.Grants().Has(grant) && !change.Prior.Grants().Has(grant)
		}
		return slices.ContainsFunc(before.Policy(change.Target).Grants(), unseen) || s.createsBefore(p.prefix)
	case strings.Contains(summary, "would be locked out"):
		// An update that is safe only thanks to another change needs that change, and does not depend on it.
		return s.locksOut(s.stepsThat(all, plan.Create, plan.Update, plan.Destroy)) || s.locksOut(s.stepsThat(p.prefix, plan.Create, plan.Update))
	default:
		return false
	}
}

// createsBefore reports whether the last step could evict what an earlier folder's creator is granted.
func (s *scenario) createsBefore(prefix order) bool {
	return slices.ContainsFunc(prefix, func(i int) bool { _, ok := s.steps[i].Change.(rules.CreateFolder); return ok })
}

func (s *scenario) locksOut(o order) bool {
	after, _ := s.applyIn(o)
	return after != nil && slices.ContainsFunc(s.steps, func(step plan.Step) bool {
		return slices.ContainsFunc(rules.Caller{View: s.store.view(), Principal: caller}.Judge(step.Change).NeededToManage, func(need rules.Need) bool {
			return after.Active(need.Resource) != nil && !after.Holds(caller, need.Permission, need.Resource)
		})
	})
}

// revokedGrantStays finds a destroyed resource's grant that nothing declares, and that is not the only administrator's.
func (s *scenario) revokedGrantStays(after *access.View) bool {
	declared := map[rules.PlacedGrant]bool{}
	var revoked []rules.PlacedGrant
	for _, step := range s.steps {
		if change, ok := step.Change.(rules.ChangePolicy); ok {
			for _, grant := range change.Part().Grants().Grants() {
				placed := rules.PlacedGrant{Resource: change.Target, Grant: grant}
				if declared[placed] = declared[placed] || change.Next != nil; change.Next == nil {
					revoked = append(revoked, placed)
				}
			}
		}
	}
	administrators := iam.NewPolicy(rules.AsOperator(after).Administrators(org)...)
	return slices.ContainsFunc(revoked, func(g rules.PlacedGrant) bool {
		last := g.Resource == org && len(administrators.Grants()) == 1 && administrators.Has(g.Grant)
		return !declared[g] && !last && after.Active(g.Resource) != nil && after.Policy(g.Resource).Has(g.Grant)
	})
}

func (s *scenario) hasCompetingResources() bool {
	for i, step := range s.steps {
		for _, other := range s.steps[:i] {
			a, isPolicy := step.Change.(rules.ChangePolicy)
			if b, too := other.Change.(rules.ChangePolicy); isPolicy && too && compete(a, b) {
				return true
			}
		}
	}
	return false
}

// judge plans a scenario in many orders and applies it in every one, and returns what kind it is.
func (s *scenario) judge(t *testing.T, all order) string {
	applies, failures := permutations(s.stepsThat(all, plan.Create, plan.Update, plan.Destroy)), map[string]error{}
	var failure error
	for _, o := range applies {
		after, err := s.applyIn(o)
		if failures[fmt.Sprint(o)] = err; err != nil {
			failure = fmt.Errorf("the apply order %v fails: %w", o, err)
		} else if s.revokedGrantStays(after) {
			t.Fatalf("after the apply order %v, a revoked grant stays\n%s", o, s)
		}
	}
	const planOrders = 12
	kind := "every order works"
	for range planOrders {
		o := order(s.Perm(len(all)))
		enforced, strict := s.planIn(t, o, Enforce), s.planIn(t, o, Strict)
		expect := func(holds bool, what string) {
			if !holds {
				t.Fatalf("planned in the order %v, %s.\nenforce: %+v\nstrict: %+v\n%v\n%s", o, what, enforced, strict, failure, s)
			}
		}
		silent := enforced.errors == nil && enforced.warnings == nil
		switch {
		case s.hasCompetingResources():
			kind = "competing resources"
			expect(enforced.errors != nil, "resources that undo each other pass")
		case failure == nil:
			expect(enforced.errors == nil, "a plan that works in every order is refused")
			for _, summary := range strict.errors {
				expect(s.strictMayRefuse(summary, strict, all), "strict refuses a plan that works in every order")
			}
		case s.couldBeDependencies(o, applies, failures):
			kind = "some order fails, and dependencies could mend that"
			var refusals rules.Refusals
			expect(!silent || !errors.As(failure, &refusals) || !refusals.Has(rules.Taken), "a reused name passes in silence")
		default:
			if kind == "every order works" {
				kind = "some order fails"
			}
			expect(!silent, "it passes in silence")
			expect(strict.errors != nil, "strict passes it")
		}
	}
	return kind
}

// Where some apply order fails or loses a declared grant, no plan order is
// silent and strict refuses. Where every order works, none refuses. The one
// exception is a change that needs another and does not depend on it.
func TestVerdictDoesNotDependOnTheOrderOfUnrelatedSteps(t *testing.T) {
	t.Parallel()
	const mostChanges = 5
	counts := map[string]int{}
	for seed, end := soak.Seeds(t, 150, 10_000); seed < end; seed++ {
		for attempt := uint64(0); ; attempt++ {
			s := newScenario(seed<<16 + attempt)
			all := order(slices.Sorted(slices.Values(s.Perm(len(s.steps)))))
			// A plan of which no order works only tests the rules, so most of those are passed over.
			changes := s.stepsThat(all, plan.Create, plan.Update, plan.Destroy)
			if len(changes) > mostChanges || len(all) < 2 || seed%8 != 0 && !slices.ContainsFunc(permutations(changes), func(o order) bool { view, _ := s.applyIn(o); return view != nil }) {
				continue
			}
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { counts[s.judge(t, all)]++ })
			break
		}
	}
	t.Log(counts)
}
