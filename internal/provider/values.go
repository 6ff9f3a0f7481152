package provider

import (
	"time"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Values reach these functions validated, or from the store. One that does not
// parse is passed on as it is, for the backend to refuse.

// textOf returns the backend's placeholder for an unknown value, and "" for null.
func textOf[T ~string](value types.String) T {
	if value.IsUnknown() {
		return T(tree.UnknownText)
	}
	return T(value.ValueString())
}

// stringOf is the reverse of textOf.
func stringOf[T ~string](text T) types.String {
	switch string(text) {
	case "":
		return types.StringNull()
	case tree.UnknownText:
		return types.StringUnknown()
	default:
		return types.StringValue(string(text))
	}
}

// optionalText is for free text, which has no placeholder. Empty is null unless prior says otherwise.
func optionalText(text string, prior types.String) types.String {
	if text == "" && prior.IsNull() {
		return prior
	}
	return types.StringValue(text)
}

func nameOf(value types.String, kinds ...tree.Kind) tree.Name {
	if name, err := tree.ParseName(value.ValueString(), kinds...); err == nil {
		return name
	}
	return textOf[tree.Name](value)
}

func memberOf(value types.String) iam.Member { return iam.ExistingMember(textOf[string](value)) }

func membersOf(set stringSet) []iam.Member {
	members := elementsOf[iam.Member](set)
	for i, member := range members {
		members[i] = iam.ExistingMember(string(member))
	}
	return members
}

func choiceOf(value types.Bool) rules.Choice {
	switch {
	case value.IsUnknown():
		return rules.Undecided
	case value.ValueBool():
		return rules.Yes
	default:
		return rules.No
	}
}

func timeOf(t time.Time) types.String {
	if t.IsZero() {
		return types.StringNull()
	}
	return types.StringValue(t.UTC().Format(time.RFC3339))
}

// orElse gives a null value its default.
func orElse[V attr.Value](value *V, fallback V) {
	if (*value).IsNull() {
		*value = fallback
	}
}

// ifChanged returns planned if it differs from prior, and otherwise nil.
func ifChanged[T comparable](prior, planned T) *T {
	if prior == planned {
		return nil
	}
	return &planned
}

// stringAt returns a string attribute of an object, or null.
func stringAt(object types.Object, attribute string) types.String {
	value, _ := object.Attributes()[attribute].(types.String)
	return value
}
