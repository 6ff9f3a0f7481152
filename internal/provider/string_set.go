package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-framework/types/basetypes"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

	"terraform-provider-hierarchy/internal/backend/tree"
)

// stringSetType is a set of strings to Terraform, and a list to the framework; see declareSets.
type stringSetType struct{ basetypes.ListType }

// stringSet is a value of stringSetType.
type stringSet struct{ basetypes.ListValue }

var (
	setOfStrings = stringSetType{basetypes.ListType{ElemType: types.StringType}}

	_ basetypes.ListTypable  = setOfStrings
	_ basetypes.ListValuable = stringSet{}
)

func (stringSetType) ValueType(context.Context) attr.Value { return stringSet{} }

func (stringSetType) Equal(other attr.Type) bool {
	_, same := other.(stringSetType)
	return same
}

func (stringSetType) ValueFromList(_ context.Context, set basetypes.ListValue) (basetypes.ListValuable, diag.Diagnostics) {
	return stringSet{set}, nil
}

func (t stringSetType) ValueFromTerraform(ctx context.Context, in tftypes.Value) (attr.Value, error) {
	value, err := t.ListType.ValueFromTerraform(ctx, in)
	set, _ := value.(basetypes.ListValue)
	return stringSet{set}, err
}

func (stringSet) Type(context.Context) attr.Type { return setOfStrings }

func (s stringSet) ToTerraformValue(ctx context.Context) (tftypes.Value, error) {
	if s.IsNull() { // The zero value has no element type.
		return types.ListNull(types.StringType).ToTerraformValue(ctx)
	}
	return s.ListValue.ToTerraformValue(ctx)
}

func (s stringSet) Equal(other attr.Value) bool {
	o, ok := other.(stringSet)
	if !ok || s.IsNull() != o.IsNull() || s.IsUnknown() != o.IsUnknown() {
		return false
	}
	counts := map[attr.Value]int{}
	for _, element := range s.Elements() {
		counts[element]++
	}
	for _, element := range o.Elements() {
		if counts[element]--; counts[element] == 0 {
			delete(counts, element)
		}
	}
	return len(counts) == 0
}

// setOf returns a known set. The values must be distinct.
func setOf[T ~string](values []T) stringSet {
	elements := make([]attr.Value, len(values))
	for i, value := range values {
		elements[i] = types.StringValue(string(value))
	}
	return stringSet{types.ListValueMust(types.StringType, elements)}
}

func unknownSet() stringSet { return stringSet{types.ListUnknown(types.StringType)} }

// elementsOf returns nil for null, and the backend's placeholder for what is unknown.
func elementsOf[T ~string](set stringSet) []T {
	if set.IsNull() {
		return nil
	}
	if set.IsUnknown() {
		return []T{T(tree.UnknownText)}
	}
	values := []T{}
	for _, element := range set.Elements() {
		text, _ := element.(types.String)
		values = append(values, textOf[T](text))
	}
	return values
}
