package store

import (
	"database/sql"
	"encoding/json"

	"terraform-provider-hierarchy/internal/backend/tree"
)

// AuditPosition is a place in the audit log. Zero is its start.
type AuditPosition int64

// Append adds entries to the audit log. Call it after Put, whose lock puts the
// entries of one organization in the order of their commits.
func (tx *Tx) Append(entries []AuditEntry) error {
	return insertAll(tx, "hierarchy_audit (logged_at, principal, operation, resource, before_json, after_json)", "", entries, func(e AuditEntry) []any {
		return []any{toMicros(e.Time), e.Principal, e.Operation, e.Resource, string(e.Before), string(e.After)}
	})
}

// AuditPage returns at most limit entries after a position, oldest first, and
// the position of the last. If about is not empty, they are those of that node.
func (tx *Tx) AuditPage(about tree.Name, after AuditPosition, limit int) ([]AuditEntry, AuditPosition, error) {
	query := `SELECT position, logged_at, principal, operation, resource, before_json, after_json FROM hierarchy_audit WHERE position > $1`
	arguments := []any{after, limit}
	if about != "" {
		query += ` AND resource = $3`
		arguments = append(arguments, about)
	}
	entries, err := selectAll(tx, func(rows *sql.Rows) (entry AuditEntry, err error) {
		var (
			micros   int64
			was, now string
		)
		err = rows.Scan(&after, &micros, &entry.Principal, &entry.Operation, &entry.Resource, &was, &now)
		entry.Time, entry.Before, entry.After = fromMicros(micros), json.RawMessage(was), json.RawMessage(now)
		return entry, err
	}, query+` ORDER BY position LIMIT $2`, arguments...)
	return entries, after, err
}
