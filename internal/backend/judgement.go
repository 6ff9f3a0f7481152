package backend

import (
	"encoding/json"
	"fmt"
	"time"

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

// judgement is the work of judging one change, or one question, on a view.
type judgement struct {
	*View
	actor iam.Member

	refusals Refusals
	notices  []Notice
	writes   store.Writes
	events   []event
	// scope is the organization written to.
	scope   tree.Name
	subject *tree.Node

	// What a plan's warnings are made from.
	needs     []Need
	upkeep    []Need
	narrowing *narrowing
	departure *departure
}

// event is an audit entry that is not encoded yet. Its records are JSON values.
type event struct {
	operation     store.Operation
	resource      tree.Name
	before, after any
}

// nodeRecord is a node in the audit log, with the bindings that came or went with it.
type nodeRecord struct {
	*tree.Node
	Bindings []iam.Binding `json:"bindings,omitempty"`
}

// policyRecord is a policy, or part of one, in the audit log.
type policyRecord struct {
	Bindings []iam.Binding `json:"bindings"`
}

func (v *View) judge(actor iam.Member, change Change) *judgement {
	j := v.asked(actor)
	change.judge(j)
	return j
}

func (v *View) asked(actor iam.Member) *judgement { return &judgement{View: v, actor: actor} }

// result is a failed read, the refusals, or nil.
func (j *judgement) result() error {
	if len(j.refusals) > 0 {
		return j.settle(j.refusals)
	}
	return j.err
}

func (j *judgement) commit(tx *store.Tx) error {
	if err := j.result(); err != nil {
		return err
	}
	if err := tx.Put(j.scope, &j.writes); err != nil {
		return err
	}
	entries := make([]store.AuditEntry, len(j.events))
	for i, e := range j.events {
		before, err := json.Marshal(e.before)
		if err != nil {
			return err
		}
		after, err := json.Marshal(e.after)
		if err != nil {
			return err
		}
		entries[i] = store.AuditEntry{Time: j.now, Principal: j.actor, Operation: e.operation, Resource: e.resource, Before: before, After: after}
	}
	return tx.Append(entries)
}

func (j *judgement) log(operation store.Operation, about tree.Name, before, after any) {
	j.events = append(j.events, event{operation, about, before, after})
}

// put writes a node and logs the verb, such as "folder.move". before is nil for a new one.
func (j *judgement) put(verb string, before, after *tree.Node) {
	j.subject = after
	j.writes.Nodes = append(j.writes.Nodes, after)
	j.log(operationOn(after.Name, verb), after.Name, before, after)
}

func operationOn(name tree.Name, verb string) store.Operation {
	return store.Operation(string(name.Kind()) + "." + verb)
}

// afterwards runs fn on the view as the writes so far would leave it.
func (j *judgement) afterwards(fn func(after *View)) {
	after := j.with(&j.writes)
	fn(after)
	j.note(after.err)
}

func (j *judgement) refuse(reason Reason, field Field, summary, detail string, arguments ...any) *Refusal {
	j.refusals = append(j.refusals, Refusal{Reason: reason, Message: message(field, summary, detail, arguments...)})
	return &j.refusals[len(j.refusals)-1]
}

func (j *judgement) warn(concern Concern, field Field, summary, detail string, arguments ...any) {
	j.notices = append(j.notices, Notice{Concern: concern, Message: message(field, summary, detail, arguments...)})
}

// valid refuses the change if err is not nil.
func (j *judgement) valid(field Field, err error) bool {
	if err != nil {
		j.refuse(Invalid, field, "Invalid value", "%s", Sentence(err))
	}
	return err == nil
}

// unknown reports whether text is a value that the plan does not know yet.
// Outside a plan nothing is, and the placeholder fails as bad syntax.
func unknown[T ~string](j *judgement, text T) bool {
	return j.drafted && string(text) == tree.UnknownText
}

// syntax checks text, unless it is unknown.
func (j *judgement) syntax(field Field, text string, check func(string) error) bool {
	return unknown(j, text) || j.valid(field, check(text))
}

// find returns an active node of one of the kinds. For any other it refuses,
// and like an unknown name yields a place from nowhere.
func (j *judgement) find(field Field, name tree.Name, kinds ...tree.Kind) *place {
	if unknown(j, name) {
		return nowhere(name)
	}
	if _, err := tree.ParseName(string(name), kinds...); !j.valid(field, err) {
		return nowhere(name)
	}
	switch at := j.place(name); {
	case at == nil && j.drafted && j.record(name.Kind().Name(tree.UnknownText)) != nil:
	case at == nil:
		j.refuseMissing(field, string(name))
	case at.State != tree.Active:
		j.refuse(Deleted, field, string(at.Name)+" is deleted",
			"%s was deleted at %s, and nothing can be created, moved or granted there. Until %s, declaring it with restore_if_deleted = true brings it back.",
			at, at.DeleteTime.Format(time.RFC3339), restorableUntil(at.Node))
	default:
		return at
	}
	return nowhere(name)
}

func (j *judgement) findParent(name tree.Name) *place {
	return j.find(FieldParent, name, tree.Organization, tree.Folder)
}

func (j *judgement) refuseMissing(field Field, what string) {
	detail := fmt.Sprintf("There is no %s in the store.", what)
	if j.missingStore != "" {
		detail = fmt.Sprintf("There is no %s: the store %s does not exist yet.", what, j.missingStore)
	}
	if j.drafted {
		detail += " If this plan creates it, refer to that resource or name it in depends_on."
	}
	j.refuse(NotFound, field, what+" does not exist", "%s", detail)
}

func restorableUntil(node *tree.Node) string {
	return node.DeleteTime.Add(tree.DeletedRetention).Format(time.RFC3339)
}

const takenAdvice = " Choose another name, or:"

// refuseTaken says that another object has the name, and what can be done about it.
func (j *judgement) refuseTaken(field Field, summary, fact, importID string, vacate func(protected bool) Change) {
	refusal := j.refuse(Taken, field, summary,
		"%s"+takenAdvice+"\n"+
			"  - to manage that one here (an interrupted apply may have created it), import it with the id %q\n"+
			"  - if its block was renamed, add a moved block\n"+
			"  - if this plan renames, moves or replaces it, name it in depends_on\n"+
			"  - if this plan removes it, apply the removal first",
		fact, importID)
	refusal.Occupant, refusal.vacate = importID, vacate
}

// require refuses unless the actor holds the permission. purpose completes
// "which is needed to".
func (j *judgement) require(field Field, permission iam.Permission, at *place, purpose string) bool {
	return j.requireFor(alteration{}, field, permission, at, purpose)
}

func (j *judgement) requireFor(alters alteration, field Field, permission iam.Permission, at *place, purpose string) bool {
	if !at.exists() {
		return true // Either it is unknown, or it was refused already.
	}
	need := Need{Permission: permission, Resource: at.Name}
	j.needs = append(j.needs, need)
	if j.permits(j.actor, permission, at, alters) {
		return true
	}
	j.refuse(Denied, field, "Permission denied on "+string(at.Name), "%s", j.explainDenial(permission, at, alters, purpose)).Missing = need
	return false
}
