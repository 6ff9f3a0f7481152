// Package draft shares the changes planned so far among the provider
// processes of one Terraform walk.
//
// Each alias is a process of its own, and all are started by one terraform
// process, so they share a log file named after it. That process may make many
// walks, on several stores at once, and does not say where one ends and the
// next begins. history.go has the signs that do.
//
// The draft is advice. Whatever goes wrong with the file, a process carries on
// with what it has itself, and says that this may be incomplete.
package draft

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"terraform-provider-hierarchy/internal/backend/store"
)

// Object identifies what a step plans, well enough to notice it being planned again.
type Object struct {
	Type string `json:"type"`
	// Key is the instance of an existing object, or a digest of a new one's
	// arguments. It is empty for a new one whose arguments are not all known.
	Key      string `json:"key,omitempty"`
	Existing bool   `json:"existing,omitempty"`
}

// Phase is what kind of walk a step is part of.
type Phase uint8

// The phases.
const (
	// Planning is a plan proper.
	Planning Phase = iota
	// Replanning is apply's second look at a change. The draft does not count.
	Replanning
	// Unenforced is a step that must not be refused. Either it is all but surely
	// a second look, or it will never be applied: before it plans to destroy,
	// terraform destroy plans the whole configuration as part of its refresh.
	Unenforced
	// Repeated is a create under terraform test that looks like an earlier one.
	// It may be a second resource, or the same one in another walk.
	Repeated
)

// Uncertainty is a reason why the draft may not be that of the step's walk.
type Uncertainty string

// The uncertainties.
const (
	// Incomplete means that other aliases may have planned what is not here.
	Incomplete Uncertainty = "incomplete"
	// MaybeCleanup means that the walk has a draft of its own, but may be an apply or a test's cleanup.
	MaybeCleanup Uncertainty = "maybe cleanup"
	// Overlapping means that parallel runs of a test cannot be told apart.
	Overlapping Uncertainty = "overlapping"
)

// Turn is one process's exclusive look at the draft.
type Turn[T any] struct {
	Phase Phase
	// Forget is true if the entries of earlier turns no longer count.
	Forget bool
	// Unseen are the entries added since the last turn, this process's included.
	Unseen []*T
	// Uncertainty is empty if there is none.
	Uncertainty Uncertainty
	// MayBeAnotherRun is for a Repeated step that could begin a walk. If no apply
	// follows, it was that of a parallel run, and the steps after it are Overlapping.
	MayBeAnotherRun func()
}

// Config is a provider configuration.
type Config struct {
	// Store is zero while it is not known.
	Store store.Key
	// Fingerprint is equal for processes that serve the same configuration, and empty if that is not all known.
	Fingerprint string
	// LongLived is true for a process that serves every walk of a test file.
	LongLived bool
}

// Draft is one provider configuration's access to the draft of its walk. It is
// safe for concurrent use.
type Draft[T any] struct {
	Config
	self process
	run  command

	mu sync.Mutex
	// file is nil if the draft is private, and lost is true if it should not be.
	file    *logFile
	lost    bool
	history history[T]
}

// Private returns a draft that is not shared, for a process that serves every alias itself.
func Private[T any](config Config) *Draft[T] {
	return &Draft[T]{Config: config, history: history[T]{store: config.Store}}
}

// Join returns the draft of the current walk.
func Join[T any](ctx context.Context, config Config) *Draft[T] {
	return join[T](ctx, config, currentProcess(), parseCommand(arguments(terraformID())))
}

func join[T any](ctx context.Context, config Config, self process, run command) *Draft[T] {
	d := Private[T](config)
	d.self, d.run = self, run
	var err error
	d.file, err = openLog()
	if d.lost = err != nil; !config.LongLived {
		d.exclusively(ctx, func() {
			if r, needed := d.history.onJoining(config.Fingerprint, run); needed {
				d.write(r, nil)
			}
			d.write(record{Mark: joined}, nil)
		})
	}
	return d
}

// Close releases the log, which stays for the aliases that start later.
func (d *Draft[T]) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.detach()
}

func (d *Draft[T]) detach() {
	if d.file != nil {
		d.file.close()
		d.file, d.lost = nil, true
	}
}

// exclusively runs fn once, with the log to itself and the history up to date.
func (d *Draft[T]) exclusively(ctx context.Context, fn func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	// A process that serves one walk has nothing more to learn once that is an apply.
	if d.file != nil && (d.LongLived || !d.history.applying) {
		if d.file.locked(ctx, func() error {
			records, err := d.file.readNew()
			if err == nil {
				for _, r := range records {
					d.history.add(r, nil)
				}
				fn()
			}
			return err
		}) == nil {
			return
		}
		d.detach()
	}
	fn()
}

// write adds a record of this process to the log and to the history.
func (d *Draft[T]) write(r record, entry *T) {
	r.Process, r.Store, r.Fingerprint = d.self, d.Store, d.Fingerprint
	d.history.add(r, entry)
	if d.file == nil {
		return
	}
	var err error
	if entry != nil {
		r.Entry, err = json.Marshal(entry)
	}
	if err != nil || d.file.append(r) != nil {
		d.detach()
	}
}

// Applying voids the draft. Call it before changing the store.
func (d *Draft[T]) Applying(ctx context.Context) {
	d.exclusively(ctx, func() {
		if !d.history.applying {
			d.write(record{Mark: applying}, nil)
		}
	})
}

// StoreUnknown tells the other aliases that this one plans changes to a store that it does not know yet.
func (d *Draft[T]) StoreUnknown(ctx context.Context) {
	d.exclusively(ctx, func() {
		if !d.history.storeUnknown && !d.history.applying {
			d.write(record{Mark: storeUnknown}, nil)
		}
	})
}

// BeginAfter is for a long-lived process that has seen a validation. It begins
// a new plan, unless another alias has done so since.
func (d *Draft[T]) BeginAfter(ctx context.Context, validation time.Time) {
	d.exclusively(ctx, func() {
		if d.history.began.Before(validation) {
			d.write(beginning(""), nil)
		}
	})
}

// Take gives judge a turn for one object, and adds the entry that it returns,
// if any. To look without planning, pass the zero Object.
func (d *Draft[T]) Take(ctx context.Context, object Object, destroy bool, judge func(Turn[T]) *T) {
	d.exclusively(ctx, func() {
		if d.history.repeatedByLateAlias(object, author{d.self, d.Fingerprint}) {
			d.write(beginning(Overlapping), nil)
		}
		phase := d.history.phase(object, author{d.self, d.Fingerprint}, d.run.test || d.LongLived)
		switch replanning := phase == Replanning; {
		case replanning && destroy && (d.LongLived || !d.history.applying):
			// This is a new plan, such as the one after the refresh of terraform destroy. Apply
			// plans a destroy only of a deposed object, and voids the draft again right after.
			d.write(beginning(d.history.uncertainty), nil)
			phase = Planning
		case replanning && d.LongLived && !d.history.applying:
			d.write(record{Mark: applying}, nil)
		case phase == Planning && d.run.destroy && !destroy:
			phase = Unenforced
		}
		turn, err := d.history.nextTurn()
		if err != nil {
			d.detach()
		}
		if turn.Phase = phase; d.lost {
			turn.Uncertainty = Incomplete
		}
		turn.MayBeAnotherRun = func() {
			if object.Key != "" && len(d.history.authors[object]) > 0 {
				d.write(record{Mark: overlapping}, nil)
			}
		}
		if entry := judge(turn); entry != nil && !d.history.applying {
			d.write(record{Object: object}, entry)
		}
	})
}
