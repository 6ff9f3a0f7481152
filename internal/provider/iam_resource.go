package provider

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// iamResource is the member, binding or policy resource of one kind of node.
type iamResource struct {
	kind   tree.Kind
	extent rules.Extent
}

func (r iamResource) name() string { return fmt.Sprintf("%s_iam_%s", r.kind, r.extent) }

func (iamResource) id(model iamModel) string { return model.ID.ValueString() }

func (iamResource) storeID(model *iamModel) *types.String { return &model.StoreID }

func (r iamResource) targetOf(model iamModel) tree.Name { return nameOf(model.Target, r.kind) }

func (r iamResource) creation(plan iamModel) rules.Change {
	return rules.ChangePolicy{Target: r.targetOf(plan), Next: r.part(plan)}
}

func (r iamResource) update(prior, plan iamModel) rules.Change {
	return rules.ChangePolicy{Target: r.targetOf(plan), Prior: r.part(prior), Next: r.part(plan)}
}

func (r iamResource) removal(prior iamModel) rules.Change {
	return rules.ChangePolicy{Target: r.targetOf(prior), Prior: r.part(prior)}
}

func (r iamResource) describe(plan *iamModel, target *tree.Node, _ bool) {
	plan.ID = stringOf(r.part(*plan).ID(canonicalTarget(r.targetOf(*plan), target)))
}

func sameGrants(a, b iam.Policy) bool {
	return slices.EqualFunc(a.Grants(), b.Grants(), func(a, b iam.Grant) bool { return iam.CompareGrants(a, b) == 0 })
}

func (r iamResource) compare(c *comparison, prior iamModel, plan *iamModel) {
	plan.ID = prior.ID
	c.immutable(r.target(), c.sameName(prior.Target, plan.Target, r.kind), prior.Target, &plan.Target)
	before, after := c.canonicalPart(r.part(prior)), c.canonicalPart(r.part(*plan))
	if r.extent == rules.WholePolicy {
		mutable(c, !after.Uncertain() && sameGrants(before.Grants(), after.Grants()), prior.Bindings, &plan.Bindings)
		return
	}
	c.immutable("role", before.Bindings[0].Role == after.Bindings[0].Role, prior.Role, &plan.Role)
	if r.extent == rules.OneMember {
		c.immutable("member", memberOf(prior.Member) == memberOf(plan.Member), prior.Member, &plan.Member)
	} else {
		mutable(c, sameMembers(prior.Members, plan.Members), prior.Members, &plan.Members)
	}
	if before.Bindings[0].Condition != after.Bindings[0].Condition {
		c.changed = true
		target, _, _ := strings.Cut(prior.ID.ValueString(), " ")
		plan.ID = stringOf(r.part(*plan).ID(tree.Name(target)))
	}
}

func (r iamResource) refresh(caller rules.Caller, state *iamModel) error {
	policy, err := query.GetPolicy(caller, r.targetOf(*state))
	if err != nil {
		return err
	}
	orElse(&state.ID, stringOf(r.part(*state).ID(caller.Canonical(r.targetOf(*state)))))
	switch part := r.part(*state).Canonical(caller.View); r.extent {
	case rules.OneMember:
		if !policy.Has(part.Grants().Grants()[0]) {
			return errRevoked
		}
	case rules.OneBinding:
		state.Members = respell(policy.Members(part.Bindings[0].BindingKey), state.Members)
	case rules.WholePolicy:
		if state.Bindings.IsNull() || !sameGrants(part.Grants(), policy) {
			state.Bindings = bindingsOf(policy, state.Bindings)
		}
	}
	return nil
}

func (r iamResource) imported(caller rules.Caller, id string) (iamModel, error) {
	count := map[rules.Extent]int{rules.WholePolicy: 1, rules.OneBinding: 2, rules.OneMember: 3}[r.extent]
	words, title := make([]string, 3), strings.TrimSpace(id)
	for i := range words[:count] {
		words[i], title, _ = strings.Cut(title, " ")
		title = strings.TrimSpace(title)
	}
	if slices.Contains(words[:count], "") || r.extent == rules.WholePolicy && title != "" {
		return iamModel{}, badImport(fmt.Errorf("the import id is %q, with spaces between the parts, where TARGET is %s", r.importForm(), tree.NameForms(r.kind)))
	}
	model := iamModel{
		Target: stringOf(words[0]), Role: types.StringValue(words[1]), Member: types.StringValue(words[2]), Condition: conditionBlock(iam.Condition{}),
	}
	target, err := tree.ParseName(words[0], r.kind)
	if r.extent != rules.WholePolicy {
		err = errors.Join(err, checkOf(iam.ParseRoleName)(words[1]))
	}
	if r.extent == rules.OneMember {
		err = errors.Join(err, checkOf(iam.ParseMember)(words[2]))
	}
	if err != nil || r.extent == rules.WholePolicy {
		return model, badImport(err)
	}
	policy, err := query.GetPolicy(caller, target)
	if err != nil {
		return model, err
	}
	role := caller.CanonicalRole(iam.RoleName(words[1]))
	candidates := policy.Filter(func(grant iam.Grant) bool {
		return grant.Role == role && (r.extent == rules.OneBinding || grant.Member == memberOf(model.Member))
	})
	titled := candidates.Filter(func(grant iam.Grant) bool {
		return grant.Condition.Title == title && grant.Condition.IsZero() == (title == "")
	}).Bindings()
	switch {
	case len(titled) == 1:
		model.Condition = conditionBlock(titled[0].Condition)
		return model, nil
	case title != "":
		return model, badImport(fmt.Errorf("%s has %d such grants of %s under a condition titled %s, and an import needs exactly one.%s "+
			"Conditions that share a title can be imported only with the whole policy", target, len(titled), role, iam.Quote(title), listTitles(candidates)))
	case len(candidates.Grants()) > 0:
		return model, badImport(fmt.Errorf("%s grants this only under a condition, so end the import id with its title.%s", target, listTitles(candidates)))
	case r.extent == rules.OneBinding:
		return model, badImport(fmt.Errorf("%s has no binding of %s. A binding that is new needs no import", target, role))
	default:
		return model, errRevoked
	}
}

func listTitles(policy iam.Policy) string {
	var titles []string
	for _, binding := range policy.Bindings() {
		if !binding.Condition.IsZero() {
			titles = append(titles, iam.Quote(binding.Condition.Title))
		}
	}
	if titles == nil {
		return ""
	}
	return " The titles there are " + iam.Join(iam.SortedSet(titles)) + "."
}
