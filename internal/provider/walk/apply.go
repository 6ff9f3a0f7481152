package walk

import (
	"context"
	"sync"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
)

// appliedGrants is what this walk has granted on one node. Its lock keeps a removal
// from slipping between a grant being made and being noted.
type appliedGrants struct {
	sync.Mutex
	grants iam.Policy
}

// Apply makes a change.
//
// Terraform orders the destroy of one IAM resource and the create of another
// at random, and with create_before_destroy it destroys last. So that a grant
// survives when both own it, a removal spares what this walk has granted.
func (w *Walk) Apply(ctx context.Context, change rules.Change) (backend.Outcome, error) {
	w.draft.Applying(ctx)
	policy, ok := change.(rules.ChangePolicy)
	if !ok {
		return w.Engine.Apply(ctx, w.Principal, change)
	}
	var err error
	if policy.Target, err = w.Canonical(ctx, policy.Target); err != nil {
		return backend.Outcome{}, err
	}
	if policy.Next, err = w.CanonicalPart(ctx, policy.Next); err != nil {
		return backend.Outcome{}, err
	}
	w.mu.Lock()
	if w.targets[policy.Target] == nil {
		w.targets[policy.Target] = &appliedGrants{}
	}
	target := w.targets[policy.Target]
	w.mu.Unlock()

	target.Lock()
	defer target.Unlock()
	policy.Spared = target.grants
	outcome, err := w.Engine.Apply(ctx, w.Principal, policy)
	if err == nil {
		target.grants = target.grants.Edit(nil, policy.Next.Grants().Grants())
	}
	return outcome, err
}
