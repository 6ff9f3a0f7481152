package walk

import (
	"context"
	"maps"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/plan"
)

// Terraform loads a tainted object from its state, and then plans it only as
// a create, which must not clash with the object itself. Any other object that
// it loads it plans a moment later. So a create whose name is held by a loaded
// object gives it that moment, and otherwise takes it for its own old self.
const taintPatience = 500 * time.Millisecond

// stateObject is an object of the state that has not been planned yet.
type stateObject struct {
	protected, refreshed bool
	loadedAt             time.Time
	planned              chan struct{}
	// clash is the refusal that a create was spared by taking the object for tainted.
	clash *rules.Refusal
}

// shownPart is what an IAM resource showed when it was refreshed.
type shownPart struct {
	part *rules.PolicyPart
	at   time.Time
}

// forgetStateBefore forgets what an earlier run loaded and refreshed.
func (w *Walk) forgetStateBefore(t time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.DeleteFunc(w.unplanned, func(_ string, object *stateObject) bool { return object.loadedAt.Before(t) })
	maps.DeleteFunc(w.shown, func(_ string, shown shownPart) bool { return shown.at.Before(t) })
	for _, object := range w.unplanned {
		object.clash = nil
	}
	if w.refreshed.Before(t) {
		w.refreshed = time.Time{}
	}
}

// Loaded notes that Terraform has an object in its state.
func (w *Walk) Loaded(importID string, protected bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if object := w.unplanned[importID]; object != nil {
		object.protected, object.loadedAt = protected, time.Now()
	} else if importID != "" {
		w.unplanned[importID] = &stateObject{protected: protected, loadedAt: time.Now(), planned: make(chan struct{})}
	}
}

// Refreshed notes that Terraform has read an object, which removal would delete.
// It reads one that is tainted, but not one that it is told to forget. OpenTofu reads both.
func (w *Walk) Refreshed(importID string, removal rules.Change) {
	w.applied.forgetBefore(time.Now()) // Apply never refreshes, so any apply is over.
	w.mu.Lock()
	defer w.mu.Unlock()
	w.refreshed = time.Now()
	if policy, ok := removal.(rules.ChangePolicy); ok {
		w.shown[importID] = shownPart{policy.Prior, w.refreshed}
	} else if object := w.unplanned[importID]; object != nil {
		object.refreshed = true
	}
}

func (w *Walk) mayBeTainted(object *stateObject) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return object.refreshed || w.refreshed.IsZero()
}

// lastShown returns what the state showed of the part with this id, which a tainted resource creates anew.
func (w *Walk) lastShown(importID string) *rules.PolicyPart {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.shown[importID].part
}

func (w *Walk) awaitingPlan(importID string) *stateObject {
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

func (o *stateObject) await(ctx context.Context) {
	select {
	case <-o.planned:
	case <-time.After(taintPatience):
	case <-ctx.Done():
	}
}

// judge puts a step to the plan, a tainted object's create as a replacement.
// Unless the step has waited, it returns the object in its way instead.
func (w *Walk) judge(stored *access.View, step Step, waited bool) (plan.Verdict, *stateObject) {
	if object := w.awaitingPlan(step.ImportID); object != nil && object.clash != nil {
		// It was taken for tainted but was only slow, so the clash is reported after all.
		clash := *object.clash
		clash.Field, clash.Detail = rules.Whole, "Another resource of this plan would take the place of this one. "+clash.Detail
		return plan.Verdict{Refusals: rules.Refusals{clash}, Entry: &plan.Entry{}}, nil
	}
	if change, ok := step.Change.(rules.ChangePolicy); ok && step.Action == plan.Create {
		change.Shown = w.lastShown(change.Next.ID(stored.Canonical(change.Target)))
		step.Change = change
	}
	found := w.plan.Judge(stored, step.Step)
	if step.Action != plan.Create || step.Replaces != nil {
		return found, nil
	}
	for _, refusal := range found.Refusals {
		switch object := w.awaitingPlan(refusal.Occupant().ID()); {
		case object == nil:
		case !waited:
			return found, object
		case w.mayBeTainted(object):
			object.clash, step.Replaces = &refusal, refusal.Occupant().Deletion(object.protected || step.Protected)
			found = w.plan.Judge(stored, step.Step)
			found.Notices = append(found.Notices, rules.Notice{Concern: rules.Caution, Message: rules.NewMessage(rules.Whole,
				"The plan counts on "+refusal.Occupant().ID()+" being replaced",
				"It has the name that this resource takes, and looks tainted. An object that is forgotten rather than destroyed can look the same, and then the apply fails.")})
			return found, nil
		}
	}
	return found, nil
}
