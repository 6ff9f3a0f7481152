package plan

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// judgeRemoval judges on the store alone, as a destroy may come before all else.
func (s *stepJudgement) judgeRemoval(removal rules.Change) {
	s.removal = s.stored.Judge(removal)
	if s.Action == Create && s.removal.Refusals.Has(rules.Denied) && s.planned.Active(Target(removal)) != nil {
		// With create_before_destroy, which cannot be seen here, it does come after what it depends on.
		if later := s.planned.Judge(removal); len(later.Refusals) == 0 {
			s.warn(Race, "A replacement on "+string(Target(removal))+" needs access that this plan has yet to grant",
				"Terraform destroys the old object before it makes other changes, and %s may not do that yet:%s\n\nApply the grant first.", s.Principal, listNeeds(s.removal.Needs))
			s.removal.Refusals = nil
		}
	}
	s.report(s.removal)
	object := s.objectOf(removal)
	if object.ID() != "" && !s.removal.Writes.Empty() {
		s.entry.Destroyed = &destruction{Object: object, Replaced: s.Action == Create}
	}
	if object.Node == "" && !s.removal.Writes.Empty() {
		s.remove(&s.removal.Writes, s.removal.MayLoseAccess)
	}
}

// assume makes writes count for the rest of this step, and for the steps that follow.
func (s *stepJudgement) assume(writes *store.Writes) {
	s.planned, s.entry.Writes = s.planned.On(s.planned.With(writes)), append(s.entry.Writes, writes)
}

// judgeChange judges Change, which may take the name or the room of an object that an earlier step replaces.
func (s *stepJudgement) judgeChange() {
	if s.change = s.planned.Judge(s.Change); !s.change.Refusals.Has(rules.Taken, rules.TooMany, rules.Cycle) {
		return
	}
	afterReplacements := s.planned.On(s.planned.Through(&s.plan.replaced))
	for _, refusal := range s.change.Refusals {
		if occupant := refusal.Occupant(); occupant.ID() != "" && afterReplacements.As(rules.Operator).Judge(occupant.Deletion(false)).Writes.Empty() {
			s.assume(&s.planned.As(rules.Operator).Judge(occupant.Deletion(false)).Writes)
			s.change = s.planned.Judge(s.Change)
			return
		}
	}
	if s.change.Refusals.Has(rules.TooMany, rules.Cycle) {
		if roomier := afterReplacements.Judge(s.Change); len(roomier.Refusals) == 0 {
			s.change = roomier
		}
	}
}

// prepareUndo keeps the reverse of an update.
func (s *stepJudgement) prepareUndo() {
	undo := &store.Writes{}
	for _, node := range s.change.Writes.Nodes {
		undo.Nodes = append(undo.Nodes, s.planned.Record(node.Name))
	}
	for _, edit := range s.change.Writes.Policies {
		undo.Policies = append(undo.Policies, store.PolicyEdit{Resource: edit.Resource, Remove: edit.Add, Add: edit.Remove})
	}
	for _, group := range s.change.Writes.Groups {
		undo.Groups = append(undo.Groups, s.planned.Group(group.GroupName))
	}
	for _, role := range s.change.Writes.Roles {
		undo.Roles = append(undo.Roles, s.planned.Role(role.Name).Role)
	}
	if !undo.Empty() && s.Instance != "" && !slices.Contains(undo.Nodes, nil) && !slices.Contains(undo.Groups, nil) && !slices.Contains(undo.Roles, nil) {
		s.entry.Instance, s.entry.Undo = s.Instance, undo
	}
}

func (s *stepJudgement) judgeCreate() {
	if undo := s.plan.undo[s.Instance]; undo != nil {
		s.assume(undo)
	}
	next, isPolicy := s.Change.(rules.ChangePolicy)
	if old, ok := s.Replaces.(rules.ChangePolicy); isPolicy && ok && s.planned.Canonical(old.Target) == s.planned.Canonical(next.Target) {
		next.Shown = old.Prior
		s.Change = next
	}
	if s.judgeChange(); s.Replaces == nil {
		return
	}
	s.judgeRemoval(s.Replaces)
	s.warnOfUnknownProjectID()
	// Only an organization is surely gone first: nothing can move out of one to outlast it.
	if s.objectOf(s.Replaces).Node.Kind() == tree.Organization || len(s.change.Refusals.Without(rules.Denied)) > 0 {
		s.assume(&s.removal.Writes)
		s.change, s.entry.PendingDeletes, s.entry.Removed = s.planned.Judge(s.Change), nil, nil
		return
	}
	s.entry.Replaced = &s.removal.Writes
	s.warnOfSelfDenial()
}

func (s *stepJudgement) warnOfUnknownProjectID() {
	if project, ok := s.Change.(rules.CreateProject); ok && project.ID == tree.UnknownText && project.Restore != rules.Yes {
		s.warn(Ordering, s.objectOf(s.Replaces).ID()+" is replaced because its new id is not known yet",
			"If the id turns out to be the same, apply deletes the project and then cannot create it, as an id cannot be reused. "+
				"Make project_id known at plan, or set restore_if_deleted = true.")
	}
}

// warnOfSelfDenial is for a replacement whose destroy takes away what its create needs.
func (s *stepJudgement) warnOfSelfDenial() {
	refusals := s.planned.On(s.planned.With(&s.removal.Writes)).Judge(s.Change).Refusals
	if i := slices.IndexFunc(refusals, func(r rules.Refusal) bool { return r.Reason == rules.Denied }); i >= 0 && !s.change.Refusals.Has(rules.Denied) {
		missing := refusals[i].Missing()
		s.deniesItself = true
		s.warn(Lockout, "A replacement on "+string(missing.Resource)+" removes the access that it needs",
			"Once the old object is destroyed, %s lacks %s on %s and cannot create the new one. Set create_before_destroy in its lifecycle block, or grant that permission another way first.",
			s.Principal, missing.Permission, missing.Resource)
	}
}

// inReplacedOrganization warns of an object that seems to stay while its
// organization is replaced. It may yet be replaced itself, which Terraform
// plans first as an update, so it cannot be refused.
func (s *stepJudgement) inReplacedOrganization() bool {
	if s.Action != Keep && s.Action != Update || len(s.plan.replacedOrganizations) == 0 {
		return false
	}
	at := s.stored.Resolve(Target(s.Change))
	if at == nil || !s.plan.replacedOrganizations[at.Organization()] {
		return false
	}
	s.warn(Ordering, "Replacing "+string(at.Organization())+" needs "+describe(s.Change, at.Name)+" replaced too",
		"An organization can be deleted only once its folders and projects are, and its grants, groups and roles go with it. "+
			"Unless this plan replaces this resource as well, by -replace or replace_triggered_by, the apply fails or loses it.")
	return true
}
