// Package backend is the hierarchy and authorization engine. It knows nothing
// of Terraform.
//
// Each Change is a value that is judged against a View and yields writes or
// Refusals. Engine.Apply judges it in a store transaction; Walk.Plan judges it,
// with the same code, on the store plus the changes planned before it.
package backend

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Operator acts for whoever runs the store from a shell, and passes every
// permission check. No parser yields it, so no configuration can claim it.
const Operator iam.Member = "operator"

// Where the store is if nobody says.
const (
	StoreVariable = "HIERARCHY_STORE"
	DefaultStore  = "hierarchy.db"
)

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
	view     *View
}

// Outcome is what an accepted change did.
type Outcome struct {
	// Node is the organization, folder or project that the change is about or
	// is made on. In a plan it is nil, or has no Number, while that is not known.
	Node    *tree.Node
	Notices []Notice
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
func (e *Engine) Read(ctx context.Context, fn func(*View) error) error {
	err := e.store.Read(ctx, func(tx *store.Tx) error {
		revision, err := tx.Revision()
		if err != nil {
			return err
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.view == nil || e.view.err != nil || revision != e.revision {
			e.revision, e.cache = revision, &store.Cache{}
			e.view = newView(e.cache, time.Time{})
		}
		e.cache.Source, e.view.now = tx, e.now()
		return e.view.settle(fn(e.view))
	})
	if errors.Is(err, store.ErrMissing) {
		return fn(e.emptyView())
	}
	return err
}

func (e *Engine) emptyView() *View {
	view := newView(store.Empty(), e.now())
	view.missingStore = e.store.String()
	return view
}

// Apply judges a change and makes it, with its audit entries, in one
// transaction. A refused change returns Refusals and writes nothing. The first
// change that is accepted creates the store.
func (e *Engine) Apply(ctx context.Context, actor iam.Member, change Change) (Outcome, error) {
	if !actor.CanAct() {
		return Outcome{}, fmt.Errorf("%s cannot act: a principal is user:EMAIL or serviceAccount:EMAIL", iam.Quote(actor))
	}
	if _, err := e.store.ID(ctx); errors.Is(err, store.ErrMissing) {
		trial := e.emptyView().judge(actor, change)
		if err := trial.result(); err != nil || trial.writes.Empty() {
			return Outcome{}, err
		}
		if err := e.store.Create(ctx); err != nil {
			return Outcome{}, err
		}
	} else if err != nil {
		return Outcome{}, err
	}
	var judged *judgement
	err := e.store.Write(ctx, func(tx *store.Tx) error {
		judged = newView(&store.Cache{Source: tx}, e.now()).judge(actor, change)
		return judged.commit(tx)
	})
	if err != nil {
		return Outcome{}, err
	}
	// Views already hide what has expired, so a failure here loses nothing.
	e.purgeOnce.Do(func() { _ = e.Purge(ctx) })
	return Outcome{Node: judged.subject, Notices: judged.notices}, nil
}
