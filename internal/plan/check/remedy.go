package check

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
)

// maxRacingSteps is the most steps among which a missing dependency is looked for.
const maxRacingSteps = 12

const whichFails = "\n\nWhich change fails depends on the order."

// reportRace reports a call that fails in some orders, and what would rule those out.
func (j *judgement) reportRace(c *call) {
	refusal := c.tried.failure.refusals[0]
	remedy := j.findRemedy(c)
	if kind := kindOf(refusal.Reason); remedy == nil && (kind == KindNameTaken || kind == KindLimit) {
		j.reportRefusals(c, c.tried.failure.refusals, whichFails)
		return
	}
	fact, _, _ := strings.Cut(refusal.Detail, "\n\n")
	summary, detail := string(c.Address)+" works only in some orders", "In one that Terraform may take: "+fact
	if c.keeps != nil {
		summary, detail = refusal.Summary+" in some orders", refusal.Detail
	}
	f := c.finding(KindOrder, summary, detail)
	if remedy == nil {
		f.Detail += "\n\nApply these in separate steps:" + rules.Bullets(addressesOf(c.tried.racing))
	}
	for _, e := range remedy {
		dependent, dependency := j.asDependsOn(e)
		f.Detail += "\n\n" + describeRemedy(e, dependent, dependency)
		if dependent == nil {
			continue
		}
		if f.DependsOn == nil { // The finding is where the line is to be added.
			f = dependent.finding(KindOrder, f.Summary, f.Detail)
		}
		if f.Address == Optional(dependent.Address) && !slices.Contains(f.DependsOn, dependency.Block) {
			f.DependsOn = append(f.DependsOn, dependency.Block)
		}
	}
	f.Permission = refusal.Missing().Permission
	j.findings = append(j.findings, f)
}

func addressesOf(calls []*call) []string {
	addresses := make([]string, len(calls))
	for i, c := range calls {
		addresses[i] = string(c.Address)
	}
	return iam.SortedSet(addresses)
}

func describeRemedy(e edge, dependent, dependency *Resource) string {
	describe := func(step *Step) string {
		if step.destroys() {
			return "the destroy of " + string(step.resource.Address)
		}
		return string(step.resource.Address)
	}
	text := fmt.Sprintf("Nothing makes %s wait for %s.", describe(e.then), describe(e.first))
	switch {
	case dependent == nil && e.first.destroys() && e.first.resource.Apply == nil && e.then.resource.Prior == nil:
		return text + " If the block was renamed, add a moved block. Otherwise apply the two in separate steps."
	case dependent == nil:
		return text + " No depends_on can, so apply the two in separate steps."
	case e.then.destroys():
		return text + fmt.Sprintf(" Destroys go against the dependencies in the state, so add depends_on = [%s] to %s, and apply that before removing either.", dependency.Block, dependent.Block)
	case moduleOf(dependent.Block) != moduleOf(dependency.Block):
		return text + fmt.Sprintf(" Make %s depend on %s, with a depends_on between their modules or through an output.", dependent.Block, dependency.Block)
	default:
		within := strings.TrimPrefix(string(dependency.Block), moduleOf(dependency.Block))
		return text + fmt.Sprintf(" Add depends_on = [%s] to %s.", within, dependent.Block)
	}
}

// moduleOf returns all of a block's address but its type and name.
func moduleOf(block Address) string {
	parts := strings.SplitAfter(string(block), ".")
	return strings.Join(parts[:max(0, len(parts)-2)], "")
}

// asDependsOn returns the resources between which a depends_on would make an edge, or nil.
func (j *judgement) asDependsOn(e edge) (dependent, dependency *Resource) {
	first, then := e.first.resource, e.then.resource
	switch {
	case first.Block == then.Block:
		return nil, nil
	case e.first.destroys() && e.then.destroys():
		return first, then
	case e.then.destroys(), first.Apply == nil:
		return nil, nil
	case e.first.destroys() && (!j.Order.before(e.first.Vertex, first.Apply.Vertex) || j.Order.before(e.then.Vertex, first.Apply.Vertex)):
		return nil, nil
	default:
		return then, first
	}
}

// findRemedy returns few edges with which a call never fails, nor one that they join, or nil.
func (j *judgement) findRemedy(c *call) []edge {
	// The later calls of its step may race with yet others.
	failing, racing := []*call{c}, c.tried.racing
	for i := 0; c.keeps == nil && i < len(c.step.calls); i++ {
		if later := c.step.calls[i]; later.position > c.position && later.tried.seen.has(fails) {
			failing, racing = append(failing, later), slices.Concat(racing, later.tried.racing)
		}
	}
	if len(racing) > maxRacing {
		return nil
	}
	var steps []*Step
	for _, other := range racing {
		if other.keeps == nil && !slices.Contains(steps, other.step) {
			steps = append(steps, other.step)
		}
	}
	mends := func(extra ...edge) bool { return j.mends(failing, racing, extra) }
	var into, outOf, between []edge
	for _, first := range steps {
		for _, then := range steps {
			switch e := (edge{first, then}); {
			case first == then || j.ordered(first.calls[0], then.calls[0]):
			case then == c.step:
				into = append(into, e)
			case first == c.step:
				outOf = append(outOf, e)
			case len(steps) <= maxRacingSteps:
				between = append(between, e)
			}
		}
	}
	singles := slices.Concat(into, outOf, between)
	inexpressible := func(e edge) int {
		if dependent, _ := j.asDependsOn(e); dependent == nil {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(singles, func(a, b edge) int { return inexpressible(a) - inexpressible(b) })
	for _, e := range singles {
		if mends(e) {
			return []edge{e}
		}
	}
	for _, all := range [][]edge{into, outOf} {
		if len(all) < 2 || !mends(all...) {
			continue
		}
		for i := len(all) - 1; i >= 0; i-- {
			if fewer := slices.Delete(slices.Clone(all), i, i+1); len(fewer) > 0 && mends(fewer...) {
				all = fewer
			}
		}
		return all
	}
	return nil
}

// mends reports whether edges keep some calls from failing. The others that they join may race on, but must still be able to work.
func (j *judgement) mends(failing, racing []*call, extra []edge) bool {
	joined := slices.DeleteFunc(slices.Clone(racing), func(other *call) bool {
		return other.keeps != nil || !slices.ContainsFunc(extra, func(e edge) bool { return e.first == other.step || e.then == other.step })
	})
	until := func(target *call, found outcome) trial {
		return j.try(search{target: target, extra: extra, with: func(*call) []*call { return joined }, enough: func(t *trial) bool { return t.seen.has(found) }})
	}
	for _, c := range failing {
		if t := until(c, fails); t.seen.has(fails) || !t.complete || !t.seen.has(succeeds|uncertain) {
			return false
		}
	}
	return !slices.ContainsFunc(joined, func(other *call) bool {
		return !slices.Contains(failing, other) && !until(other, succeeds|uncertain).seen.has(succeeds|uncertain)
	})
}
