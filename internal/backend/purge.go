package backend

import (
	"context"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Purge erases the policies and roles of nodes whose retention has run out.
// Apply calls it once in a process.
func (e *Engine) Purge(ctx context.Context) error {
	const batchSize = 200
	for {
		var expired []*tree.Node
		list := func(tx *store.Tx) (err error) {
			expired, err = tx.DeletedBefore(e.now().Add(-tree.DeletedRetention), batchSize)
			return err
		}
		// Looking first keeps the usual case from taking the write lock.
		if err := e.store.Read(ctx, list); err != nil || len(expired) == 0 {
			return err
		}
		if err := e.store.Write(ctx, func(tx *store.Tx) error {
			err := list(tx)
			if err == nil {
				_, err = e.applyIn(tx, rules.Operator, rules.PurgeNodes{Expired: expired})
			}
			return err
		}); err != nil {
			return err
		}
	}
}
