package check

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"
)

// Limits on trying orders, counted in calls judged. What is left untried is unknown.
const (
	maxEffort        = 2_000_000
	maxEffortPerCall = 20_000
	// maxEffortIfUnknown is for a call that is unknown already, and can only turn out to fail too.
	maxEffortIfUnknown = 300
	// maxRacing is the most calls whose orders are all tried. Of more, only the two extremes are.
	maxRacing = 64
	// maxExtremesEffort is for those together, which would otherwise leave none for the rest.
	maxExtremesEffort = 10_000
)

// trial is what a call came to in the orders that were tried.
type trial struct {
	seen outcome
	// complete is false if orders that might end otherwise were left untried.
	complete bool
	// failure and doubtful are from an order in which it fails, and one in which it is uncertain.
	failure, doubtful *result
	// racing are the calls whose orders were tried. It is nil for a settled call.
	racing []*call
}

func (t *trial) note(made *result) {
	switch t.seen |= made.outcome(); made.outcome() {
	case fails:
		t.failure = cmp.Or(t.failure, made)
	case uncertain:
		t.doubtful = cmp.Or(t.doubtful, made)
	default:
	}
}

func (t *trial) isMixed() bool { return t.seen.has(fails) && t.seen.has(succeeds|uncertain) }

// mayWork is false if the call is sure not to succeed.
func (t *trial) mayWork() bool { return !t.complete || t.seen.has(succeeds|uncertain) }

// edge makes one step wait for another.
type edge struct{ first, then *Step }

// search tries the orders of the calls that bear on one, the target.
type search struct {
	j      *judgement
	target *call
	// with lists calls to try along with another, though they change no fact that it reads.
	with  func(*call) []*call
	extra []edge
	// enough ends the search early.
	enough func(*trial) bool

	trial
	effort int
	// stale is true once a call has taken a permission that its reads do not cover.
	stale bool
	// These have a bit for each racing call. The target has the last.
	waitsFor, interacts []uint64
}

func (j *judgement) try(s search) trial {
	s.j, s.effort = j, maxEffortPerCall
	if s.enough == nil {
		s.enough = (*trial).isMixed
	}
	for s.stale = true; s.stale; {
		s.trial, s.stale = trial{}, false
		if !s.gather() {
			return s.trial
		}
		if s.extra == nil && s.target.keeps == nil {
			s.tryInTurn(func(c *call) bool { return j.before(c, s.target) })
			s.tryInTurn(func(*call) bool { return true })
		}
		if s.seen.has(uncertain) {
			s.effort = min(s.effort, maxEffortIfUnknown)
		}
		if !s.enough(&s.trial) && len(s.racing) <= maxRacing && s.relate() {
			s.explore(j.newRun(), 1<<len(s.racing)-1, 0)
		}
	}
	s.complete = s.enough(&s.trial) || len(s.racing) <= maxRacing && s.spend(0)
	return s.trial
}

func (s *search) spend(effort int) bool {
	s.effort, s.j.effort = s.effort-effort, s.j.effort-effort
	return s.effort > 0 && s.j.effort > 0 && !s.j.canceled()
}

// gather lists the calls that bear on the target, and those that bear on them.
func (s *search) gather() bool {
	const lookupsPerEffort = 20
	found, seen, lookups := []*call{s.target}, map[*call]bool{s.target: true}, 0
	exhausted := map[*fact]bool{}
	add := func(reader *call, others []*call) (all bool) {
		all, lookups = true, lookups+len(others)
		for _, other := range others {
			switch {
			case seen[other], s.j.before(s.target, other):
			case s.j.before(reader, other):
				all = false
			default:
				seen[other], found = true, append(found, other)
			}
		}
		return all
	}
	for i := 0; i < len(found); i++ {
		for _, f := range found[i].reads {
			exhausted[f] = exhausted[f] || add(found[i], f.writers)
		}
		if s.with != nil {
			add(found[i], s.with(found[i]))
		}
		if !s.spend(lookups/lookupsPerEffort) || len(found) > maxRacing && s.j.extremesEffort <= 0 {
			return false
		}
		lookups %= lookupsPerEffort
	}
	if len(found) > maxRacing {
		s.j.extremesEffort -= len(found)
	}
	slices.SortFunc(found[1:], byPosition)
	s.racing = append(found[1:], s.target)
	return true
}

func (s *search) judge(r *run, c *call) *result {
	made := r.judge(c)
	for _, n := range made.needs {
		if slices.Contains(c.covered, n.Need) {
			continue
		}
		c.covered, s.stale = append(c.covered, n.Need), true
		if s.j.needBeyondPlan(c, n.Permission, r.view().Resolve(n.Resource)); !isUnnamed(c.Principal) {
			s.j.readPermission(c, n.Need)
		}
	}
	return made
}

// tryInTurn tries the one order in which the calls that first accepts come before the target, and no others.
func (s *search) tryInTurn(first func(*call) bool) {
	r := s.j.newRun()
	var failed []*call
	for _, c := range s.racing {
		if c != s.target && !first(c) {
			continue
		}
		if !s.spend(1 + len(failed)/maxRacing) {
			return
		}
		if slices.ContainsFunc(failed, func(f *call) bool { return s.j.before(f, c) }) {
			if c == s.target {
				s.seen |= skipped
			}
			continue
		}
		switch made := s.judge(r, c); {
		case c == s.target:
			s.note(made)
		case made.outcome() == fails:
			failed = append(failed, c)
		default:
			r.commit(c, made)
		}
	}
}

// relate works out which racing calls wait for which, and which could change what another finds.
func (s *search) relate() bool {
	count := len(s.racing)
	s.waitsFor, s.interacts = make([]uint64, count), make([]uint64, count)
	bitOf := map[*call]uint64{}
	for i, c := range s.racing {
		bitOf[c] = 1 << i
	}
	link := func(some, others uint64) {
		for i := range bitsOf(some) {
			s.interacts[i] |= others
		}
		for i := range bitsOf(others) {
			s.interacts[i] |= some
		}
	}
	for i, c := range s.racing {
		for k, other := range s.racing {
			if s.j.before(other, c) || slices.ContainsFunc(s.extra, func(e edge) bool { return e.first == other.step && e.then == c.step && c.keeps == nil }) {
				s.waitsFor[i] |= 1 << k
			}
		}
		for _, f := range c.reads {
			var writers uint64
			for _, writer := range f.writers {
				writers |= bitOf[writer]
			}
			if link(1<<i, writers); !f.commutes {
				link(writers, writers)
			}
		}
	}
	for k := range count {
		for i := range count {
			if s.waitsFor[i]&(1<<k) != 0 {
				s.waitsFor[i] |= s.waitsFor[k]
			}
		}
	}
	return s.spend(count * count / maxRacing)
}

func bitsOf(set uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for set != 0 && yield(bits.TrailingZeros64(set)) {
			set &= set - 1
		}
	}
}

func (s *search) waitingFor(i int) (waiting uint64) {
	for k, waits := range s.waitsFor {
		if waits&(1<<i) != 0 {
			waiting |= 1 << k
		}
	}
	return waiting
}

// explore tries the orders of the calls that remain. Orders that differ only in
// calls that do not interact end alike, so one of them will do: asleep are the
// calls that have been tried at this point, with nothing since that they interact with.
func (s *search) explore(r *run, remaining, asleep uint64) {
	last := len(s.racing) - 1
	if remaining&(1<<last) == 0 {
		s.seen |= skipped
		return
	}
	var ready uint64
	for i := range bitsOf(remaining) {
		if s.waitsFor[i]&remaining != 0 || i == last && s.target.keeps != nil && remaining != 1<<last {
			continue
		}
		others := remaining &^ (1 << i) &^ s.waitingFor(i)
		if s.target.keeps != nil {
			others &^= 1 << last
		}
		if ready |= 1 << i; s.interacts[i]&others == 0 {
			ready = 1 << i // Whenever it comes, all ends the same.
			break
		}
	}
	for i := range bitsOf(ready &^ asleep) {
		if s.stale || s.enough(&s.trial) || !s.spend(1) {
			return
		}
		c := s.racing[i]
		switch made := s.judge(r, c); {
		case i == last:
			s.note(made)
		case made.outcome() == fails:
			s.explore(r, remaining&^(1<<i)&^s.waitingFor(i), asleep&^s.interacts[i])
		default:
			next := r.fork()
			next.commit(c, made)
			s.explore(next, remaining&^(1<<i), asleep&^s.interacts[i])
		}
		asleep |= 1 << i
	}
}
