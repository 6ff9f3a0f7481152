package backend

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"

	"terraform-provider-hierarchy/internal/backend/draft"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Mode is how a plan treats what it finds. Apply enforces the rules in every mode.
type Mode string

// The modes.
const (
	// EnforceMode refuses what apply would.
	EnforceMode Mode = "enforce"
	// WarnMode only warns of it.
	WarnMode Mode = "warn"
	// StrictMode also refuses lost access, eviction and lockout.
	StrictMode Mode = "strict"
)

// Modes lists the modes.
func Modes() []Mode { return []Mode{EnforceMode, WarnMode, StrictMode} }

// WalkConfig is a provider configuration.
type WalkConfig struct {
	// Engine is nil while the store is not known.
	Engine *Engine
	// Actor may be iam.UnknownMember.
	Actor iam.Member
	// Mode is empty while it is not known.
	Mode Mode
	// Shared is true if other aliases are other processes.
	Shared bool
}

// Walk is one provider configuration's part in one pass of Terraform over its
// resources, be it a plan or an apply. It is safe for concurrent use.
type Walk struct {
	WalkConfig
	id    string
	draft *draft.Draft[entry]
	// planned is used only during a turn of the draft.
	planned *planned

	keyOnce  sync.Once
	storeKey string

	mu sync.Mutex
	// unplanned are the objects that Terraform has loaded from its state and not planned yet, by import id.
	unplanned map[string]*loaded
	// refreshing is true once any object has been, and shown has what the IAM resources then showed, by import id.
	refreshing bool
	shown      map[string]*Holding
	// undo takes back the planned update of an instance, should -replace plan it again as a create.
	undo    map[string]*store.Writes
	targets map[tree.Name]*written
}

// written is what this walk has granted on one node. Its lock keeps a removal
// from slipping between a grant being made and being noted.
type written struct {
	sync.Mutex
	grants iam.Policy
}

// NewWalk begins a walk.
func NewWalk(ctx context.Context, config WalkConfig) *Walk {
	w := &Walk{
		WalkConfig: config, id: rand.Text(), draft: draft.Private[entry](), planned: newPlanned(),
		unplanned: map[string]*loaded{}, shown: map[string]*Holding{}, undo: map[string]*store.Writes{}, targets: map[tree.Name]*written{},
	}
	if config.Shared {
		fingerprint := string(config.Actor) + " " + string(config.Mode)
		if config.Actor == iam.UnknownMember || config.Mode == "" {
			fingerprint = ""
		}
		w.draft = draft.Join[entry](ctx, fingerprint)
	}
	return w
}

// Known reports whether the store and the principal are, which reading takes.
func (w *Walk) Known() bool { return w != nil && w.Engine != nil && w.Actor != iam.UnknownMember }

// Close releases the draft and the store.
func (w *Walk) Close() error {
	w.draft.Close()
	if w.Engine == nil {
		return nil
	}
	return w.Engine.Close()
}

// Apply makes a change.
//
// Terraform orders the destroy of one IAM resource and the create of another
// at random, and with create_before_destroy it destroys last. So that a grant
// survives when both own it, a removal spares what this walk has granted.
func (w *Walk) Apply(ctx context.Context, change Change) (Outcome, error) {
	w.draft.Applying(ctx)
	policy, ok := change.(ChangePolicy)
	if !ok {
		return w.Engine.Apply(ctx, w.Actor, change)
	}
	var err error
	if policy.Target, err = w.Canonical(ctx, policy.Target); err != nil {
		return Outcome{}, err
	}
	if policy.Next, err = w.CanonicalHolding(ctx, policy.Next); err != nil {
		return Outcome{}, err
	}
	w.mu.Lock()
	if w.targets[policy.Target] == nil {
		w.targets[policy.Target] = &written{}
	}
	target := w.targets[policy.Target]
	w.mu.Unlock()

	target.Lock()
	defer target.Unlock()
	policy.spared = target.grants
	outcome, err := w.Engine.Apply(ctx, w.Actor, policy)
	if err == nil {
		target.grants = target.grants.Edit(nil, policy.Next.Grants().Grants())
	}
	return outcome, err
}

// Canonical is View.Canonical. It reads the store only for a project's number.
func (w *Walk) Canonical(ctx context.Context, name tree.Name) (canonical tree.Name, err error) {
	if w.Engine == nil || !name.IsProjectNumber() {
		return name, nil
	}
	err = w.Engine.Read(ctx, func(v *View) error { canonical = v.Canonical(name); return nil })
	return canonical, err
}

// CanonicalHolding is Holding.Canonical. It reads the store only for a project's number.
func (w *Walk) CanonicalHolding(ctx context.Context, holding *Holding) (*Holding, error) {
	numbered := func(b iam.Binding) bool { return tree.RoleParent(b.Role).IsProjectNumber() }
	if w.Engine == nil || holding == nil || !slices.ContainsFunc(holding.Bindings, numbered) {
		return holding, nil
	}
	err := w.Engine.Read(ctx, func(v *View) error { holding = holding.Canonical(v); return nil })
	return holding, err
}

// Ask answers a question from the store or, if what it is about exists only
// in the plan so far, from the draft. It may run question more than once.
func (w *Walk) Ask(ctx context.Context, question func(*View) error) error {
	err := w.Engine.Read(ctx, question)
	if !IsAbsent(err) {
		return err
	}
	w.draft.Take(ctx, w.key(ctx), draft.Object{}, false, func(turn draft.Turn[entry]) *entry {
		if w.catchUp(turn); turn.Phase != draft.Replanning {
			err = w.Engine.Read(ctx, func(stored *View) error {
				drafted := w.planned.over(stored)
				return drafted.settle(question(drafted))
			})
		}
		return nil
	})
	return err
}

func (w *Walk) key(ctx context.Context) string {
	w.keyOnce.Do(func() { w.storeKey = w.Engine.store.Key(ctx) })
	return w.storeKey
}

func (w *Walk) catchUp(turn draft.Turn[entry]) {
	if turn.Forget {
		w.planned = newPlanned()
	}
	for i := range turn.Unseen {
		w.planned.add(&turn.Unseen[i])
	}
}
