package walk

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// Since Terraform 1.13, a provider block in a test file is configured once and
// serves every run. No call marks where a run begins, but each begins with a
// validation of all its blocks. During a plan or an apply, a block's validation
// is followed at once by its plan or read. So a validation that stays
// unanswered, of the very block that is being planned, was a new run's.
const validationPatience = 500 * time.Millisecond

// Block is a resource's or a data source's type and configuration.
type Block struct {
	Type   string
	Config tftypes.Value
}

type validation struct {
	Block
	at time.Time
}

// validations are those that no plan or read has followed yet, oldest first.
type validations struct {
	sync.Mutex
	pending []validation
	// opening are those with which the run began, and reached the blocks that it has planned or read since.
	opening []validation
	reached []Block
	// strayed is true once a block was reached that the run did not open with, as in the cleanup of another.
	strayed bool
}

// Validated notes that Terraform has validated a block.
func (w *Walk) Validated(block Block) {
	if w.LongLived {
		w.validations.Lock()
		defer w.validations.Unlock()
		w.validations.pending = append(w.validations.pending, validation{block, time.Now()})
	}
}

// Reached is for a block that is about to be planned or read, or the zero
// Block for a destroy. If it is the first of a run, it forgets the last run.
func (w *Walk) Reached(ctx context.Context, block Block) {
	if !w.LongLived {
		return
	}
	v := &w.validations
	v.Lock()
	defer v.Unlock()
	ownAt, exact := v.take(block)
	ofThisBlock := func(other validation) bool {
		if block.Type == "" {
			// Not any validation will do, as that of an overridden block stays unanswered too.
			return !other.at.After(ownAt) && slices.ContainsFunc(v.reached, other.couldBecome)
		}
		return !other.at.After(ownAt) && (other.couldBecome(block) || !exact && other.Type == block.Type)
	}
	for slices.ContainsFunc(v.pending, ofThisBlock) && time.Since(ownAt) < validationPatience && ctx.Err() == nil {
		v.Unlock()
		time.Sleep(validationPatience / 100)
		v.Lock()
	}
	if i := slices.IndexFunc(v.pending, ofThisBlock); i >= 0 {
		latest := v.pending[i].at
		for _, other := range v.pending[i:] {
			if ofThisBlock(other) {
				latest = other.at
			}
		}
		w.draft.BeginAfter(ctx, latest)
		w.applied.forgetBefore(latest)
		w.forgetStateBefore(latest)
		v.opening, v.reached, v.strayed = slices.Clone(v.pending), nil, false
		v.pending = slices.DeleteFunc(v.pending, func(other validation) bool { return !other.at.After(ownAt) })
	}
	if block.Type != "" {
		v.reached = append(v.reached, block)
		v.strayed = v.strayed || exact && !slices.ContainsFunc(v.opening, func(other validation) bool { return other.couldBecome(block) })
	}
}

func (v *validations) mayBeCleanup() bool {
	v.Lock()
	defer v.Unlock()
	return v.strayed
}

// take removes a block's own validation. It is not exact if ignore_changes has altered the configuration since.
func (v *validations) take(block Block) (at time.Time, exact bool) {
	for _, exact := range []bool{true, false} {
		for i, other := range slices.Backward(v.pending) {
			if other.Type == block.Type && (!exact || other.Config.Equal(block.Config)) {
				v.pending = slices.Delete(v.pending, i, i+1)
				return other.at, exact
			}
		}
	}
	return time.Now(), false
}

// couldBecome reports whether two blocks agree in their type and in each argument that the first knows.
func (b Block) couldBecome(planned Block) bool {
	if b.Type != planned.Type {
		return false
	}
	var before, after map[string]tftypes.Value
	if b.Config.As(&before) != nil || planned.Config.As(&after) != nil {
		return true
	}
	for name, value := range before {
		if value.IsFullyKnown() && !value.Equal(after[name]) {
			return false
		}
	}
	return true
}
