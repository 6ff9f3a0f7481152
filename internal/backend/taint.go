package backend

import (
	"context"
	"time"
)

// Terraform loads a tainted object from its state, and then plans it only as
// a create, which must not clash with the object itself. Any other object that
// it loads it plans a moment later. So a create whose name is held by a loaded
// object gives it that moment, and otherwise takes it for its own old self.
const taintPatience = 500 * time.Millisecond

// loaded is an object of the state that has not been planned yet.
type loaded struct {
	protected, refreshed bool
	planned              chan struct{}
	// clash is the refusal that a create was spared by taking the object for tainted.
	clash *Refusal
}

// Loaded notes that Terraform has an object in its state.
func (w *Walk) Loaded(importID string, protected bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if importID != "" && w.unplanned[importID] == nil {
		w.unplanned[importID] = &loaded{protected: protected, planned: make(chan struct{})}
	}
}

// Refreshed notes that Terraform has read an object, which removal would delete.
// It reads one that is tainted, but not one that it is told to forget.
func (w *Walk) Refreshed(importID string, removal Change) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.refreshing = true
	if policy, ok := removal.(ChangePolicy); ok {
		w.shown[importID] = policy.Prior
	} else if object := w.unplanned[importID]; object != nil {
		object.refreshed = true
	}
}

func (w *Walk) mayBeTainted(object *loaded) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return object.refreshed || !w.refreshing
}

// lastShown returns what the state showed of the holding with this id, which a tainted resource creates anew.
func (w *Walk) lastShown(importID string) *Holding {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.shown[importID]
}

func (w *Walk) awaitingPlan(importID string) *loaded {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.unplanned[importID]
}

func (w *Walk) markPlanned(importID string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if object := w.unplanned[importID]; object != nil {
		close(object.planned)
		delete(w.unplanned, importID)
	}
}

func (l *loaded) await(ctx context.Context) {
	select {
	case <-l.planned:
	case <-time.After(taintPatience):
	case <-ctx.Done():
	}
}

// taintedOccupant returns the deletion of the object in a create's way, if that is tainted.
func (s *stepPlan) taintedOccupant() Change {
	for _, refusal := range s.change.refusals {
		switch object := s.awaitingPlan(refusal.Occupant); {
		case object == nil:
		case !s.waited:
			s.suspect = object
		case s.mayBeTainted(object):
			object.clash = &refusal
			return refusal.vacate(object.protected)
		}
	}
	return nil
}

// refuseDisplaced reports the clash after all, if an object was taken for tainted but was only slow.
func (s *stepPlan) refuseDisplaced() bool {
	object := s.awaitingPlan(s.ImportID)
	if object == nil || object.clash == nil {
		return false
	}
	clash := *object.clash
	clash.Field, clash.Detail = Whole, "Another resource of this plan would take the place of this one. "+clash.Detail
	s.refusals, s.notices, s.entry = Refusals{clash}, nil, entry{}
	return true
}
