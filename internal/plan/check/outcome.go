package check

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// outcome is what a call comes to in one order or, as a set, in several.
type outcome uint8

const (
	succeeds outcome = 1 << iota
	fails
	uncertain
	// skipped is for a call that is not made, because one that it waits for fails.
	skipped
)

func (o outcome) has(some outcome) bool { return o&some != 0 }

// result is one call judged on one view.
type result struct {
	// change is never nil.
	change *rules.Result
	needs  []need
	// refusals are certain. doubts are why it might fail all the same.
	refusals rules.Refusals
	doubts   []doubt
}

// need is a permission that a call takes, and what it does to access with it.
type need struct {
	rules.Need
	alters iam.GrantChange
}

// doubt is something that is not known, and on which an outcome turns.
type doubt struct {
	summary, detail string
	permission      iam.Permission
}

func (r *result) outcome() outcome {
	switch {
	case len(r.refusals) > 0:
		return fails
	case len(r.doubts) > 0:
		return uncertain
	default:
		return succeeds
	}
}

// firstReason is empty if nothing is refused.
func (r *result) firstReason() rules.Reason {
	if len(r.refusals) == 0 {
		return ""
	}
	return r.refusals[0].Reason
}

func (r *result) doubt(summary, detail string, arguments ...any) {
	r.doubts = append(r.doubts, doubt{summary: summary, detail: fmt.Sprintf(detail, arguments...)})
}

// judge puts a call to the rules, and then sorts what they say into the certain and the doubtful.
func (r *run) judge(c *call) *result {
	made, caller := &result{change: &rules.Result{}}, r.caller(c)
	if c.keeps != nil {
		made.refusals = lostGrants(caller.View, c)
		return made
	}
	if len(c.step.Unknown) > 0 {
		made.doubt("A value is not known until apply", "The value of %s could not be worked out.", strings.Join(c.step.Unknown, " and "))
	}
	if c.Prevented {
		made.refusals = rules.Refusals{{Reason: rules.Protected, Message: rules.NewMessage(rules.FieldProtection,
			string(c.Address)+" is protected from deletion", "Its provider refuses to delete it.")}}
	}
	for _, use := range c.Uses {
		r.j.weigh(c, caller, caller.Judge(use), made)
	}
	if c.Change != nil {
		made.change = caller.Judge(r.sparing(c))
		r.j.weigh(c, caller, made.change, made)
		r.j.doubtPlace(c, caller.View, made)
	}
	return made
}

func (j *judgement) weigh(c *call, caller rules.Caller, judged *rules.Result, made *result) {
	for _, taken := range judged.Needs {
		n := need{taken, judged.Alters}
		made.needs = append(made.needs, n)
		denial := slices.IndexFunc(judged.Refusals, func(refusal rules.Refusal) bool { return refusal.Missing() == taken })
		if why, doubtful := j.doubtPermission(c, caller, n, denial >= 0); doubtful {
			why.permission = taken.Permission
			made.doubts = append(made.doubts, why)
		} else if denial >= 0 {
			made.refusals = append(made.refusals, judged.Refusals[denial])
		}
	}
	for _, refusal := range judged.Refusals {
		missing, isRole := refusal.Details.(rules.RoleMissing)
		switch {
		case refusal.Reason == rules.Denied:
		case isRole && !j.isExact(c.Resource) && j.writers.roles[missing.Role] == nil:
			made.doubt("A custom role is not in the store", "%s If it exists, load its definition.", refusal.Detail)
		case refusal.Reason == rules.OtherOrganization && c.Google && c.Kind == tree.Project && refusal.Field == rules.FieldParent:
			made.doubt("A project moves between organizations", "Google allows that under rules that are not modelled.")
		case refusal.Reason == rules.NotFound && slices.ContainsFunc(c.nodes(), func(name tree.Name) bool { return j.isStandIn(name) && caller.Resolve(name) == nil }):
			made.doubt("A value is not known until apply", "It refers to a node whose id is not known.")
		default:
			made.refusals = append(made.refusals, refusal)
		}
	}
	for _, name := range c.nodes() {
		nothingToDestroy := c.step.destroys() && (j.isExact(c.Resource) || j.created[name] != "")
		if len(judged.Refusals)+len(made.doubts) == 0 && caller.Record(name) == nil && !nothingToDestroy {
			made.doubt("A node is not in the store", "Nothing is known of %s.", iam.Quote(name))
		}
	}
}

func (j *judgement) isStandIn(name tree.Name) bool { return j.StandIns[tree.Number(name.ID())] != "" }

// doubtPermission says why it is not certain that a permission is held or, if the rules deny it, lacked.
func (j *judgement) doubtPermission(c *call, caller rules.Caller, n need, denied bool) (doubt, bool) {
	switch {
	case c.Principal == NoPrincipal:
		return doubt{summary: "No principal is named", detail: "Permissions are listed and not judged. Say who applies the plan with --principal."}, true
	case isUnnamed(c.Principal):
		return doubt{summary: "Who acts is not known", detail: "The principal of its provider configuration could not be worked out. " +
			"For a removed block, only a saved plan says which configuration that is."}, true
	}
	at := caller.Resolve(n.Resource)
	summary := fmt.Sprintf("It is not known whether %s has %s", c.Principal, n.Permission)
	switch {
	case denied:
		gaps := j.gaps(c.Resource, caller.View, n, at)
		return doubt{summary: summary, detail: fmt.Sprintf("No grant that is known gives it on %s, but the store has gaps:%s", at, rules.Bullets(gaps))}, len(gaps) > 0
	case caller.HoldsFor(c.Principal, n.Permission, at.Name, n.alters):
		if assumed := query.AssumedOnTheWay(caller.View, c.Principal, n.Permission, at); assumed != nil && !j.isExact(c.Resource) {
			return doubt{summary: summary, detail: assumed[0].Message}, true
		}
		if other := j.mayBeEvictedBy(c, caller, n, at); other != nil {
			return doubt{summary: summary, detail: fmt.Sprintf("It has it on %s, but %s may take it away first, depending on values that are not known.", at, other.Address)}, true
		}
		return doubt{}, false
	case at.AncestorsUnknown():
		return doubt{summary: summary, detail: fmt.Sprintf("It is needed on %s, whose ancestors are not known.", at)}, true
	default:
		return doubt{summary: summary, detail: fmt.Sprintf("It is needed on %s, and only a grant with values that are not known could give it.", at)}, true
	}
}

// gaps lists what the store does not know that could overturn a denial.
func (j *judgement) gaps(r *Resource, v *access.View, n need, at *access.Node) (gaps []string) {
	if !j.isExact(r) {
		for _, caveat := range v.Caveats(r.Principal, n.Permission, at, v.Request(at, n.alters)) {
			gaps = append(gaps, caveat.Message)
		}
	}
	return gaps
}

// mayBeEvictedBy returns a call with unknown values, if such calls could remove every grant that gives a permission.
func (j *judgement) mayBeEvictedBy(c *call, caller rules.Caller, n need, at *access.Node) (evictor *call) {
	if len(j.writers.vague) == 0 {
		return nil
	}
	for _, grant := range caller.GrantsThatMayGive(n.Permission, at, n.alters) {
		if grant.Uncertain() || grant.Resource == tree.Unknown {
			continue
		}
		if evictor = j.mayEvict(grant, func(other *call) bool { return other != c && !j.before(c, other) }); evictor == nil {
			return nil
		}
	}
	return evictor
}

func (j *judgement) mayEvict(grant rules.PlacedGrant, counts func(*call) bool) *call {
	for _, target := range []tree.Name{grant.Resource, tree.Unknown} {
		for _, other := range j.writers.vague[vagueKey{target, grant.Resource.Kind()}] {
			part := other.Declares
			if part.Extent == rules.OneBinding {
				key := part.BindingKey()
				if key.Role != iam.UnknownRole && key.Role != grant.Role || key.Condition != iam.UnknownCondition() && key.Condition != grant.Condition ||
					slices.Contains(part.Bindings[0].Members, grant.Member) {
					continue
				}
			} else if part.Grants().Has(grant.Grant) {
				continue
			}
			if counts(other) {
				return other
			}
		}
	}
	return nil
}

// doubtPlace doubts what the rules say of names, limits and emptiness where the tree is not all known.
func (j *judgement) doubtPlace(c *call, v *access.View, made *result) {
	mayComeFirst := func(other *call) bool { return other != c && !j.before(c, other) }
	node := made.change.Node
	if _, deletes := c.Change.(rules.DeleteNode); deletes && node != nil && c.Kind != tree.Project {
		if j.assumed[node.Name] {
			made.doubt("A node is not in the store", "It is not known whether %s is empty.", node.Name)
		} else if i := slices.IndexFunc(j.writers.children[tree.Unknown], mayComeFirst); i >= 0 {
			made.doubt("A parent is not known until apply", "%s may put something into %s.", j.writers.children[tree.Unknown][i].Address, node.Name)
		}
		return
	}
	if c.Kind != tree.Folder || node == nil || len(made.change.Writes.Nodes) == 0 || node.Parent == tree.Unknown {
		return
	}
	switch parent := v.Resolve(node.Parent); {
	case j.assumed[node.Parent]:
		made.doubt("A node is not in the store", "It is not known which folders %s has, so the name may be taken.", node.Parent)
	case parent != nil && parent.AncestorsUnknown() && c.destination() != "":
		made.doubt("A node's ancestors are not known", "It is not known how deep %s lies.", parent)
	}
	for _, slot := range []sibling{{tree.Unknown, node.SiblingKey()}, {node.Parent, tree.UnknownText}, {tree.Unknown, tree.UnknownText}} {
		if i := slices.IndexFunc(j.writers.names[slot], mayComeFirst); i >= 0 {
			made.doubt("A name may be taken", "%s, whose parent or name is not known, may take it first.", j.writers.names[slot][i].Address)
			return
		}
	}
}
