package iam

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Conditions name time zones, and not every system has the database.

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

const (
	modifiedGrantsAttribute = "iam.googleapis.com/modifiedGrantsByRole"
	maxEvaluationCost       = 20_000
	maxExpressionNesting    = 64
)

// expression is a compiled condition. One with a mistake has both a
// program and a fault: it cannot be granted anew, but a loaded one is judged.
type expression struct {
	program cel.Program
	fault   error
	// unsupported is why Google would refuse it, and expiry a time after which it is false.
	unsupported error
	expiry      time.Time
}

// compiled maps an expression's text to its func() expression.
var compiled sync.Map

func compile(text string) expression {
	if err := CheckText("the expression", text, MaxExpressionLength); err != nil {
		return expression{fault: err}
	}
	once, ok := compiled.Load(text)
	if !ok {
		once, _ = compiled.LoadOrStore(text, sync.OnceValue(func() expression { return build(text) }))
	}
	return once.(func() expression)() //nolint:forcetypeassert // Nothing else is stored.
}

func build(text string) expression {
	if strings.TrimSpace(text) == "" {
		return expression{fault: errors.New("the expression is empty")}
	}
	env, err := environment()
	if err != nil {
		return expression{fault: fmt.Errorf("setting up CEL: %w", err)}
	}
	checked, issues := env.Compile(text)
	if issues.Err() != nil {
		return expression{fault: describeIssue(issues.Errors()[0])}
	}
	if !checked.OutputType().IsExactType(cel.BoolType) {
		return expression{fault: fmt.Errorf("the expression must be true or false, but its type is %s", checked.OutputType())}
	}
	calls := callsIn(checked)
	// A call's cost is counted only once it returns, and a pattern can take minutes.
	if slices.ContainsFunc(calls, func(call ast.CallExpr) bool { return call.FunctionName() == "matches" }) {
		return expression{fault: errors.New("the expression uses matches(), which IAM conditions do not have; use startsWith() or endsWith()")}
	}
	program, err := env.Program(checked, cel.CostLimit(maxEvaluationCost))
	if err != nil {
		return expression{fault: fmt.Errorf("the expression is not valid: %w", err)}
	}
	return expression{program: program, fault: findMistakes(calls), unsupported: findUnsupported(calls), expiry: expiryOf(checked.NativeRep().Expr())}
}

func describeIssue(issue *cel.Error) error {
	place, hint := "", ""
	if issue.Location.Line() > 0 {
		place = fmt.Sprintf(" at line %d, column %d", issue.Location.Line(), issue.Location.Column()+1)
	}
	if strings.HasPrefix(issue.Message, "undeclared reference") {
		hint = ". Check the spelling: conditions are judged on request.time, resource.service, resource.type and api.getAttribute"
	}
	return fmt.Errorf("the expression is not valid CEL%s: %s%s", place, Quote(issue.Message), hint)
}

// evaluate leaves out what is not known here. Reading it is then an error,
// which CEL's && and || absorb exactly where the result does not depend on it.
func (e expression) evaluate(request Request) Truth {
	if e.program == nil {
		return Undecidable
	}
	variables := map[string]any{"request.time": request.Time}
	if !request.OtherService {
		variables["resource.service"] = "cloudresourcemanager.googleapis.com"
	}
	if request.OnProject && !request.OtherService {
		variables["resource.type"] = "cloudresourcemanager.googleapis.com/Project"
	}
	if !request.ModifiesAnyRole {
		attributes := map[string][]string{}
		if len(request.ModifiedRoles) > 0 {
			attributes[modifiedGrantsAttribute] = Strings(request.ModifiedRoles)
		}
		variables["api"] = attributes
	}
	switch result, _, err := e.program.Eval(variables); {
	case err == nil && result == types.True:
		return True
	case err == nil && result == types.False:
		return False
	default:
		return Undecidable
	}
}

var environment = sync.OnceValues(func() (*cel.Env, error) {
	text, texts, element := cel.StringType, cel.ListType(cel.StringType), cel.TypeParamType("T")
	attributes := cel.MapType(text, texts)
	options := []cel.EnvOption{
		cel.ClearMacros(), // Google has none, and without them nothing loops.
		cel.ParserRecursionLimit(maxExpressionNesting),
		cel.ASTValidators(cel.ValidateTimestampLiterals(), cel.ValidateDurationLiterals()),
		cel.Variable("request.time", cel.TimestampType),
		cel.Variable("request.auth", cel.MapType(text, cel.DynType)),
		cel.Variable("destination.port", cel.IntType),
		cel.Variable("api", attributes),
		cel.Function("getAttribute", cel.MemberOverload("api_get_attribute",
			[]*cel.Type{attributes, text, element}, element, cel.FunctionBinding(getAttribute))),
		cel.Function("hasOnly", cel.MemberOverload("list_has_only",
			[]*cel.Type{cel.ListType(element), cel.ListType(element)}, cel.BoolType, cel.BinaryBinding(hasOnly))),
		cel.Function("date", cel.Overload("date_string", []*cel.Type{text}, cel.TimestampType, cel.UnaryBinding(date))),
		cel.Function("extract", cel.MemberOverload("string_extract", []*cel.Type{text, text}, text, cel.FunctionBinding(notKnownHere))),
	}
	for _, name := range []string{
		"resource.service", "resource.type", "resource.name", "request.path", "request.host",
		"destination.ip", "principal.type", "principal.subject",
	} {
		options = append(options, cel.Variable(name, text))
	}
	for name, arguments := range map[string][]*cel.Type{
		"resource.matchTag": {text, text}, "resource.matchTagId": {text, text},
		"resource.hasTagKey": {text}, "resource.hasTagKeyId": {text},
		"compute.isForwardingRuleCreationOperation": {}, "compute.matchLoadBalancingSchemes": {texts},
	} {
		options = append(options, cel.Function(name, cel.Overload(name, arguments, cel.BoolType, cel.FunctionBinding(notKnownHere))))
	}
	return cel.NewEnv(options...)
})

func notKnownHere(...ref.Val) ref.Val { return types.NewErr("not known here") }

func date(day ref.Val) ref.Val {
	return types.String(fmt.Sprint(day.Value(), "T00:00:00Z")).ConvertToType(types.TimestampType)
}

func getAttribute(arguments ...ref.Val) ref.Val {
	attributes, ok := arguments[0].(traits.Mapper)
	name, fallback := arguments[1], arguments[2]
	if !ok || name != types.String(modifiedGrantsAttribute) {
		return notKnownHere()
	}
	if value, found := attributes.Find(name); found {
		return value
	}
	return fallback
}

func hasOnly(list, allowed ref.Val) ref.Val {
	items, isList := list.(traits.Lister)
	permitted, isContainer := allowed.(traits.Container)
	if !isList || !isContainer {
		return types.NoSuchOverloadErr()
	}
	for it := items.Iterator(); it.HasNext() == types.True; {
		if permitted.Contains(it.Next()) != types.True {
			return types.False
		}
	}
	return types.True
}
