package config

import (
	"reflect"
	"time"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
)

// Limits on evaluation, counted in elements and in sixteens of bytes. A value beyond them is unknown.
const (
	maxWork      = 60_000_000
	maxValueSize = 4_000_000
	bytesPerUnit = 16
	// MaxEvaluationTime stops what takes long without making large values.
	MaxEvaluationTime = 3 * time.Minute
	maxValueDepth     = 100
	maxExponent       = 1_100
	maxRecursion      = 500
)

// Meter caps the work of evaluation. Once it has run out, every value is unknown.
type Meter struct {
	left, sinceLook int
	deadline        time.Time
}

// NewMeter starts a meter.
func NewMeter() *Meter { return &Meter{left: maxWork, deadline: time.Now().Add(MaxEvaluationTime)} }

// Exhausted reports whether the meter has run out.
func (m *Meter) Exhausted() bool { return m.left <= 0 }

func (m *Meter) charge(work int) bool {
	const lookEvery = 1_000
	if m.left, m.sinceLook = m.left-work, m.sinceLook+work; m.sinceLook > lookEvery {
		if m.sinceLook = 0; time.Now().After(m.deadline) {
			m.left = 0
		}
	}
	return !m.Exhausted()
}

// admit charges for a value, and returns it unless it is too large.
func (m *Meter) admit(value cty.Value) cty.Value {
	if m.Exhausted() {
		return cty.DynamicVal
	}
	if size := sizeOf(value, maxValueSize, maxValueDepth); !m.charge(size) || size > maxValueSize {
		return cty.DynamicVal
	}
	return value
}

// sizeOf stops counting beyond most. Shared parts count each time, as they do for whatever walks the value.
func sizeOf(value cty.Value, most, depth int) int {
	kind := value.Type()
	switch {
	case depth == 0:
		return most + 1
	case !value.IsKnown() || value.IsNull():
		return 1
	case kind == cty.String:
		return 1 + len(value.AsString())/bytesPerUnit
	case kind == cty.Number:
		if exponent := value.AsBigFloat().MantExp(nil); max(exponent, -exponent) > maxExponent {
			return most + 1
		}
		return 1
	}
	size := 1
	if kind.IsObjectType() { // An iterator would sort the names.
		for name := range kind.AttributeTypes() {
			if size += len(name)/bytesPerUnit + sizeOf(value.GetAttr(name), most-size, depth-1); size > most {
				break
			}
		}
	} else if value.CanIterateElements() {
		for elements := value.ElementIterator(); size <= most && elements.Next(); {
			_, element := elements.Element()
			size += sizeOf(element, most-size, depth-1)
		}
	}
	return size
}

// meterVariable passes the meter to the expressions that charge it. No configuration can spell it.
const meterVariable = "the meter"

var meterType = cty.Capsule("meter", reflect.TypeFor[Meter]())

// metered is an expression whose value is charged for. It passes for one in parentheses.
type metered struct{ *hclsyntax.ParenthesesExpr }

func (e metered) Value(ctx *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	root := ctx
	for root != nil && root.Parent() != nil {
		root = root.Parent()
	}
	if root == nil {
		return e.Expression.Value(ctx)
	}
	meter, _ := root.Variables[meterVariable].EncapsulatedValue().(*Meter)
	if meter.Exhausted() {
		return cty.DynamicVal, nil
	}
	value, problems := e.Expression.Value(ctx)
	// A loop would gather a problem for every element.
	return meter.admit(value), problems[:min(len(problems), 1)]
}

// prepare makes an expression charge wherever it can loop, grow or compare, and returns the functions that it calls.
func prepare(syntax hclsyntax.Expression) (called []string) {
	wrap := func(parts ...*hclsyntax.Expression) {
		for _, part := range parts {
			_, isLiteral := (*part).(*hclsyntax.LiteralValueExpr)
			if _, done := (*part).(metered); !done && !isLiteral {
				*part = metered{&hclsyntax.ParenthesesExpr{Expression: *part, SrcRange: (*part).Range()}}
			}
		}
	}
	_ = hclsyntax.VisitAll(syntax, func(node hclsyntax.Node) hcl.Diagnostics {
		switch e := node.(type) {
		case *hclsyntax.ForExpr:
			wrap(&e.CollExpr, &e.ValExpr)
		case *hclsyntax.SplatExpr:
			wrap(&e.Source)
		case *hclsyntax.BinaryOpExpr:
			wrap(&e.LHS, &e.RHS)
		case *hclsyntax.ConditionalExpr:
			wrap(&e.TrueResult, &e.FalseResult)
		case *hclsyntax.TemplateExpr:
			for i := range e.Parts {
				wrap(&e.Parts[i])
			}
		case *hclsyntax.FunctionCallExpr:
			called = append(called, e.Name)
		}
		return nil
	})
	return called
}

// metering makes a function charge for its arguments and its result.
func (m *Meter) metering(f function.Function) function.Function {
	lenient := func(p function.Parameter) function.Parameter {
		p.AllowNull, p.AllowUnknown, p.AllowDynamicType = true, true, true
		return p
	}
	spec := &function.Spec{Params: f.Params(), Type: function.StaticReturnType(cty.DynamicPseudoType)}
	for i := range spec.Params {
		spec.Params[i] = lenient(spec.Params[i])
	}
	if rest := f.VarParam(); rest != nil {
		spec.VarParam = new(lenient(*rest))
	}
	spec.Impl = func(arguments []cty.Value, _ cty.Type) (cty.Value, error) {
		if !m.admit(cty.TupleVal(arguments)).IsKnown() {
			return cty.DynamicVal, nil
		}
		value, err := f.Call(arguments)
		if err != nil {
			return cty.DynamicVal, err
		}
		return m.admit(value), nil
	}
	return function.New(spec)
}
