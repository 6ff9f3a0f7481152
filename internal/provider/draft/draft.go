// Package draft shares the changes planned so far among the provider
// processes of one Terraform walk.
//
// Each alias is a process of its own, and all are children of one terraform
// process, so they share a log file named after that parent. Terraform does
// not say where one walk ends and the next begins. These signs do:
//
//   - Every plan is preceded by a validation, which empties the log (Restart).
//   - Once anything is applied the log is void until then (Applying).
//   - An object is planned that a finished process has planned already.
//   - Under terraform test, more aliases start than were validated: that is its cleanup.
//
// The draft is advice. Whatever goes wrong with the file, a process carries on
// with what it has itself, and says that this may be incomplete.
package draft

import (
	"context"
	"encoding/json"
	"os"
	"slices"
	"sync"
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
	// Unenforced is a step that must not be refused. Either it cannot be told from
	// a second look, or it will never be applied: before it plans to destroy,
	// terraform destroy plans the whole configuration as part of its refresh.
	Unenforced
)

// Turn is one process's exclusive look at the draft.
type Turn[T any] struct {
	Phase Phase
	// Forget is true if the entries of earlier turns no longer count.
	Forget bool
	// Unseen are the entries added since the last turn, this process's included.
	Unseen []T
	// Incomplete is true if other aliases may have planned what is not here.
	Incomplete bool
}

// mark is a record that tells of a process rather than of a step.
type mark string

const (
	validated    mark = "validated"
	joined       mark = "joined"
	storeUnknown mark = "store unknown"
)

// record is a line of the log.
type record struct {
	Process process `json:"process"`
	Mark    mark    `json:"mark,omitempty"`
	Store   string  `json:"store,omitempty"`
	// Config is empty if the provider's configuration is not all known.
	Config string          `json:"config,omitempty"`
	Object Object          `json:"object,omitzero"`
	Entry  json.RawMessage `json:"entry,omitempty"`
}

type author struct {
	process process
	config  string
}

// Draft is one provider configuration's access to the draft of its walk. It is
// safe for concurrent use.
type Draft[T any] struct {
	config string
	run    command

	mu       sync.Mutex
	file     *logFile // nil if private
	self     process
	applying bool
	wrote    bool
	// announced is true once this process has told the others that it applies, or does not know its store.
	announced bool
	next      Turn[T]
	authors   map[Object]map[author]bool
}

// Private returns a draft that is not shared, for a process that serves every alias itself.
func Private[T any]() *Draft[T] { return &Draft[T]{} }

// Join returns the draft of the current walk. config is equal for processes
// that serve the same provider configuration, and empty if that is not all known.
func Join[T any](ctx context.Context, config string) *Draft[T] {
	d := &Draft[T]{config: config, self: currentProcess(), run: parseCommand(arguments(os.Getppid()))}
	var err error
	if d.file, err = openLog(); err != nil {
		d.next.Incomplete = true
	} else if d.run.test && d.file.locked(ctx, d.joinTest) != nil {
		d.detach()
	}
	return d
}

// joinTest voids the draft if this process is one more than the last run can account for.
func (d *Draft[T]) joinTest() error {
	records, err := d.file.peek()
	if err != nil {
		return err
	}
	awaited, running := 0, false
	for _, r := range records {
		switch r.Mark {
		case validated:
			awaited++
		case joined:
			awaited, running = awaited-1, running || r.Process.running()
		case storeUnknown:
		}
	}
	if len(records) > 0 && records[0].Mark == validated && awaited <= 0 && !running {
		return d.file.reset(true)
	}
	return d.file.append(record{Process: d.self, Mark: joined})
}

// Restart empties the draft: a new plan is about to begin. Each alias's validation calls it.
func Restart(ctx context.Context) {
	file, err := openLog()
	if err != nil {
		return
	}
	defer file.close()
	_ = file.locked(ctx, func() error {
		records, _, err := file.readNew()
		if err != nil || file.applying || slices.ContainsFunc(records, func(r record) bool { return r.Mark != validated }) {
			if err := file.reset(false); err != nil {
				return err
			}
		}
		return file.append(record{Mark: validated})
	})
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
		d.file, d.next.Incomplete = nil, true
	}
}

// Applying voids the draft. Call it before changing the store.
func (d *Draft[T]) Applying(ctx context.Context) {
	d.announce(ctx, func() error { return d.file.reset(true) })
	d.mu.Lock()
	defer d.mu.Unlock()
	d.applying = true
}

// StoreUnknown tells the other aliases that this one plans changes to a store that it does not know yet.
func (d *Draft[T]) StoreUnknown(ctx context.Context) {
	d.announce(ctx, func() error { return d.file.append(record{Process: d.self, Mark: storeUnknown}) })
}

func (d *Draft[T]) announce(ctx context.Context, write func() error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.file != nil && !d.announced && d.file.locked(ctx, write) != nil {
		d.detach()
	}
	d.announced = true
}

// Take gives judge a turn for one object of one store, and adds the entry that
// it returns, if any. To look without planning, pass the zero Object.
func (d *Draft[T]) Take(ctx context.Context, store string, object Object, destroy bool, judge func(Turn[T]) *T) {
	d.mu.Lock()
	defer d.mu.Unlock()
	judged := false
	turn := func() error {
		phase := d.phase(object)
		if phase == Replanning && destroy && !d.applying && d.file != nil {
			// Apply never plans a destroy, so this is the walk after the refresh of terraform destroy.
			if err := d.file.reset(false); err != nil {
				return err
			}
			d.forget()
			phase = Planning
		}
		if phase == Planning && d.run.destroy && !destroy {
			phase = Unenforced
		}
		current := d.next
		current.Phase, d.next, judged = phase, Turn[T]{Incomplete: current.Incomplete}, true
		entry := judge(current)
		if entry == nil {
			return nil
		}
		d.next.Unseen, d.wrote = append(d.next.Unseen, *entry), true
		if d.file == nil {
			return nil
		}
		encoded, err := json.Marshal(entry)
		if err != nil {
			return err
		}
		return d.file.append(record{Process: d.self, Store: store, Config: d.config, Object: object, Entry: encoded})
	}
	if d.file != nil && !d.applying {
		if d.file.locked(ctx, func() error {
			if err := d.catchUp(store); err != nil {
				return err
			}
			return turn()
		}) != nil {
			d.detach()
		}
	}
	if !judged {
		_ = turn() // With no file it cannot fail.
	}
}

func (d *Draft[T]) forget() {
	d.next, d.authors, d.wrote = Turn[T]{Forget: true}, nil, false
}

// catchUp takes in what other processes have added.
func (d *Draft[T]) catchUp(store string) error {
	records, replaced, err := d.file.readNew()
	if err != nil {
		return err
	}
	if d.applying = d.file.applying; replaced && !d.applying {
		if d.wrote {
			return errReplaced
		}
		d.forget()
	}
	for _, r := range records {
		if r.Mark == storeUnknown {
			d.next.Incomplete = true
		}
		if r.Store != store || r.Mark != "" {
			continue
		}
		var entry T
		if err := json.Unmarshal(r.Entry, &entry); err != nil {
			return err
		}
		d.next.Unseen = append(d.next.Unseen, entry)
		if d.authors == nil {
			d.authors = map[Object]map[author]bool{}
		}
		if d.authors[r.Object] == nil {
			d.authors[r.Object] = map[author]bool{}
		}
		d.authors[r.Object][author{r.Process, r.Config}] = true
	}
	return nil
}

func (d *Draft[T]) phase(object Object) Phase {
	switch {
	case d.applying, object.Existing && len(d.authors[object]) > 0:
		return Replanning
	case object.Existing, object == Object{}:
		return Planning
	case object.Key != "" && d.plannedByPredecessor(object):
		return Replanning
	case d.plannedByPredecessor(Object{Type: object.Type}):
		// Its arguments may have become known since, or it may belong to a second alias configured alike.
		return Unenforced
	default:
		return Planning
	}
}

// plannedByPredecessor reports whether a finished process of this same configuration planned the object.
func (d *Draft[T]) plannedByPredecessor(object Object) bool {
	for by := range d.authors[object] {
		if (by.config == d.config || by.config == "") && !by.process.running() {
			return true
		}
	}
	return false
}
