// Package rules judges changes to a hierarchy. A Change is a value, and judging
// it on a view gives its writes, its refusals and the permissions that it
// needed. The same code serves a plan and the transaction that applies it.
//
// A refusal states a fact, with typed Details. What to do about it depends on
// how the change was asked for, and is for the front end to say.
package rules

import (
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Change is something that a principal asks to have done.
type Change interface {
	// judge finds every refusal that it can. Where the change makes sense it
	// also gives the writes, refused or not: a plan that only warns goes on.
	judge(j *judgement)
}

// Operator acts for whoever runs the store from a shell, and passes every
// permission check. No parser yields it, so no configuration can claim it.
const Operator iam.Member = "operator"

// Caller is a principal that changes or questions a view.
type Caller struct {
	*access.View
	Principal iam.Member
	// Planned is true in a plan, whose view and changes may hold unknown values.
	Planned bool
	// InOrder is true in a plan whose view holds just the changes that apply makes before this one.
	InOrder bool
	// MayRemoveLastAdministrator is true for a change that is made at Google, which keeps none.
	MayRemoveLastAdministrator bool
}

// AsOperator returns the caller for the store's operator.
func AsOperator(view *access.View) Caller { return Caller{View: view, Principal: Operator} }

// On returns the same caller on another view.
func (c Caller) On(view *access.View) Caller {
	c.View = view
	return c
}

// As returns another principal on the same view.
func (c Caller) As(principal iam.Member) Caller {
	c.Principal = principal
	return c
}

// Result is what judging a change found.
type Result struct {
	store.Batch
	// Node is the organization, folder or project that the change is about or
	// is made on. In a plan it is nil, or has no Number, while that is not known.
	Node     *tree.Node
	Refusals Refusals
	Notices  []Notice
	// Needs are the permissions that the change takes, held or not.
	Needs []Need
	// Alters is what the change does to access, which bears on the conditions of those permissions.
	Alters iam.GrantChange
	// NeededToManage are those that it takes to read, change and delete the object afterwards.
	NeededToManage []Need
	// MayLoseAccess is nil if the change takes nothing from anyone.
	MayLoseAccess *Audience
	// Kept, if not nil, are the writes that a removal leaves out for the sake of the last administrator.
	Kept *store.Writes
	// Move is nil unless a node moves.
	Move *Move
}

// Audience says whose access a change bears on, and where.
type Audience struct {
	Under tree.Name
	// Members is nil for anyone.
	Members []iam.Member
}

// Judge judges a change, and changes nothing. The result counts only if the view's Err is nil.
func (c Caller) Judge(change Change) *Result {
	j := &judgement{Check: Check{Caller: c}}
	change.judge(j)
	j.result.Refusals, j.result.Needs, j.result.Alters = j.refusals, j.needs, j.alters
	return &j.result
}

// judgement is the work of judging one change.
type judgement struct {
	Check
	result Result
}

// put writes a node and logs the verb, such as "folder.move". before is nil for a new one.
func (j *judgement) put(verb string, before, after *tree.Node) {
	j.result.Node = after
	j.result.PutNode(verb, before, after)
}

// afterwards returns the caller on the view as the writes so far would leave it.
func (j *judgement) afterwards() Caller { return j.On(j.With(&j.result.Writes)) }

func (j *judgement) warn(concern Concern, field Field, summary, detail string, arguments ...any) *Notice {
	j.result.Notices = append(j.result.Notices, Notice{Concern: concern, Message: NewMessage(field, summary, detail, arguments...)})
	return &j.result.Notices[len(j.result.Notices)-1]
}

// syntax checks text, unless it is unknown.
func (j *judgement) syntax(field Field, text string, check func(string) error) bool {
	return isUnknown(j.Caller, text) || j.valid(field, check(text))
}

func (j *judgement) findParent(name tree.Name) *access.Node {
	return j.Find(FieldParent, name, tree.Organization, tree.Folder)
}

func (j *judgement) refuseTaken(field Field, summary, fact string, occupant Object) {
	j.Refuse(Taken, field, summary, "%s", fact).Details = NameTaken{Occupant: occupant}
}

func (j *judgement) needsToManage(on tree.Name, permissions ...iam.Permission) {
	for _, permission := range permissions {
		j.result.NeededToManage = append(j.result.NeededToManage, Need{Permission: permission, Resource: on})
	}
}

func (j *judgement) needsToManageNode(name tree.Name) {
	if kind := name.Kind(); kind == tree.Organization {
		j.needsToManage(name, iam.OrganizationsGet, iam.OrganizationsSetIamPolicy)
	} else {
		j.needsToManage(name, kind.Permission("get"), kind.Permission("update"), kind.Permission("delete"))
	}
}

// KeepNode changes nothing. It tells a plan that the principal manages a node.
type KeepNode struct {
	Name tree.Name
}

func (c KeepNode) judge(j *judgement) {
	if at := j.Find(FieldTarget, c.Name); at.Exists() {
		j.result.Node = at.Node
		j.needsToManageNode(at.Name)
	}
}
