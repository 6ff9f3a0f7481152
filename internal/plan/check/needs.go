package check

import (
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// wants has, for each permission that one principal needs on each node, the calls that take it. A nil call is the refresh.
type wants map[tree.Name]map[iam.Permission][]*call

func (w wants) add(n rules.Need, calls ...*call) {
	if w[n.Resource] == nil {
		w[n.Resource] = map[iam.Permission][]*call{}
	}
	w[n.Resource][n.Permission] = append(w[n.Resource][n.Permission], calls...)
}

func (w wants) on(name tree.Name) iam.PermissionSet {
	return iam.NewPermissionSet(slices.Collect(maps.Keys(w[name]))...)
}

// listNeeds says what each principal must hold before the plan, and which roles would give that.
func (j *judgement) listNeeds() []Need {
	wanted := map[iam.Member]wants{}
	of := func(principal iam.Member) wants {
		if wanted[principal] == nil {
			wanted[principal] = wants{}
		}
		return wanted[principal]
	}
	for _, c := range j.calls {
		for _, n := range c.beyondPlan {
			of(c.Principal).add(n, c)
		}
	}
	j.checkRefresh(func(principal iam.Member, n rules.Need) { of(principal).add(n, nil) })
	needs := []Need{}
	for _, principal := range slices.Sorted(maps.Keys(wanted)) {
		chooser := &roleChooser{judgement: j, principal: principal, wanted: wanted[principal], choices: map[string]choice{}, chosen: map[tree.Name]*Need{}}
		needs = append(needs, chooser.chooseAll()...)
	}
	return needs
}

// checkRefresh reports what a principal surely cannot read, and passes on what the state's own grants do not let it.
func (j *judgement) checkRefresh(want func(iam.Member, rules.Need)) {
	examined, reported := map[holder]bool{}, map[holder]bool{}
	for _, r := range j.Resources {
		for _, use := range r.Refresh {
			use.Resource = j.canonical(use.Resource)
			at := j.initial.Active(use.Resource)
			if at == nil || examined[holder{r.Principal, use.Need}] || j.canceled() {
				continue
			}
			examined[holder{r.Principal, use.Need}] = true
			caller := rules.Caller{View: j.initial, Principal: r.Principal, Planned: true}
			if !slices.ContainsFunc(caller.GrantsThatMayGive(use.Permission, at, iam.GrantChange{}), func(grant rules.PlacedGrant) bool {
				return grant.CreatorDefault || j.inState[rules.Placed(grant.Resource, grant.Grant)]
			}) {
				want(r.Principal, use.Need)
			}
			// One finding will do for each permission, as the needs say where else it is missing.
			once := holder{r.Principal, rules.Need{Permission: use.Permission}}
			if isUnnamed(r.Principal) || reported[once] {
				continue
			}
			if refusals := caller.Judge(use).Refusals; refusals.Has(rules.Denied) && j.gaps(r, j.initial, need{Need: use.Need}, at) == nil {
				f := r.finding(KindDenied, refusals[0].Summary, refusals[0].Detail)
				f.Permission, reported[once] = use.Permission, true
				j.findings = append(j.findings, f)
			}
		}
	}
}
