package iam

import (
	"time"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
)

// expiryOf returns a time after which an expression is surely false, or zero if it shows none.
func expiryOf(e ast.Expr) time.Time {
	if e.Kind() != ast.CallKind || len(e.AsCall().Args()) != 2 {
		return time.Time{}
	}
	left, right := e.AsCall().Args()[0], e.AsCall().Args()[1]
	switch e.AsCall().FunctionName() {
	case operators.Less, operators.LessEquals:
		return deadline(left, right)
	case operators.Greater, operators.GreaterEquals:
		return deadline(right, left)
	case operators.LogicalAnd:
		first, second := expiryOf(left), expiryOf(right)
		if first.IsZero() || !second.IsZero() && second.Before(first) {
			return second
		}
		return first
	case operators.LogicalOr:
		first, second := expiryOf(left), expiryOf(right)
		if second.IsZero() || !first.IsZero() && second.After(first) {
			return second
		}
		return first
	default:
		return time.Time{}
	}
}

// deadline reads T in request.time < timestamp(T) or date(T).
func deadline(earlier, later ast.Expr) time.Time {
	if earlier.Kind() != ast.IdentKind || earlier.AsIdent() != "request.time" || later.Kind() != ast.CallKind || len(later.AsCall().Args()) != 1 {
		return time.Time{}
	}
	layout, texts := map[string]string{"timestamp": time.RFC3339, "date": time.DateOnly}[later.AsCall().FunctionName()], stringsIn(later.AsCall().Args()[0])
	if layout == "" || len(texts) != 1 {
		return time.Time{}
	}
	parsed, _ := time.Parse(layout, texts[0]) // Zero if it is malformed.
	return parsed
}
