package walk

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// applied is what one apply remembers from one change to the next.
//
// Terraform orders the destroy of one IAM resource and the create of another
// at random, and with create_before_destroy it destroys last. So that the
// result is the same in either order, a removal spares what the apply has
// granted, and one that had to leave the last administrator is tried again.
type applied struct {
	// Its lock keeps a removal from slipping between a grant being made and being noted.
	sync.Mutex
	grants map[plan.Instance]appliedGrants
	// partial are the removals that left an administrator in place.
	partial []partialRemoval
}

type appliedGrants struct {
	target tree.Name
	grants iam.Policy
	at     time.Time
}

type partialRemoval struct {
	change rules.Change
	at     time.Time
}

// Apply makes a change to an instance, which for a create is a new one.
func (w *Walk) Apply(ctx context.Context, instance plan.Instance, change rules.Change) (backend.Outcome, error) {
	w.draft.Applying(ctx)
	switch c := change.(type) {
	case rules.ChangePolicy:
		var err error
		if c.Target, err = w.Canonical(ctx, c.Target); err != nil {
			return backend.Outcome{}, err
		}
		if c.Next, err = w.CanonicalPart(ctx, c.Next); err != nil {
			return backend.Outcome{}, err
		}
		return w.changeAccess(ctx, instance, c)
	case rules.PutGroup, rules.DeleteGroup, rules.PutRole, rules.DeleteRole:
		return w.changeAccess(ctx, instance, change)
	default:
		return w.engine.Apply(ctx, w.Principal, change)
	}
}

func (w *Walk) changeAccess(ctx context.Context, instance plan.Instance, change rules.Change) (backend.Outcome, error) {
	a := &w.applied
	a.Lock()
	defer a.Unlock()
	delete(a.grants, instance)
	outcome, err := w.engine.Apply(ctx, w.Principal, a.sparing(change))
	switch policy, isPolicy := change.(rules.ChangePolicy); {
	case err != nil:
		return outcome, err
	case outcome.Partial:
		a.partial = append(a.partial, partialRemoval{change, time.Now()})
		return outcome, nil
	case isPolicy && policy.Next != nil:
		a.grants[instance] = appliedGrants{policy.Target, policy.Next.Grants(), time.Now()}
	}
	a.partial = slices.DeleteFunc(a.partial, func(removal partialRemoval) bool {
		if plan.Recreates(change, removal.change) {
			return true
		}
		again, err := w.engine.Apply(ctx, w.Principal, a.sparing(removal.change))
		if err != nil {
			outcome.Notices = append(outcome.Notices, rules.Notice{Concern: rules.Caution, Message: rules.NewMessage(rules.Whole,
				"The former last administrator stays in place", "An earlier destroy left it, and removing it now failed. %s", rules.Sentence(err))})
		}
		return !again.Partial
	})
	return outcome, nil
}

// sparing returns a change that leaves alone what other instances have been granted.
func (a *applied) sparing(change rules.Change) rules.Change {
	policy, ok := change.(rules.ChangePolicy)
	if !ok || policy.Prior == nil {
		return change
	}
	var spared []iam.Grant
	for _, other := range a.grants {
		if other.target == policy.Target {
			spared = append(spared, other.grants.Grants()...)
		}
	}
	policy.Spared = iam.NewPolicy(spared...)
	return policy
}

// forgetInstance is for one that is planned again, which shows that the apply that changed it is over.
func (a *applied) forgetInstance(instance plan.Instance) {
	a.Lock()
	defer a.Unlock()
	delete(a.grants, instance)
}

func (a *applied) forgetBefore(t time.Time) {
	a.Lock()
	defer a.Unlock()
	maps.DeleteFunc(a.grants, func(_ plan.Instance, g appliedGrants) bool { return g.at.Before(t) })
	a.partial = slices.DeleteFunc(a.partial, func(removal partialRemoval) bool { return removal.at.Before(t) })
}
