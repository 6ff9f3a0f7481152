package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
)

// iamModel serves all nine IAM resources. Their attributes differ, so each uses some of its fields.
type iamModel struct {
	ID, StoreID, Target, Role, Member types.String
	Members                           stringSet
	Condition, Bindings               types.List
}

var (
	conditionType = types.ObjectType{AttrTypes: map[string]attr.Type{
		"title": types.StringType, "expression": types.StringType, "description": types.StringType,
	}}
	bindingType = types.ObjectType{AttrTypes: map[string]attr.Type{
		"role": types.StringType, "members": setOfStrings, "condition": conditionType,
	}}
)

// fields maps this resource's attributes to the model's fields.
func (r iamResource) fields(m *iamModel) map[string]attr.Value {
	fields := map[string]attr.Value{"id": &m.ID, "store_id": &m.StoreID, r.target(): &m.Target}
	switch r.extent {
	case rules.WholePolicy:
		fields["bindings"] = &m.Bindings
	case rules.OneBinding:
		fields["role"], fields["condition"], fields["members"] = &m.Role, &m.Condition, &m.Members
	case rules.OneMember:
		fields["role"], fields["condition"], fields["member"] = &m.Role, &m.Condition, &m.Member
	}
	return fields
}

func (r iamResource) load(ctx context.Context, from attributeSource) (model iamModel, diags diag.Diagnostics) {
	for name, field := range r.fields(&model) {
		diags.Append(from.GetAttribute(ctx, path.Root(name), field)...)
	}
	if model.Condition.IsNull() { // The framework reads an absent block as null, but Terraform holds an empty list.
		model.Condition = conditionBlock(iam.Condition{})
	}
	return model, diags
}

func (r iamResource) save(ctx context.Context, model iamModel, to attributeSink) diag.Diagnostics {
	values, valueTypes := r.fields(&model), map[string]attr.Type{}
	for name, value := range values {
		valueTypes[name] = value.Type(ctx)
	}
	object, diags := types.ObjectValue(valueTypes, values)
	if diags.HasError() {
		return diags
	}
	return to.Set(ctx, object)
}

func conditionOf(value attr.Value) iam.Condition {
	object, _ := value.(types.Object)
	title, expression, description := stringAt(object, "title"), stringAt(object, "expression"), stringAt(object, "description")
	if value.IsUnknown() || title.IsUnknown() || expression.IsUnknown() || description.IsUnknown() {
		return iam.UnknownCondition()
	}
	return iam.Condition{Title: title.ValueString(), Expression: expression.ValueString(), Description: description.ValueString()}
}

func conditionObject(condition iam.Condition) types.Object {
	if condition.IsZero() {
		return types.ObjectNull(conditionType.AttrTypes)
	}
	return types.ObjectValueMust(conditionType.AttrTypes, map[string]attr.Value{
		"title":       types.StringValue(condition.Title),
		"expression":  types.StringValue(condition.Expression),
		"description": optionalText(condition.Description, types.StringNull()),
	})
}

func conditionBlock(condition iam.Condition) types.List {
	blocks := []attr.Value{}
	if !condition.IsZero() {
		blocks = append(blocks, conditionObject(condition))
	}
	return types.ListValueMust(conditionType, blocks)
}

func (m iamModel) bindingKey() iam.BindingKey {
	slot := iam.BindingKey{Role: textOf[iam.RoleName](m.Role)}
	if m.Condition.IsUnknown() {
		slot.Condition = iam.UnknownCondition()
	} else if blocks := m.Condition.Elements(); len(blocks) > 0 {
		slot.Condition = conditionOf(blocks[0])
	}
	return slot
}

func (r iamResource) part(m iamModel) *rules.PolicyPart {
	part := &rules.PolicyPart{Extent: r.extent}
	switch r.extent {
	case rules.OneMember:
		part.Bindings = []iam.Binding{{BindingKey: m.bindingKey(), Members: []iam.Member{memberOf(m.Member)}}}
	case rules.OneBinding:
		part.Bindings = []iam.Binding{{BindingKey: m.bindingKey(), Members: membersOf(m.Members)}}
	case rules.WholePolicy:
		if m.Bindings.IsUnknown() {
			part.Bindings = []iam.Binding{bindingOf(m.Bindings)}
		}
		for _, element := range m.Bindings.Elements() {
			part.Bindings = append(part.Bindings, bindingOf(element))
		}
	}
	return part
}

func membersAt(binding attr.Value) stringSet {
	object, _ := binding.(types.Object)
	members, _ := object.Attributes()["members"].(stringSet)
	return members
}

func bindingOf(value attr.Value) iam.Binding {
	object, isObject := value.(types.Object)
	if !isObject || value.IsUnknown() || value.IsNull() {
		return iam.Binding{BindingKey: iam.BindingKey{Role: iam.UnknownRole}, Members: []iam.Member{iam.UnknownMember}}
	}
	return iam.Binding{
		BindingKey: iam.BindingKey{Role: textOf[iam.RoleName](stringAt(object, "role")), Condition: conditionOf(object.Attributes()["condition"])},
		Members:    membersOf(membersAt(object)),
	}
}

// bindingsOf returns a policy with its members spelt as in prior.
func bindingsOf(policy iam.Policy, prior types.List) types.List {
	spellings := map[iam.BindingKey][]stringSet{}
	for _, element := range prior.Elements() {
		slot := bindingOf(element).BindingKey
		spellings[slot] = append(spellings[slot], membersAt(element))
	}
	elements := []attr.Value{}
	for _, binding := range policy.Bindings() {
		elements = append(elements, types.ObjectValueMust(bindingType.AttrTypes, map[string]attr.Value{
			"role":      types.StringValue(string(binding.Role)),
			"members":   respell(binding.Members, spellings[binding.BindingKey]...),
			"condition": conditionObject(binding.Condition),
		}))
	}
	return types.ListValueMust(bindingType, elements)
}
