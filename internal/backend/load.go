package backend

import (
	"context"
	"errors"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/store"
)

// Load merges an inventory into the store, in one transaction.
func (e *Engine) Load(ctx context.Context, inv *inventory.Inventory, options inventory.Options) (report inventory.Report, err error) {
	contents, err := inv.Contents(options)
	if err != nil {
		return report, err
	}
	if _, err := e.store.ID(ctx); errors.Is(err, store.ErrMissing) {
		// A load that is bound to fail must not leave a store behind.
		if err := contents.Validate(e.emptyView()); err != nil {
			return report, err
		}
	}
	if err := e.store.Create(ctx); err != nil {
		return report, err
	}
	err = e.store.Write(ctx, func(tx *store.Tx) (err error) {
		report, err = contents.Merge(tx, e.now())
		return err
	})
	return report, err
}

// PreviewLoad says what Load would do, and writes nothing.
func (e *Engine) PreviewLoad(ctx context.Context, inv *inventory.Inventory, options inventory.Options) (preview inventory.Preview, err error) {
	contents, err := inv.Contents(options)
	if err != nil {
		return preview, err
	}
	err = e.Read(ctx, func(view *access.View) (err error) {
		preview, err = contents.Preview(view)
		return err
	})
	return preview, err
}
