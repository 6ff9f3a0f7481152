package generate

import (
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// policy writes a binding for each role. Where a binding could not be imported
// or would not validate, it writes one resource for the whole policy instead.
func (g *generator) policy(name tree.Name) error {
	policy, err := query.GetPolicy(rules.AsOperator(g.view), name)
	if err != nil {
		return err
	}
	valid := policy.Filter(func(grant iam.Grant) bool {
		return faultOf(iam.ParseRoleName(string(grant.Role))) == nil && faultOf(iam.ParseMember(string(grant.Member))) == nil &&
			g.view.CanonicalRole(grant.Role) == grant.Role && (grant.Condition.IsZero() || grant.Condition.Validate() == nil)
	})
	omitted, bindings := policy.Without(valid), valid.Bindings()
	part := func(binding iam.Binding) *rules.PolicyPart {
		return &rules.PolicyPart{Extent: rules.OneBinding, Bindings: []iam.Binding{binding}}
	}
	importable := slices.CompactFunc(slices.Clone(bindings), func(a, b iam.Binding) bool { return part(a).ID(name) == part(b).ID(name) })
	if len(omitted) > 0 || len(importable) < len(bindings) {
		g.wholePolicy(name, bindings, omitted)
		return nil
	}
	for _, binding := range bindings {
		role := strings.TrimPrefix(binding.Role.ID(), "resourcemanager.")
		b := g.iamBlock(name, rules.OneBinding, part(binding).ID(name), role+" "+binding.Condition.Title)
		b.set("role", referenceOr(g.roles[binding.Role], "name", binding.Role))
		b.set("members", g.members(binding.Members))
		if !binding.Condition.IsZero() {
			b.nest("condition", conditionArguments(binding.Condition))
		}
	}
	return nil
}

func (g *generator) iamBlock(name tree.Name, extent rules.Extent, importID, label string) *block {
	target := g.nodes[name]
	b := g.file.add(string(name.Kind())+"_iam_"+string(extent), importID, target.label+" "+label)
	switch name.Kind() {
	case tree.Organization:
		b.set("org_id", referenceOr(target, "org_id", name))
	case tree.Folder:
		b.set("folder", g.name(name))
	case tree.Project:
		b.set("project", referenceOr(target, "project_id", name))
	}
	return b
}

func (g *generator) wholePolicy(name tree.Name, bindings []iam.Binding, omitted []iam.Grant) {
	b := g.iamBlock(name, rules.WholePolicy, string(name), "")
	objects := make([]hclwrite.Tokens, len(bindings))
	for i, binding := range bindings {
		arguments := []argument{{"role", referenceOr(g.roles[binding.Role], "name", binding.Role)}, {"members", g.members(binding.Members)}}
		if !binding.Condition.IsZero() {
			arguments = append(arguments, argument{"condition", object(conditionArguments(binding.Condition))})
		}
		objects[i] = object(arguments)
	}
	if b.set("bindings", list(objects)); len(omitted) == 0 {
		b.comment("Two conditions of one role share a title, so the policy is imported whole.")
		return
	}
	b.ignore("bindings", "")
	b.comment("Edits to it have no effect until ignore_changes is removed, which revokes these:")
	for _, grant := range omitted {
		b.comment("  " + string(grant.Member) + ": " + grant.BindingKey().String())
	}
}

func conditionArguments(condition iam.Condition) []argument {
	arguments := []argument{{"title", literal(condition.Title)}, {"expression", literal(condition.Expression)}}
	if condition.Description != "" {
		arguments = append(arguments, argument{"description", literal(condition.Description)})
	}
	return arguments
}
