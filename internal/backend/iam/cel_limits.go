package iam

import (
	"errors"
	"fmt"

	"cel.dev/cel-go/common/ast"
)

// MaxRolesInHasOnly is how many roles a limited administrator's condition may list.
const MaxRolesInHasOnly = 10

// findUnsupported reports what is valid CEL, and can be judged here, but which Google refuses.
func findUnsupported(calls []ast.CallExpr) error {
	for _, call := range calls {
		switch {
		case call.FunctionName() == "contains":
			return errors.New("the expression uses contains(), which IAM conditions do not have; use startsWith(), endsWith() or extract()")
		case readsModifiedGrants(call) && (call.Args()[1].Kind() != ast.ListKind || call.Args()[1].AsList().Size() > 0):
			return fmt.Errorf("the default value of %s must be the empty list, []", modifiedGrantsAttribute)
		case call.FunctionName() == "hasOnly" && call.Target().Kind() == ast.CallKind && readsModifiedGrants(call.Target().AsCall()):
			list := call.Args()[0]
			if roles := stringsIn(list); list.Kind() != ast.ListKind || len(roles) != list.AsList().Size() {
				return errors.New("the roles in hasOnly() must be a list of string constants")
			} else if len(roles) > MaxRolesInHasOnly {
				return fmt.Errorf("hasOnly() lists %d roles, and the limit is %d; use several bindings", len(roles), MaxRolesInHasOnly)
			}
		}
	}
	return nil
}

func readsModifiedGrants(call ast.CallExpr) bool {
	if call.FunctionName() != "getAttribute" {
		return false
	}
	names := stringsIn(call.Args()[0])
	return len(names) == 1 && names[0] == modifiedGrantsAttribute
}
