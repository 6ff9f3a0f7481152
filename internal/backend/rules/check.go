package rules

import (
	"fmt"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/suggest"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Check collects the refusals of one change or question.
type Check struct {
	Caller
	refusals Refusals
	needs    []Need
	alters   iam.GrantChange
}

// Refused reports whether there is any refusal so far.
func (c *Check) Refused() bool { return len(c.refusals) > 0 }

// Result is a failed read, the Refusals, or nil.
func (c *Check) Result() error {
	if c.Refused() {
		return c.ErrOr(c.refusals)
	}
	return c.Err()
}

// Refuse adds a refusal, and returns it so that its Details can be set at once.
func (c *Check) Refuse(reason Reason, field Field, summary, detail string, arguments ...any) *Refusal {
	c.refusals = append(c.refusals, Refusal{Reason: reason, Message: NewMessage(field, summary, detail, arguments...)})
	return &c.refusals[len(c.refusals)-1]
}

// valid refuses if err is not nil.
func (c *Check) valid(field Field, err error) bool {
	if err != nil {
		c.Refuse(Invalid, field, "Invalid value", "%s", Sentence(err))
	}
	return err == nil
}

// Find returns an active node of one of the kinds. For any other it refuses,
// and like an unknown name yields an access.UnknownNode.
func (c *Check) Find(field Field, name tree.Name, kinds ...tree.Kind) *access.Node {
	if isUnknown(c.Caller, name) {
		return access.UnknownNode(name)
	}
	if _, err := tree.ParseName(string(name), kinds...); !c.valid(field, err) {
		return access.UnknownNode(name)
	}
	switch at := c.Resolve(name); {
	case at == nil && c.Planned && c.Record(name.Kind().Name(tree.UnknownText)) != nil:
	case at == nil:
		c.RefuseMissing(field, string(name))
	case at.State != tree.Active:
		c.Refuse(Deleted, field, string(at.Name)+" is deleted", "%s was deleted %s, and nothing can be created, moved or granted there.",
			at, whenDeleted(at.Node)).Details = NodeDeleted{Node: at.Name, RestorableUntil: knownRestorableUntil(at.Node)}
	default:
		return at
	}
	return access.UnknownNode(name)
}

func whenDeleted(node *tree.Node) string {
	if node.Loaded.DeleteTimeUnknown {
		return "before it was loaded"
	}
	return "at " + node.DeleteTime.Format(time.RFC3339)
}

// knownRestorableUntil is zero if the time of deletion is not known.
func knownRestorableUntil(node *tree.Node) time.Time {
	if node.Loaded.DeleteTimeUnknown {
		return time.Time{}
	}
	return node.RestorableUntil()
}

// FindKnown is Find for a question, which cannot be answered from a guess.
func (c *Check) FindKnown(field Field, name tree.Name, kinds ...tree.Kind) *access.Node {
	known := len(c.refusals)
	at := c.Find(field, name, kinds...)
	if !at.Exists() && len(c.refusals) == known {
		c.RefuseMissing(field, string(name))
	}
	if at.Exists() && at.AncestorsUnknown() {
		c.Refuse(Invalid, field, "The ancestors of "+string(name)+" are not known yet",
			"This plan creates %s under a parent that it does not know yet.", name).Details = NotKnownYet{}
	}
	return at
}

// RefuseMissing says that something does not exist.
func (c *Check) RefuseMissing(field Field, what string) {
	detail := fmt.Sprintf("There is no %s in the store.", what)
	if c.MissingStore() != "" {
		detail = fmt.Sprintf("There is no %s: the store %s does not exist yet.", what, c.MissingStore())
	}
	c.Refuse(NotFound, field, what+" does not exist", "%s", detail).Details = Absent{InPlan: c.Planned}
}

// Require refuses unless the principal holds the permission. purpose completes
// "which is needed to".
func (c *Check) Require(field Field, permission iam.Permission, at *access.Node, purpose string) bool {
	return c.requireFor(iam.GrantChange{}, field, permission, at, purpose)
}

// RequirePolicyRead is Require for the node's getIamPolicy.
func (c *Check) RequirePolicyRead(field Field, at *access.Node, purpose string) {
	c.Require(field, at.Name.Kind().Permission("getIamPolicy"), at, purpose)
}

func (c *Check) requireFor(alters iam.GrantChange, field Field, permission iam.Permission, at *access.Node, purpose string) bool {
	if !at.Exists() {
		return true // Either it is unknown, or it was refused already.
	}
	need := Need{Permission: permission, Resource: at.Name}
	c.needs, c.alters = append(c.needs, need), alters
	if c.mayHoldFor(permission, at, alters) {
		return true
	}
	c.Refuse(Denied, field, "Permission denied on "+string(at.Name), "%s", c.explainDenial(permission, at, alters, purpose)).Details = MissingPermission{need}
	return false
}

// RequireRealPermission refuses a mistake in a Resource Manager permission. One
// that is newer than this build passes if a loaded role holds it.
func (c *Check) RequireRealPermission(field Field, permission iam.Permission) {
	if _, err := iam.ParsePermission(string(permission)); !c.valid(field, err) {
		return
	}
	meant, misspelt := permission.Misspelt()
	if misspelt && !slices.ContainsFunc(iam.BuiltinNames(), func(name iam.RoleName) bool { return c.Role(name).Granted().Has(permission) }) {
		c.Refuse(Invalid, field, string(permission)+" is not a permission", "Resource Manager has no permission %s.%s", permission, suggest.DidYouMean(meant, true))
	}
}
