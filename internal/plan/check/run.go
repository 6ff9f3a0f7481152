package check

import (
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// run is the hierarchy part of the way through one order.
type run struct {
	j       *judgement
	base    *access.View
	overlay *store.Overlay
	current *access.View

	// This provider's apply spares what the same alias has granted, and comes
	// back to a removal that had to leave the last administrator.
	granted map[tree.Name][]*call
	partial []*call
}

func (j *judgement) newRun() *run {
	return &run{j: j, base: j.initial, overlay: &store.Overlay{}, current: j.initial, granted: map[tree.Name][]*call{}}
}

// fork returns a run that goes on from here, while this one stays.
func (r *run) fork() *run {
	return &run{j: r.j, base: r.view(), overlay: &store.Overlay{}, current: r.view(), granted: maps.Clone(r.granted), partial: slices.Clone(r.partial)}
}

func (r *run) view() *access.View {
	if r.current == nil {
		r.current = r.base.Through(r.overlay)
	}
	return r.current
}

func (r *run) write(writes *store.Writes) {
	if !writes.Empty() {
		r.overlay.Put(writes)
		r.current = nil
	}
}

func (r *run) caller(c *call) rules.Caller {
	return rules.Caller{View: r.view(), Principal: c.Principal, Planned: true, InOrder: true, MayRemoveLastAdministrator: c.Google}
}

func (r *run) sparing(c *call) rules.Change {
	change, ok := c.Change.(rules.ChangePolicy)
	if !ok || c.Google || change.Prior == nil {
		return c.Change
	}
	var spared []iam.Grant
	for _, other := range r.granted[change.Target] {
		if other.Alias == c.Alias {
			spared = append(spared, other.Declares.Grants().Grants()...)
		}
	}
	change.Spared = iam.NewPolicy(spared...)
	return change
}

// commit makes a call count for those that follow.
func (r *run) commit(c *call, made *result) {
	r.write(&made.change.Writes)
	switch {
	case c.Google || !c.changesAccess():
		return
	case made.change.Kept != nil:
		r.partial = append(r.partial, c)
		return
	}
	if change, ok := c.Change.(rules.ChangePolicy); ok && change.Next != nil {
		r.granted[change.Target] = append(slices.Clip(r.granted[change.Target]), c)
	}
	r.partial = slices.DeleteFunc(r.partial, func(removal *call) bool {
		if removal.Alias != c.Alias {
			return false
		}
		if plan.Recreates(c.Change, removal.Change) {
			return true
		}
		again := r.caller(removal).Judge(r.sparing(removal))
		if len(again.Refusals) == 0 {
			r.write(&again.Writes)
		}
		return again.Kept == nil || len(again.Refusals) > 0
	})
}

func (c *call) changesAccess() bool {
	switch c.Change.(type) {
	case rules.ChangePolicy, rules.PutGroup, rules.DeleteGroup, rules.PutRole, rules.DeleteRole:
		return true
	default:
		return false
	}
}
