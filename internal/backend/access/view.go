// Package access is the hierarchy at one moment, and the check whether a
// principal holds a permission in it. It changes nothing and refuses nothing.
package access

import (
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// View is the hierarchy at one moment. It loads only what it is asked about,
// and remembers it. After a failed read it answers as if the record were
// absent, so check Err before trusting a conclusion. It is for one goroutine.
type View struct {
	reader store.Reader
	now    time.Time
	// failure is shared with the views that are laid over this one.
	failure      *error
	missingStore string

	refs        map[tree.Name]nodeRef
	index       checkIndex
	identities  map[tree.GroupName]*Identity
	roles       map[iam.RoleName]Definition
	unknownSets map[tree.GroupName][]iam.Member
}

// NewView returns the view of what a reader holds.
func NewView(reader store.Reader, now time.Time) *View {
	return &View{
		reader:     reader,
		now:        now,
		failure:    new(error),
		refs:       map[tree.Name]nodeRef{},
		identities: map[tree.GroupName]*Identity{},
		roles:      map[iam.RoleName]Definition{},
	}
}

// EmptyView returns the view of the named store, which does not exist yet.
func EmptyView(missingStore string, now time.Time) *View {
	view := NewView(store.Empty(), now)
	view.missingStore = missingStore
	return view
}

// MissingStore names the store if it does not exist, and is otherwise empty.
func (v *View) MissingStore() string { return v.missingStore }

// Now is the moment of the view.
func (v *View) Now() time.Time { return v.now }

// SetNow moves the view to another moment at which the records are the same.
func (v *View) SetNow(now time.Time) { v.now = now }

// Through returns a view of the same moment through an overlay on this one.
func (v *View) Through(overlay *store.Overlay) *View {
	overlay.Base = v.reader
	layered := NewView(overlay, v.now)
	layered.failure, layered.missingStore = v.failure, v.missingStore
	return layered
}

// With returns the view as it would be after the writes.
func (v *View) With(writes ...*store.Writes) *View {
	overlay := &store.Overlay{}
	for _, w := range writes {
		overlay.Put(w)
	}
	return v.Through(overlay)
}

// Err returns the first read that failed, on this view or on one laid over it.
func (v *View) Err() error { return *v.failure }

// ErrOr returns a failed read if there was one, and otherwise err.
func (v *View) ErrOr(err error) error {
	if *v.failure != nil {
		return *v.failure
	}
	return err
}

func (v *View) note(err error) { *v.failure = v.ErrOr(err) }

// read fetches one record and notes a failure.
func read[K, V any](v *View, fetch func(K) (V, error), key K) V {
	value, err := fetch(key)
	v.note(err)
	return value
}
