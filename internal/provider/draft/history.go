package draft

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/store"
)

// mark is a record that tells of a process or a walk rather than of a step.
type mark string

const (
	// validated is written by each alias in the validation that comes before a plan, and declared for each of its blocks.
	validated mark = "validated"
	declared  mark = "declared"
	joined    mark = "joined"
	// The rest are about the walk on one store.
	begun        mark = "begun"
	applying     mark = "applying"
	storeUnknown mark = "store unknown"
	overlapping  mark = "overlapping"
	// late is a process that is taken for an alias of the walk, but may be the first of the next.
	late mark = "late"
)

// record is a line of the log.
type record struct {
	Process     process         `json:"process"`
	Mark        mark            `json:"mark,omitempty"`
	Store       store.Key       `json:"store,omitzero"`
	Fingerprint string          `json:"fingerprint,omitempty"`
	Time        time.Time       `json:"time,omitzero"`
	Uncertainty Uncertainty     `json:"uncertainty,omitempty"`
	Object      Object          `json:"object,omitzero"`
	Entry       json.RawMessage `json:"entry,omitempty"`
}

func beginning(uncertainty Uncertainty) record {
	return record{Mark: begun, Time: time.Now(), Uncertainty: uncertainty}
}

type author struct {
	process     process
	fingerprint string
}

// unseen is an entry of this process, or another's that is decoded only if it still counts at the next turn.
type unseen[T any] struct {
	own     *T
	encoded json.RawMessage
}

// history is what the log says of the whole terraform process, and of the latest walk on one store.
type history[T any] struct {
	store store.Key

	// awaited counts the aliases that were validated and have not started to plan.
	awaited    int
	validating bool
	// parallel is true once the runs of a test may have overlapped.
	parallel     bool
	storeUnknown bool
	declarations []unseen[T]
	// walks counts those begun on the store.
	walks int

	walkOnStore[T]
}

type walkOnStore[T any] struct {
	began          time.Time
	validatedSince bool
	applying       bool
	uncertainty    Uncertainty
	joined, late   []author
	authors        map[Object][]author
	forget         bool
	unseen         []unseen[T]
}

func (h *history[T]) add(r record, own *T) {
	ours := h.store.Same(r.Store)
	switch r.Mark {
	case validated:
		if !h.validating {
			if h.parallel = h.parallel || h.awaited > 0; !h.parallel {
				h.declarations = nil
			}
		}
		h.awaited++
		h.validating, h.validatedSince, h.storeUnknown = true, true, false
	case declared:
		h.declarations = append(h.declarations, unseen[T]{encoded: r.Entry})
	case storeUnknown:
		h.storeUnknown, h.uncertainty = true, Incomplete
	case joined:
		h.awaited, h.validating = max(h.awaited-1, 0), false
		if h.parallel = h.parallel || !ours && r.Store != (store.Key{}); ours {
			h.joined = append(h.joined, author{r.Process, r.Fingerprint})
		}
	case begun:
		if ours {
			h.walks++
			h.walkOnStore = walkOnStore[T]{began: r.Time, uncertainty: r.Uncertainty, forget: true, unseen: slices.Clone(h.declarations)}
		}
		if ours && h.storeUnknown {
			h.uncertainty = Incomplete
		}
	case overlapping:
		if ours {
			h.uncertainty = cmp.Or(h.uncertainty, Overlapping)
		}
	case late:
		if ours {
			h.late = append(h.late, author{r.Process, r.Fingerprint})
		}
	case applying:
		if ours {
			h.applying, h.authors, h.forget, h.unseen = true, nil, true, nil
		}
	default:
		if ours && !h.applying {
			h.addStep(r, own)
		}
	}
}

func (h *history[T]) addStep(r record, own *T) {
	h.unseen = append(h.unseen, unseen[T]{own, r.Entry})
	if h.authors == nil {
		h.authors = map[Object][]author{}
	}
	if by := (author{r.Process, r.Fingerprint}); !slices.Contains(h.authors[r.Object], by) {
		h.authors[r.Object] = append(h.authors[r.Object], by)
	}
}

// onJoining returns what a process that has just been configured can tell of its walk, if anything.
func (h *history[T]) onJoining(fingerprint string, run command) (r record, needed bool) {
	running := slices.ContainsFunc(h.joined, func(a author) bool { return a.process.running() })
	newAlias := !slices.ContainsFunc(h.joined, func(a author) bool { return a.fingerprint == fingerprint })
	switch {
	case h.began.IsZero():
		return beginning(""), true
	case running:
		// A validation in mid-walk is another run's. Unless that has a store of its own, the two are mixed.
		return beginning(Overlapping), run.test && h.validatedSince && !h.parallel
	case !run.test, !h.parallel && h.validatedSince:
		return beginning(""), h.validatedSince
	case !h.parallel:
		// One alias more than were validated belongs to the apply or the cleanup.
		return record{Mark: applying}, h.awaited == 0

	// Among parallel runs, a validation may be any run's.
	case newAlias && !h.applying && h.walks == 1:
		return record{Mark: late}, true
	case newAlias && !h.applying && (h.validatedSince || h.awaited == 0):
		return beginning(Overlapping), true
	case h.awaited == 0:
		return beginning(MaybeCleanup), true
	default:
		return beginning(""), h.validatedSince
	}
}

// phase goes by whether the object was planned before, and by whom.
func (h *history[T]) phase(object Object, self author, test bool) Phase {
	plannedBy := func(object Object, matches func(author) bool) bool {
		return slices.ContainsFunc(h.authors[object], func(by author) bool {
			return (by.fingerprint == self.fingerprint || by.fingerprint == "") && matches(by)
		})
	}
	finished := func(by author) bool { return by.process != self.process && !by.process.running() }
	// A process that serves one walk knows that its own steps are of that walk.
	anotherWalk := func(by author) bool {
		return by.process != self.process || !slices.Contains(h.joined, self)
	}
	partlyUnknown := Object{Type: object.Type}
	switch {
	case h.applying, object.Existing && slices.ContainsFunc(h.authors[object], func(by author) bool { return by.process != self.process || test && anotherWalk(by) }):
		return Replanning
	case object.Existing, object == Object{}:
		return Planning
	case object.Key != "" && plannedBy(object, finished) && (!test || h.parallel):
		return Replanning
	case plannedBy(partlyUnknown, finished):
		// Its arguments may have become known since, or it may belong to a second alias configured alike.
		return Unenforced
	case test && (plannedBy(object, anotherWalk) || plannedBy(partlyUnknown, anotherWalk)):
		return Repeated
	default:
		return Planning
	}
}

// repeatedByLateAlias reports whether a process shows, by planning what another has, that it is of a later walk.
func (h *history[T]) repeatedByLateAlias(object Object, self author) bool {
	return object.Key != "" && slices.Contains(h.late, self) &&
		slices.ContainsFunc(h.authors[object], func(by author) bool { return by.process != self.process })
}

// nextTurn hands over what has been added since the last one.
func (h *history[T]) nextTurn() (Turn[T], error) {
	turn, pending := Turn[T]{Forget: h.forget, Uncertainty: h.uncertainty}, h.unseen
	h.forget, h.unseen = false, nil
	for _, entry := range pending {
		if entry.own == nil {
			entry.own = new(T)
			if err := json.Unmarshal(entry.encoded, entry.own); err != nil {
				return turn, err
			}
		}
		turn.Unseen = append(turn.Unseen, entry.own)
	}
	return turn, nil
}
