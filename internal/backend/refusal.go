package backend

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
	// Only a plan gives these two.
	Competing Reason = "competing"
	Strict    Reason = "strict"
)

// curable reports whether another change in the same plan could lift the refusal.
func (r Reason) curable() bool {
	return !slices.Contains([]Reason{Invalid, Reserved, BadRole, Protected, Competing}, r)
}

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

// Message is something to tell a person. Its Summary names the resource, as
// Terraform folds warnings that share one.
type Message struct {
	Field   Field
	Summary string
	Detail  string
}

func message(field Field, summary, detail string, arguments ...any) Message {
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
	// Missing is set if the reason is Denied.
	Missing Need
	// Occupant is the import id of the object in the way, if the reason is Taken.
	Occupant string
	// vacate is the change that would delete the occupant.
	vacate func(protected bool) Change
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

func (r Refusals) without(reasons ...Reason) Refusals {
	return slices.DeleteFunc(slices.Clone(r), func(refusal Refusal) bool { return slices.Contains(reasons, refusal.Reason) })
}

// IsAbsent reports whether err says that an object does not exist or is deleted.
func IsAbsent(err error) bool {
	var refusals Refusals
	return errors.As(err, &refusals) && refusals.Has(NotFound, Deleted)
}

// Concern is what a notice is about.
type Concern string

// The concerns. Strict plan checks refuse the first three.
const (
	LostAccess   Concern = "lost access"
	Eviction     Concern = "eviction"
	Lockout      Concern = "lockout"
	GainedAccess Concern = "gained access"
	Ordering     Concern = "ordering"
	Caution      Concern = "caution"
	// Unenforced is a refusal that a plan reports without stopping.
	Unenforced Concern = "unenforced"
)

// Notice is a warning about something that the rules allow.
type Notice struct {
	Concern Concern
	Message
}

// bullets lists lines for a message, cutting a long list. The indent keeps
// Terraform from wrapping them.
func bullets(lines []string) string {
	const most = 20
	text := "\n  - " + strings.Join(lines[:min(len(lines), most)], "\n  - ")
	if len(lines) > most {
		text += fmt.Sprintf("\n  ... and %d more", len(lines)-most)
	}
	return text
}

// Sentence turns an error into one, or joined errors into one each.
func Sentence(err error) string {
	lines := strings.Split(err.Error(), "\n")
	for i, line := range lines {
		if first, _, _ := strings.Cut(line, " "); first != "" && !strings.ContainsAny(first, ":/") { // Not a member or a name.
			line = strings.ToUpper(line[:1]) + line[1:]
		}
		lines[i] = strings.TrimSuffix(line, ".") + "."
	}
	return strings.Join(lines, "\n")
}
