// Package backend is the front door of the engine: open a store, read it, apply
// one change, or load Google's exports. The rules themselves are in the
// packages below it.
package backend

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Where the store is if nobody says.
const (
	StoreVariable = "HIERARCHY_STORE"
	DefaultStore  = "hierarchy.db"
)

// PrincipalVariable says who acts if nothing else does.
const PrincipalVariable = "HIERARCHY_PRINCIPAL"

// DefaultLocation returns the store to use when none is given.
func DefaultLocation() string { return cmp.Or(os.Getenv(StoreVariable), DefaultStore) }

// Clock tells the time.
type Clock func() time.Time

// Engine enforces the rules on one store. It is safe for concurrent use.
type Engine struct {
	store *store.Store
	clock Clock

	purgeOnce sync.Once

	mu       sync.Mutex
	revision store.Revision
	cache    *store.Cache
	view     *access.View
}

// Open returns the engine for the store at a location. It touches nothing yet.
func Open(location string, clock Clock) (*Engine, error) {
	opened, err := store.New(location)
	if err != nil {
		return nil, err
	}
	return &Engine{store: opened, clock: clock}, nil
}

// Close releases the store.
func (e *Engine) Close() error { return e.store.Close() }

// StoreID returns the store's identity, or store.ErrMissing.
func (e *Engine) StoreID(ctx context.Context) (store.ID, error) { return e.store.ID(ctx) }

// StoreKey lets processes tell whether they use the same store.
func (e *Engine) StoreKey(ctx context.Context) store.Key { return e.store.Key(ctx) }

// ErrOtherStore means that an object was made in a store other than this one.
var ErrOtherStore = errors.New("is not the store that this object was created in")

// Verify checks that this is the store in which an object was made, so that a
// wrong location never reads as "everything was deleted". madeIn may be empty.
func (e *Engine) Verify(ctx context.Context, madeIn store.ID) error {
	id, err := e.store.ID(ctx)
	if err == nil && madeIn != "" && id != madeIn {
		return fmt.Errorf("the store %s %w (its id is %s, not %s)", e.store, ErrOtherStore, id, madeIn)
	}
	return err
}

// now is cut to the precision that the store keeps.
func (e *Engine) now() time.Time { return e.clock().UTC().Truncate(time.Microsecond) }

// Read runs fn on the current hierarchy, which is empty if the store does not
// exist. It may run fn more than once. The View must not outlive the call.
func (e *Engine) Read(ctx context.Context, fn func(*access.View) error) error {
	err := e.store.Read(ctx, func(tx *store.Tx) error {
		revision, err := tx.Revision()
		if err != nil {
			return err
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.view == nil || e.view.Err() != nil || revision != e.revision {
			e.revision, e.cache = revision, &store.Cache{}
			e.view = access.NewView(e.cache, time.Time{})
		}
		e.cache.Source = tx
		e.view.SetNow(e.now())
		return e.view.ErrOr(fn(e.view))
	})
	if errors.Is(err, store.ErrMissing) {
		return fn(e.emptyView())
	}
	return err
}

func (e *Engine) emptyView() *access.View { return access.EmptyView(e.store.String(), e.now()) }

// Outcome is what an accepted change did.
type Outcome struct {
	// Node is the organization, folder or project that the change is about or is made on.
	Node    *tree.Node
	Notices []rules.Notice
	// Partial is true if a removal left something in place for the last administrator.
	Partial bool
}

// Apply judges a change and makes it, with its audit entries, in one
// transaction. A refused change returns rules.Refusals and writes nothing. The
// first change that is accepted creates the store.
func (e *Engine) Apply(ctx context.Context, principal iam.Member, change rules.Change) (Outcome, error) {
	if !principal.CanAct() {
		return Outcome{}, fmt.Errorf("%s cannot act: a principal is user:EMAIL or serviceAccount:EMAIL", iam.Quote(principal))
	}
	if _, err := e.store.ID(ctx); errors.Is(err, store.ErrMissing) {
		if trial, err := judge(e.emptyView(), principal, change); err != nil || trial.Writes.Empty() {
			return Outcome{}, err
		}
		if err := e.store.Create(ctx); err != nil {
			return Outcome{}, err
		}
	} else if err != nil {
		return Outcome{}, err
	}
	var result *rules.Result
	if err := e.store.Write(ctx, func(tx *store.Tx) (err error) {
		result, err = e.applyIn(tx, principal, change)
		return err
	}); err != nil {
		return Outcome{}, err
	}
	// Views already hide what has expired, so a failure here loses nothing.
	e.purgeOnce.Do(func() { _ = e.Purge(ctx) })
	return Outcome{Node: result.Node, Notices: result.Notices, Partial: result.Kept != nil}, nil
}

func (e *Engine) applyIn(tx *store.Tx, principal iam.Member, change rules.Change) (*rules.Result, error) {
	view := access.NewView(&store.Cache{Source: tx}, e.now())
	result, err := judge(view, principal, change)
	if err != nil {
		return nil, err
	}
	return result, tx.PutBatch(&result.Batch, principal, view.Now())
}

// judge returns a failed read or the refusals as an error.
func judge(view *access.View, principal iam.Member, change rules.Change) (*rules.Result, error) {
	result := rules.Caller{View: view, Principal: principal}.Judge(change)
	if len(result.Refusals) > 0 {
		return result, view.ErrOr(result.Refusals)
	}
	return result, view.Err()
}
