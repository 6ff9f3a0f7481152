package store

import (
	"encoding/json"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Batch is writes together with the audit entries that tell of them.
type Batch struct {
	// Scope is the organization written to, if there is just one.
	Scope  tree.Name
	Writes Writes
	events []event
}

// event is an audit entry that is not encoded yet. Its records are JSON values.
type event struct {
	operation     Operation
	resource      tree.Name
	before, after any
}

// NodeRecord is a node in the audit log, with the bindings that came or went with it.
type NodeRecord struct {
	*tree.Node
	Bindings []iam.Binding `json:"bindings,omitempty"`
}

// PolicyRecord is a policy, or part of one, in the audit log.
type PolicyRecord struct {
	Bindings []iam.Binding `json:"bindings"`
}

// OperationOn names an operation on a node, such as "folder.move".
func OperationOn(name tree.Name, verb string) Operation {
	return Operation(string(name.Kind()) + "." + verb)
}

// Log adds an audit entry. The records are encoded as JSON, and may be nil.
func (b *Batch) Log(operation Operation, about tree.Name, before, after any) {
	b.events = append(b.events, event{operation, about, before, after})
}

// Logged counts the audit entries.
func (b *Batch) Logged() int { return len(b.events) }

// PutNode writes a node and logs the verb. before is nil for a new one.
func (b *Batch) PutNode(verb string, before, after *tree.Node) {
	b.Writes.Nodes = append(b.Writes.Nodes, after)
	b.Log(OperationOn(after.Name, verb), after.Name, before, after)
}

// PutBatch makes the writes, and logs them as a principal's.
func (tx *Tx) PutBatch(batch *Batch, principal iam.Member, now time.Time) error {
	if err := tx.Put(batch.Scope, &batch.Writes); err != nil {
		return err
	}
	entries, err := batch.Entries(principal, now)
	if err != nil {
		return err
	}
	return tx.Append(entries)
}

// Entries returns the batch's audit entries, as a principal's.
func (b *Batch) Entries(principal iam.Member, now time.Time) ([]AuditEntry, error) {
	entries := make([]AuditEntry, len(b.events))
	for i, e := range b.events {
		before, err := json.Marshal(e.before)
		if err != nil {
			return nil, err
		}
		after, err := json.Marshal(e.after)
		if err != nil {
			return nil, err
		}
		entries[i] = AuditEntry{Time: now, Principal: principal, Operation: e.operation, Resource: e.resource, Before: before, After: after}
	}
	return entries, nil
}
