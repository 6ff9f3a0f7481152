package plan

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// destroyIndex is what the steps so far remove, and what they rest on.
type destroyIndex struct {
	removed map[rules.PlacedGrant]bool
	// regranted are the grants that creates and updates declare. A later step
	// finds them in place: the destroy either came before, or spares them.
	regranted map[rules.PlacedGrant]bool

	byGrant map[rules.PlacedGrant][]*reliance
	// indirect are those that rest on a group or a custom role.
	indirect []*reliance

	kept           map[tree.Name][]*keptAdministrator
	administrators map[tree.Name][]*newAdministrators
}

func newDestroyIndex() destroyIndex {
	return destroyIndex{
		removed: map[rules.PlacedGrant]bool{}, regranted: map[rules.PlacedGrant]bool{}, byGrant: map[rules.PlacedGrant][]*reliance{},
		kept: map[tree.Name][]*keptAdministrator{}, administrators: map[tree.Name][]*newAdministrators{},
	}
}

func (x *destroyIndex) add(e *Entry, step int) {
	for _, grant := range e.Removed {
		x.removed[grant] = true
	}
	for _, o := range e.Ownerships {
		if o.Action == Create || o.Action == Update && !o.Part.Uncertain() { // Otherwise it may turn out to change nothing.
			for _, grant := range o.Part.Grants().Grants() {
				x.regranted[rules.Placed(o.Target, grant)] = true
			}
		}
	}
	for i := range e.Reliances {
		r := &e.Reliances[i]
		r.step = step
		for _, grant := range r.Grants {
			x.byGrant[grant.PlacedGrant] = append(x.byGrant[grant.PlacedGrant], r)
		}
		if r.Role != "" || slices.ContainsFunc(r.Grants, reliedGrant.indirect) {
			x.indirect = append(x.indirect, r)
		}
	}
	if k := e.KeptAdministrator; k != nil {
		x.kept[k.Organization] = append(x.kept[k.Organization], k)
	}
	if a := e.NewAdministrators; a != nil {
		a.step = step
		x.administrators[a.Organization] = append(x.administrators[a.Organization], a)
	}
}

// remove notes what a destroy takes away.
func (s *stepJudgement) remove(writes *store.Writes, audience *rules.Audience) {
	lasting := *writes
	lasting.Policies = nil
	for _, edit := range writes.Policies {
		for _, grant := range edit.Remove {
			s.entry.Removed = append(s.entry.Removed, rules.Placed(edit.Resource, grant))
		}
		gone := slices.DeleteFunc(slices.Clone(edit.Remove), func(grant iam.Grant) bool { return s.plan.destroys.regranted[rules.Placed(edit.Resource, grant)] })
		lasting.Policies = append(lasting.Policies, store.PolicyEdit{Resource: edit.Resource, Remove: gone})
	}
	s.entry.PendingDeletes, s.removedFrom = append(s.entry.PendingDeletes, &lasting), append(s.removedFrom, audience)
}

// noteRegrants keeps what a create or an update declares from counting as lost for good.
func (s *stepJudgement) noteRegrants() {
	change, ok := s.Change.(rules.ChangePolicy)
	if !ok || s.Action != Create && s.Action != Update {
		return
	}
	again := store.PolicyEdit{Resource: s.planned.Canonical(change.Target), Add: change.Next.Canonical(s.planned.View).Grants().Grants()}
	if len(s.entry.PendingDeletes) > 0 || slices.ContainsFunc(again.Add, func(grant iam.Grant) bool { return s.plan.destroys.removed[rules.Placed(again.Resource, grant)] }) {
		s.entry.PendingDeletes = append(s.entry.PendingDeletes, &store.Writes{Policies: []store.PolicyEdit{again}})
	}
}

// removes reports whether a destroy, this step's included, removes a grant.
func (s *stepJudgement) removes(grant rules.PlacedGrant) bool {
	return s.plan.destroys.removed[grant] || slices.Contains(s.entry.Removed, grant)
}
