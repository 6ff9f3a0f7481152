// Package walk follows one pass of Terraform over its resources, be it a plan
// or an apply. Terraform shows a provider one resource at a time and never says
// which pass it is in, so all that is inferred from the order of its calls is here.
package walk

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/provider/draft"
)

// Config is a provider configuration.
type Config struct {
	// Engine is nil while the store is not known.
	Engine *backend.Engine
	// Principal may be iam.UnknownMember.
	Principal iam.Member
	// Mode is empty while it is not known.
	Mode Mode
	// Shared is true if other aliases are other processes.
	Shared bool
	// LongLived is true for a provider that serves every run of a test file.
	LongLived bool
}

// Walk is one provider configuration's part in one pass of Terraform over its
// resources or, if it is long-lived, in one after another. It is safe for concurrent use.
type Walk struct {
	Config
	engine engine
	alias  plan.Alias
	draft  *draft.Draft[plan.Entry]
	// plan is used only during a turn of the draft.
	plan *plan.Plan

	applied     applied
	validations validations

	mu sync.Mutex
	// unplanned are the objects that Terraform has loaded from its state and not planned yet, by import id.
	unplanned map[string]*stateObject
	// refreshed is when any object last was, and shown has what the IAM resources then showed, by import id.
	refreshed time.Time
	shown     map[string]shownPart
}

// engine is what a walk asks of a backend.Engine.
type engine interface {
	Read(ctx context.Context, fn func(*access.View) error) error
	Apply(ctx context.Context, principal iam.Member, change rules.Change) (backend.Outcome, error)
}

// New begins a walk.
func New(ctx context.Context, config Config) *Walk {
	w := &Walk{
		Config: config, alias: plan.Alias(rand.Text()), plan: plan.New(),
		applied: applied{grants: map[plan.Instance]appliedGrants{}}, unplanned: map[string]*stateObject{}, shown: map[string]shownPart{},
	}
	shared := draft.Config{LongLived: config.LongLived}
	if config.Principal != iam.UnknownMember && config.Mode != "" {
		shared.Fingerprint = string(config.Principal) + " " + string(config.Mode)
	}
	if config.Engine != nil {
		w.engine, shared.Store = config.Engine, config.Engine.StoreKey(ctx)
	}
	if w.draft = draft.Private[plan.Entry](shared); config.Shared {
		w.draft = draft.Join[plan.Entry](ctx, shared)
	}
	return w
}

// Known reports whether the store and the principal are, which reading takes.
func (w *Walk) Known() bool { return w != nil && w.Engine != nil && w.Principal != iam.UnknownMember }

// Close releases the draft and the store.
func (w *Walk) Close() error {
	w.draft.Close()
	if w.Engine == nil {
		return nil
	}
	return w.Engine.Close()
}

// Canonical is View.Canonical. It reads the store only for a project's number.
func (w *Walk) Canonical(ctx context.Context, name tree.Name) (canonical tree.Name, err error) {
	if w.Engine == nil || !name.IsProjectNumber() {
		return name, nil
	}
	err = w.engine.Read(ctx, func(v *access.View) error { canonical = v.Canonical(name); return nil })
	return canonical, err
}

// CanonicalPart is PolicyPart.Canonical. It reads the store only for a project's number.
func (w *Walk) CanonicalPart(ctx context.Context, part *rules.PolicyPart) (*rules.PolicyPart, error) {
	numbered := func(b iam.Binding) bool { return tree.RoleParent(b.Role).IsProjectNumber() }
	if w.Engine == nil || part == nil || !slices.ContainsFunc(part.Bindings, numbered) {
		return part, nil
	}
	err := w.engine.Read(ctx, func(v *access.View) error { part = part.Canonical(v); return nil })
	return part, err
}

// Read runs fn, as the walk's principal, on the store alone. It may run fn more than once.
func (w *Walk) Read(ctx context.Context, fn func(rules.Caller) error) error {
	return w.engine.Read(ctx, func(view *access.View) error { return fn(rules.Caller{View: view, Principal: w.Principal}) })
}

// Ask answers a question from the store or, if what it is about exists only
// in the plan so far, from the draft. It may run question more than once.
func (w *Walk) Ask(ctx context.Context, question func(rules.Caller) error) error {
	err := w.Read(ctx, question)
	if !rules.IsAbsent(err) {
		return err
	}
	w.draft.Take(ctx, draft.Object{}, false, func(turn draft.Turn[plan.Entry]) *plan.Entry {
		if w.catchUp(turn); turn.Phase != draft.Replanning {
			err = w.engine.Read(ctx, func(stored *access.View) error {
				return question(rules.Caller{View: w.plan.Over(stored), Principal: w.Principal, Planned: true})
			})
		}
		return nil
	})
	return err
}

func (w *Walk) catchUp(turn draft.Turn[plan.Entry]) {
	if turn.Forget {
		w.plan = plan.New()
	}
	for _, entry := range turn.Unseen {
		w.plan.Add(entry)
	}
}
