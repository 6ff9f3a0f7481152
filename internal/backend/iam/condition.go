package iam

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Limits of a condition.
const (
	MaxConditionTitle       = 100
	MaxConditionDescription = 256
	MaxExpressionLength     = 12800
	MaxLogicalOperators     = 12
)

// Condition limits when a grant applies. The zero value means always.
type Condition struct {
	Title       string `json:"title"`
	Expression  string `json:"expression"`
	Description string `json:"description,omitempty"`
}

// UnknownCondition stands for a condition of which a plan does not know every part.
func UnknownCondition() Condition { return Condition{Title: unknown, Expression: unknown} }

// IsZero reports whether there is no condition.
func (c Condition) IsZero() bool {
	return c.Title == "" && c.Expression == "" && c.Description == ""
}

// Validate reports every fault of the condition.
func (c Condition) Validate() error {
	return errors.Join(CheckConditionTitle(c.Title), CheckExpression(c.Expression), CheckConditionDescription(c.Description))
}

// CheckNew is Validate for a new grant, of which Google asks more than of one that stands.
func (c Condition) CheckNew() error {
	return errors.Join(c.Validate(), compile(c.Expression).unsupported)
}

// Expiry returns a time after which the condition is surely false, or zero if it shows none.
func (c Condition) Expiry() time.Time {
	if c.IsZero() {
		return time.Time{}
	}
	return compile(c.Expression).expiry
}

// CheckConditionTitle checks a title. It ends an import id, so it is one trimmed line.
func CheckConditionTitle(title string) error {
	if title == "" || strings.TrimSpace(title) != title || strings.ContainsFunc(title, unicode.IsControl) {
		return fmt.Errorf("the condition title %s must be one line of text with no space at either end", Quote(title))
	}
	return CheckText("the condition title", title, MaxConditionTitle)
}

// CheckConditionDescription checks a description.
func CheckConditionDescription(description string) error {
	return CheckText("the condition description", description, MaxConditionDescription)
}

// CheckText checks free text: its length, and that every store can hold it.
func CheckText(what, text string, most int) error {
	if length := utf8.RuneCountInString(text); length > most {
		return fmt.Errorf("%s has %d characters; the limit is %d", what, length, most)
	}
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return fmt.Errorf("%s holds a NUL character or invalid UTF-8", what)
	}
	return nil
}

// CheckExpression reports why an expression is not valid.
func CheckExpression(expression string) error { return compile(expression).fault }

// Truth is what a condition comes to.
type Truth uint8

// Only True authorizes.
const (
	False Truth = iota
	Undecidable
	True
)

// GrantChange is what an operation does to access, which a condition may limit.
type GrantChange struct {
	// Roles are those whose bindings change.
	Roles []RoleName
	// AnyRole is for operations that no list of roles describes, such as changing a group.
	AnyRole bool
}

// Request is what a condition can see of an operation.
type Request struct {
	Time time.Time
	// OnProject is whether the resource is a project, the only kind with a resource.type.
	OnProject bool
	// OtherService is true for a permission that is not Resource Manager's. It is
	// used on some resource within the node, whose service and type are not known.
	OtherService bool
	// ModifiedRoles are the roles whose bindings a policy change alters.
	ModifiedRoles []RoleName
	// ModifiesAnyRole marks an operation that changes access other than by a
	// binding, so that no list of roles can describe it.
	ModifiesAnyRole bool
}

// Judge evaluates the condition. One that does not compile, fails, costs too
// much, or turns on something not known here is Undecidable.
func (c Condition) Judge(request Request) Truth {
	if c.IsZero() {
		return True
	}
	return compile(c.Expression).evaluate(request)
}

// For returns the request as one for a permission.
func (r Request) For(permission Permission) Request {
	r.OtherService = permission.Service() != resourceManagerService
	return r
}
