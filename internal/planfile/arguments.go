package planfile

import (
	"slices"

	"github.com/zclconf/go-cty/cty"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/planfile/config"
)

// arguments reads an object in the engine's types, with a placeholder for each value that is not known.
type arguments struct {
	value cty.Value
	// resolve, if not nil, is asked for what the value lacks.
	resolve  func(name string, planned cty.Value) cty.Value
	resolved map[string]cty.Value
	// unknown names what was read and is not known.
	unknown []string
}

func (a *arguments) get(name string) cty.Value {
	value, done := a.resolved[name]
	if done {
		return value
	}
	if value = config.Attribute(a.value, name); a.resolve != nil && !value.IsWhollyKnown() {
		value = a.resolve(name, value)
		a.resolved[name] = value
	}
	if !value.IsWhollyKnown() {
		a.noteUnknown(name)
	}
	return value
}

func (a *arguments) noteUnknown(name string) {
	if !slices.Contains(a.unknown, name) {
		a.unknown = append(a.unknown, name)
	}
}

// planned is for an attribute that apply computes, and is empty if the plan does not know it.
func (a *arguments) planned(name string) string {
	text, _ := config.Text(config.Attribute(a.value, name))
	return text
}

func textOf(value cty.Value) string {
	text, ok := config.Text(value)
	switch {
	case !value.IsKnown():
		return tree.UnknownText
	case text == tree.UnknownText:
		return "'" + text + "'" // It must not pass for the placeholder.
	case !ok && !value.IsNull():
		return "(not a string)"
	default:
		return text
	}
}

// text is empty for null.
func (a *arguments) text(name string) string { return textOf(a.get(name)) }

func (a *arguments) isTrue(name string) bool { return a.planned(name) == "true" }

// texts is nil for null.
func texts[T ~string](a *arguments, name string) []T {
	value := a.get(name)
	if !value.IsKnown() {
		return []T{T(tree.UnknownText)}
	}
	if value.IsNull() {
		return nil
	}
	all := []T{}
	for _, element := range config.Elements(value) {
		all = append(all, T(textOf(element)))
	}
	return all
}

// name is as written if it does not parse, for the rules to refuse.
func (a *arguments) name(argument string, kinds ...tree.Kind) tree.Name {
	text := a.text(argument)
	if name, err := tree.ParseName(text, kinds...); err == nil {
		return name
	}
	return tree.Name(text)
}

func (a *arguments) members() []iam.Member {
	members := texts[iam.Member](a, "members")
	for i, member := range members {
		members[i] = iam.ExistingMember(string(member))
	}
	return iam.SortedSet(members)
}

func (a *arguments) labels(name string) (labels tree.Labels, known bool) {
	value := config.Attribute(a.value, name)
	if !value.IsWhollyKnown() {
		return nil, false
	}
	if value.Type().IsObjectType() && value.LengthInt() > 0 {
		labels = tree.Labels{}
		for key, text := range value.AsValueMap() {
			labels[key], _ = config.Text(text)
		}
	}
	return labels, true
}

// bindingKey takes the condition as a list of at most one block, or as an object.
func (a *arguments) bindingKey() iam.BindingKey {
	key, condition := iam.BindingKey{Role: iam.RoleName(a.text("role"))}, a.get("condition")
	if !condition.IsWhollyKnown() {
		key.Condition = iam.UnknownCondition()
		return key
	}
	if blocks := config.Elements(condition); !condition.Type().IsObjectType() && len(blocks) > 0 {
		condition = blocks[0]
	}
	part := func(name string) string {
		text, _ := config.Text(config.Attribute(condition, name))
		return text
	}
	key.Condition = iam.Condition{Title: part("title"), Expression: part("expression"), Description: part("description")}
	return key
}

var anyBinding = iam.Binding{BindingKey: iam.BindingKey{Role: iam.UnknownRole}, Members: []iam.Member{iam.UnknownMember}}

func bindingsOf(list cty.Value) (bindings []iam.Binding) {
	if !list.IsKnown() {
		return []iam.Binding{anyBinding}
	}
	for _, element := range config.Elements(list) {
		if a := (&arguments{value: element}); element.IsKnown() {
			bindings = append(bindings, iam.Binding{BindingKey: a.bindingKey(), Members: a.members()})
		} else {
			bindings = append(bindings, anyBinding)
		}
	}
	return bindings
}

// part reads a member or a binding, which both providers spell alike.
func (a *arguments) part(extent rules.Extent) *rules.PolicyPart {
	binding := iam.Binding{BindingKey: a.bindingKey()}
	if extent == rules.OneMember {
		binding.Members = []iam.Member{iam.ExistingMember(a.text("member"))}
	} else {
		binding.Members = a.members()
	}
	return &rules.PolicyPart{Extent: extent, Bindings: []iam.Binding{binding}}
}

// putRole reads a custom role, which both providers spell alike but for its parent.
func (a *arguments) putRole(parent tree.Name, isNew bool) rules.PutRole {
	known := len(a.unknown)
	role := iam.Role{
		Title: a.text("title"), Description: a.text("description"), Stage: iam.Stage(a.text("stage")),
		Permissions: iam.NewPermissionSet(texts[iam.Permission](a, "permissions")...),
	}
	if role.Stage == "" || role.Stage == iam.Stage(tree.UnknownText) {
		role.Stage = iam.StageGA
	}
	put := rules.PutRole{Parent: parent, Role: role, New: isNew, Uncertain: len(a.unknown) > known, ID: a.text("role_id")}
	put.Role.Name = parent.Role(put.ID)
	return put
}
