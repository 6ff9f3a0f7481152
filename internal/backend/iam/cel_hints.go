package iam

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"

	"terraform-provider-hierarchy/internal/backend/suggest"
)

func callsIn(checked *cel.Ast) (calls []ast.CallExpr) {
	ast.PreOrderVisit(checked.NativeRep().Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		if e.Kind() == ast.CallKind {
			calls = append(calls, e.AsCall())
		}
	}))
	return calls
}

// findMistakes reports what type-checks but cannot be what was meant, and would silently authorize nothing.
func findMistakes(calls []ast.CallExpr) error {
	var mistakes []error
	logical := 0
	for _, call := range calls {
		if slices.Contains([]string{operators.LogicalAnd, operators.LogicalOr, operators.LogicalNot}, call.FunctionName()) {
			logical++
		} else if len(call.Args()) > 0 {
			for _, text := range stringsIn(call.Args()[0]) {
				mistakes = append(mistakes, checkArgument(call.FunctionName(), text))
			}
		}
	}
	if logical > MaxLogicalOperators {
		return fmt.Errorf("the expression has %d logical operators (&&, ||, !); the limit is %d", logical, MaxLogicalOperators)
	}
	return errors.Join(mistakes...)
}

// stringsIn returns a literal string, or those of a literal list.
func stringsIn(e ast.Expr) (texts []string) {
	if e.Kind() == ast.ListKind {
		for _, element := range e.AsList().Elements() {
			texts = append(texts, stringsIn(element)...)
		}
	} else if e.Kind() == ast.LiteralKind {
		if text, isString := e.AsLiteral().Value().(string); isString {
			texts = append(texts, text)
		}
	}
	return texts
}

func checkArgument(function, text string) error {
	switch {
	case function == "date":
		if _, err := time.Parse(time.DateOnly, text); err != nil {
			return fmt.Errorf("the expression has the date %s, which is not a day in the form YYYY-MM-DD", Quote(text))
		}
	case function == "getAttribute":
		if meant, near := suggest.Nearest(text, []string{modifiedGrantsAttribute}, suggest.TypoDistance); near && text != meant {
			return fmt.Errorf("the expression has the attribute %s, where %q must be meant", Quote(text), meant)
		}
	case function == "hasOnly":
		if meant, near := BuiltinLike(RoleName(text)); near && RoleName(text) != meant && strings.HasPrefix(text, "roles/") {
			return fmt.Errorf("the expression has the role %s, where %q must be meant", Quote(text), meant)
		}
	case strings.HasPrefix(function, "get") && !strings.Contains(text, ":"): // getHours and the like; with a colon it is an offset.
		if _, err := time.LoadLocation(text); err != nil {
			return fmt.Errorf("the expression has the time zone %s, which is not one such as \"Europe/Berlin\"", Quote(text))
		}
	}
	return nil
}
