package backend

import (
	"context"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// AuditLog visits the log, oldest first: all of it, or the entries about one
// node, which need not exist any more. It is for the store's operator.
func (e *Engine) AuditLog(ctx context.Context, about tree.Name, visit func(store.AuditEntry) error) error {
	const pageSize = 1000
	if err := e.Read(ctx, func(v *access.View) error { about = v.Canonical(about); return nil }); err != nil {
		return err
	}
	for position := store.AuditPosition(0); ; {
		var (
			page []store.AuditEntry
			last store.AuditPosition
		)
		if err := e.store.Read(ctx, func(tx *store.Tx) (err error) {
			page, last, err = tx.AuditPage(about, position, pageSize)
			return err
		}); err != nil {
			return err
		}
		for _, entry := range page {
			if err := visit(entry); err != nil {
				return err
			}
		}
		if position = last; len(page) < pageSize {
			return nil
		}
	}
}
