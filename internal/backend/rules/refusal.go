package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Reason is why a change or a question was refused.
type Reason string

// The reasons for a refusal.
const (
	Denied            Reason = "denied"
	Invalid           Reason = "invalid"
	NotFound          Reason = "not found"
	Deleted           Reason = "deleted"
	Taken             Reason = "taken"
	Reserved          Reason = "reserved"
	TooDeep           Reason = "too deep"
	TooMany           Reason = "too many"
	Cycle             Reason = "cycle"
	NotEmpty          Reason = "not empty"
	OtherOrganization Reason = "other organization"
	BadRole           Reason = "bad role"
	UndefinedRole     Reason = "undefined custom role"
	LastAdministrator Reason = "last administrator"
	Protected         Reason = "protected"
)

// Field is the part of a change or a question that a message is about.
type Field uint8

// The fields. Whole is the change as such.
const (
	Whole Field = iota
	FieldTarget
	FieldParent
	FieldID
	FieldDisplayName
	FieldLabels
	FieldCreatorRoles
	FieldProtection
	FieldRestore
	FieldRole
	FieldMembers
	FieldCondition
	FieldPermissions
	FieldPrincipal
)

// Message states a fact to a person. Its Summary names the resource, so that two are told apart.
type Message struct {
	Field   Field
	Summary string
	Detail  string
	// Details, if not nil, is the fact again as values, from which a front end words its advice.
	Details Details
}

// NewMessage formats a message.
func NewMessage(field Field, summary, detail string, arguments ...any) Message {
	return Message{Field: field, Summary: summary, Detail: fmt.Sprintf(detail, arguments...)}
}

// Need is a permission on a node.
type Need struct {
	Permission iam.Permission `json:"permission"`
	Resource   tree.Name      `json:"resource"`
}

// Refusal is one reason why the rules do not allow something.
type Refusal struct {
	Reason Reason
	Message
}

// Missing returns what is lacking if the reason is Denied.
func (r Refusal) Missing() Need {
	details, _ := r.Details.(MissingPermission)
	return details.Need
}

// Occupant returns the existing object in the way if the reason is Taken, and otherwise the zero Object.
func (r Refusal) Occupant() Object {
	if details, ok := r.Details.(NameTaken); ok && !details.OnlyPlanned {
		return details.Occupant
	}
	return Object{}
}

// Refusals is the error for a refused change: every fault found, not just the first.
type Refusals []Refusal

func (r Refusals) Error() string {
	details := make([]string, len(r))
	for i, refusal := range r {
		details[i] = refusal.Detail
	}
	return strings.Join(details, "\n\n")
}

// Has reports whether any refusal has one of the reasons.
func (r Refusals) Has(reasons ...Reason) bool {
	return slices.ContainsFunc(r, func(refusal Refusal) bool { return slices.Contains(reasons, refusal.Reason) })
}

// Without returns the refusals that have none of the reasons.
func (r Refusals) Without(reasons ...Reason) Refusals {
	return slices.DeleteFunc(slices.Clone(r), func(refusal Refusal) bool { return slices.Contains(reasons, refusal.Reason) })
}

// IsAbsent reports whether err says that an object does not exist or is deleted.
func IsAbsent(err error) bool {
	var refusals Refusals
	return errors.As(err, &refusals) && refusals.Has(NotFound, Deleted)
}

// Concern is what a notice is about.
type Concern string

// The concerns of a single change.
const (
	Eviction Concern = "eviction"
	Caution  Concern = "caution"
)

// Notice is a warning about something that the rules allow.
type Notice struct {
	Concern Concern
	Message
}
