package config

import (
	"encoding/json"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
)

// MaxValueBytes is the most JSON that one value is read from. A larger one is unknown.
const MaxValueBytes = 16 << 20

// Decode reads a value from JSON, which has no types, so that each array is a tuple.
// unknown, which may be nil, has the value's shape, with true for each part that is not known.
func Decode(value, unknown json.RawMessage) cty.Value {
	var known, marks any
	if len(value) > MaxValueBytes || len(unknown) > MaxValueBytes ||
		len(value) > 0 && json.Unmarshal(value, &known) != nil || len(unknown) > 0 && json.Unmarshal(unknown, &marks) != nil {
		return cty.DynamicVal
	}
	return merge(known, marks)
}

func merge(known, marks any) cty.Value {
	if marks == true {
		return cty.DynamicVal
	}
	switch value := known.(type) {
	case string:
		return cty.StringVal(value)
	case bool:
		return cty.BoolVal(value)
	case float64:
		return cty.NumberFloatVal(value)
	case []any:
		marked, _ := marks.([]any)
		elements := make([]cty.Value, len(value))
		for i, element := range value {
			var mark any
			if i < len(marked) {
				mark = marked[i]
			}
			elements[i] = merge(element, mark)
		}
		return cty.TupleVal(elements)
	case map[string]any:
		marked, _ := marks.(map[string]any)
		attributes := make(map[string]cty.Value, len(value))
		for name, mark := range marked {
			if mark == true {
				attributes[name] = cty.DynamicVal
			}
		}
		for name, element := range value {
			attributes[name] = merge(element, marked[name])
		}
		return cty.ObjectVal(attributes)
	default:
		return null
	}
}

var null = cty.NullVal(cty.DynamicPseudoType)

// Attribute is null for an attribute that is missing, and unknown for one of an unknown value.
func Attribute(value cty.Value, name string) cty.Value {
	switch {
	case !value.IsKnown():
		return cty.DynamicVal
	case !hasAttribute(value, name):
		return null
	case value.Type().IsObjectType():
		return value.GetAttr(name)
	default:
		return value.Index(cty.StringVal(name))
	}
}

// hasAttribute is for an object or a map.
func hasAttribute(value cty.Value, name string) bool {
	kind := value.Type()
	return value.IsKnown() && !value.IsNull() && (kind.IsObjectType() && kind.HasAttribute(name) || kind.IsMapType() && value.HasIndex(cty.StringVal(name)).True())
}

// Elements is empty for a value that is not a known collection.
func Elements(value cty.Value) []cty.Value {
	if !value.IsKnown() || value.IsNull() || !value.CanIterateElements() {
		return nil
	}
	return value.AsValueSlice()
}

// Text is false for a value that is unknown or null, or no string, number or bool.
func Text(value cty.Value) (string, bool) {
	if !value.IsKnown() || value.IsNull() || !value.Type().IsPrimitiveType() {
		return "", false
	}
	text, err := convert.Convert(value, cty.String)
	if err != nil {
		return "", false
	}
	return text.AsString(), true
}
