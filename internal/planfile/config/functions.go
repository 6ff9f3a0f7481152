package config

import (
	"errors"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/ext/tryfunc"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
	"github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"
)

// functions are those of Terraform that decide where things go. Any other yields unknown.
func (e *Evaluator) functions() map[string]function.Function {
	all := map[string]function.Function{
		"abs": stdlib.AbsoluteFunc, "ceil": stdlib.CeilFunc, "floor": stdlib.FloorFunc, "max": stdlib.MaxFunc, "min": stdlib.MinFunc,
		"chomp": stdlib.ChompFunc, "lower": stdlib.LowerFunc, "upper": stdlib.UpperFunc, "title": stdlib.TitleFunc,
		"regex": stdlib.RegexFunc, "regexall": stdlib.RegexAllFunc, "split": stdlib.SplitFunc, "substr": stdlib.SubstrFunc,
		"trim": stdlib.TrimFunc, "trimprefix": stdlib.TrimPrefixFunc, "trimsuffix": stdlib.TrimSuffixFunc, "trimspace": stdlib.TrimSpaceFunc,
		"chunklist": stdlib.ChunklistFunc, "coalescelist": stdlib.CoalesceListFunc, "compact": stdlib.CompactFunc, "concat": stdlib.ConcatFunc,
		"contains": stdlib.ContainsFunc, "distinct": stdlib.DistinctFunc, "element": stdlib.ElementFunc, "flatten": stdlib.FlattenFunc,
		"keys": stdlib.KeysFunc, "values": stdlib.ValuesFunc, "merge": stdlib.MergeFunc, "range": stdlib.RangeFunc,
		"reverse": stdlib.ReverseListFunc, "slice": stdlib.SliceFunc, "sort": stdlib.SortFunc, "zipmap": stdlib.ZipmapFunc,
		"setintersection": stdlib.SetIntersectionFunc, "setsubtract": stdlib.SetSubtractFunc, "setunion": stdlib.SetUnionFunc,
		"csvdecode": stdlib.CSVDecodeFunc, "jsonencode": stdlib.JSONEncodeFunc,
		"tobool": stdlib.MakeToFunc(cty.Bool), "tonumber": stdlib.MakeToFunc(cty.Number), "tostring": stdlib.MakeToFunc(cty.String),
		"tolist": stdlib.MakeToFunc(cty.List(cty.DynamicPseudoType)), "tomap": stdlib.MakeToFunc(cty.Map(cty.DynamicPseudoType)),
		"toset": stdlib.MakeToFunc(cty.Set(cty.DynamicPseudoType)),

		// These can make a result far larger than their arguments.
		"format": bounded(stdlib.FormatFunc, formatted), "formatlist": bounded(stdlib.FormatListFunc, formatted),
		"join": bounded(stdlib.JoinFunc, multiplied), "setproduct": bounded(stdlib.SetProductFunc, multiplied), "replace": bounded(replace, multiplied),

		"alltrue": ofValues(untilFirst(cty.False)), "anytrue": ofValues(untilFirst(cty.True)), "coalesce": ofValues(coalesce),
		"index": ofValues(index), "length": ofValues(length), "lookup": ofValues(lookup), "one": ofValues(one),
		"sensitive": ofValues(first), "nonsensitive": ofValues(first),
		"startswith": predicate(strings.HasPrefix), "endswith": predicate(strings.HasSuffix), "strcontains": predicate(strings.Contains),
		"basename": ofText(func(path string) cty.Value { return cty.StringVal(filepath.Base(path)) }),
		"dirname":  ofText(func(path string) cty.Value { return cty.StringVal(filepath.Dir(path)) }),
	}
	maps.Copy(all, e.fileFunctions())
	for name, f := range all {
		all[name] = e.meter.metering(f)
	}
	all["try"], all["can"] = tryfunc.TryFunc, tryfunc.CanFunc
	return all
}

// allowFor makes each function that is missing yield unknown. An error would let try pass over it.
func (e *Evaluator) allowFor(called []string) {
	for _, name := range called {
		if _, defined := e.context.Functions[name]; !defined {
			e.context.Functions[name] = ofValues(func([]cty.Value) (cty.Value, error) { return cty.DynamicVal, nil })
		}
	}
}

// ofValues makes a function of any arguments. One that it is not written for panics, which cty turns into an error.
func ofValues(compute func([]cty.Value) (cty.Value, error)) function.Function {
	return function.New(&function.Spec{
		VarParam: &function.Parameter{Type: cty.DynamicPseudoType, AllowNull: true, AllowUnknown: true, AllowDynamicType: true},
		Type:     function.StaticReturnType(cty.DynamicPseudoType),
		Impl:     func(arguments []cty.Value, _ cty.Type) (cty.Value, error) { return compute(arguments) },
	})
}

func ofStrings(count int, compute func([]string) (cty.Value, error)) function.Function {
	return function.New(&function.Spec{
		Params: slices.Repeat([]function.Parameter{{Type: cty.String}}, count),
		Type:   function.StaticReturnType(cty.DynamicPseudoType),
		Impl: func(arguments []cty.Value, _ cty.Type) (cty.Value, error) {
			texts := make([]string, count)
			for i, argument := range arguments {
				texts[i] = argument.AsString()
			}
			return compute(texts)
		},
	})
}

func ofText(compute func(string) cty.Value) function.Function {
	return ofStrings(1, func(texts []string) (cty.Value, error) { return compute(texts[0]), nil })
}

func predicate(test func(text, part string) bool) function.Function {
	return ofStrings(2, func(texts []string) (cty.Value, error) { return cty.BoolVal(test(texts[0], texts[1])), nil })
}

// bounded yields unknown where an estimate of the result's size is too large.
func bounded(f function.Function, estimate func([]cty.Value) float64) function.Function {
	return function.New(&function.Spec{
		Params: f.Params(), VarParam: f.VarParam(), Type: function.StaticReturnType(cty.DynamicPseudoType),
		Impl: func(arguments []cty.Value, _ cty.Type) (cty.Value, error) {
			if estimate(arguments) > maxValueSize {
				return cty.DynamicVal, nil
			}
			return f.Call(arguments)
		},
	})
}

func multiplied(arguments []cty.Value) float64 {
	product := 1.0
	for _, argument := range arguments {
		product *= float64(sizeOf(argument, maxValueSize, maxValueDepth))
	}
	return product * bytesPerUnit
}

var wideVerb = regexp.MustCompile(`%[^a-zA-Z%]*\d{4}`)

func formatted(arguments []cty.Value) float64 {
	layout, _ := Text(arguments[0])
	if wideVerb.MatchString(layout) {
		return math.Inf(1)
	}
	const widest = 1000 / bytesPerUnit
	rows := 1
	for _, argument := range arguments[1:] {
		rows = max(rows, len(Elements(argument)))
	}
	verbs := float64(strings.Count(layout, "%"))
	return float64(rows) * (float64(len(layout))/bytesPerUnit + verbs*(widest+float64(sizeOf(cty.TupleVal(arguments[1:]), maxValueSize, maxValueDepth))/float64(rows)))
}

var replace = ofStrings(3, func(texts []string) (cty.Value, error) {
	pattern := texts[1]
	if len(pattern) < 2 || pattern[0] != '/' || pattern[len(pattern)-1] != '/' {
		return cty.StringVal(strings.ReplaceAll(texts[0], pattern, texts[2])), nil
	}
	compiled, err := regexp.Compile(pattern[1 : len(pattern)-1])
	if err != nil {
		return cty.DynamicVal, err
	}
	return cty.StringVal(compiled.ReplaceAllString(texts[0], texts[2])), nil
})

func first(arguments []cty.Value) (cty.Value, error) { return arguments[0], nil }

// untilFirst is alltrue, which stops at the first false, or anytrue.
func untilFirst(decisive cty.Value) func([]cty.Value) (cty.Value, error) {
	return func(arguments []cty.Value) (cty.Value, error) {
		list, err := convert.Convert(arguments[0], cty.List(cty.Bool))
		if err != nil || !list.IsKnown() {
			return cty.DynamicVal, err
		}
		result := decisive.Not()
		for _, element := range list.AsValueSlice() {
			if !element.IsKnown() {
				result = cty.DynamicVal
			} else if element.RawEquals(cty.True) == decisive.True() {
				return decisive, nil
			}
		}
		return result, nil
	}
}

func coalesce(arguments []cty.Value) (cty.Value, error) {
	kinds := make([]cty.Type, len(arguments))
	for i, argument := range arguments {
		kinds[i] = argument.Type()
	}
	kind, _ := convert.UnifyUnsafe(kinds)
	if kind == cty.NilType {
		return cty.DynamicVal, errors.New("all arguments must have the same type")
	}
	for _, argument := range arguments {
		if !argument.IsKnown() {
			return cty.DynamicVal, nil
		}
		if !argument.IsNull() && !argument.RawEquals(cty.StringVal("")) {
			return convert.Convert(argument, kind)
		}
	}
	return cty.DynamicVal, errors.New("every argument is null or empty")
}

func index(arguments []cty.Value) (cty.Value, error) {
	if !arguments[0].IsKnown() {
		return cty.DynamicVal, nil
	}
	for i, element := range arguments[0].AsValueSlice() {
		if same := element.Equals(arguments[1]); !same.IsKnown() {
			return cty.DynamicVal, nil
		} else if same.True() {
			return cty.NumberIntVal(int64(i)), nil
		}
	}
	return cty.DynamicVal, errors.New("the item is not in the list")
}

func length(arguments []cty.Value) (cty.Value, error) {
	switch value := arguments[0]; {
	case !value.IsKnown():
		return cty.UnknownVal(cty.Number), nil
	case value.IsNull():
		return cty.DynamicVal, errors.New("the argument is null")
	case value.Type() == cty.String:
		return stdlib.Strlen(value)
	default:
		return value.Length(), nil
	}
}

func lookup(arguments []cty.Value) (cty.Value, error) {
	collection, kind := arguments[0], arguments[0].Type()
	if !collection.IsKnown() || !arguments[1].IsKnown() {
		return cty.DynamicVal, nil
	}
	name, ok := Text(arguments[1])
	switch {
	case !ok || collection.IsNull() || !kind.IsObjectType() && !kind.IsMapType():
		return cty.DynamicVal, errors.New("it takes a map and a key")
	case hasAttribute(collection, name):
		return Attribute(collection, name), nil
	case len(arguments) < 3:
		return cty.DynamicVal, errors.New("the key is not in the map")
	case kind.IsMapType():
		return convert.Convert(arguments[2], kind.ElementType())
	default:
		return arguments[2], nil
	}
}

func one(arguments []cty.Value) (cty.Value, error) {
	if !arguments[0].IsKnown() || !arguments[0].Length().IsKnown() {
		return cty.DynamicVal, nil
	}
	if elements := arguments[0].AsValueSlice(); len(elements) <= 1 {
		return append(elements, null)[0], nil
	}
	return cty.DynamicVal, errors.New("there is more than one element")
}
