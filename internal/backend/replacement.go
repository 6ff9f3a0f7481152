package backend

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// anchor returns the node that a change to an existing object is made on.
func anchor(change Change) tree.Name {
	switch c := change.(type) {
	case KeepNode:
		return c.Name
	case UpdateFolder:
		return c.Name
	case UpdateProject:
		return c.Name
	case DeleteNode:
		return c.Name
	case ChangePolicy:
		return c.Target
	case PutGroup:
		return c.Group.Organization
	case DeleteGroup:
		return c.Name.Organization
	case PutRole:
		return c.Parent
	case DeleteRole:
		return tree.RoleParent(c.Name)
	default:
		return ""
	}
}

// judgeRemoval passes what either the store or the draft allows: apply
// destroys an object before it updates or replaces what that object depended on.
func (s *stepPlan) judgeRemoval(removal Change) {
	s.removal = s.draft.judge(s.Actor, removal)
	at := s.draft.place(anchor(removal))
	if vanished := at == nil || at.State != tree.Active; vanished {
		s.refusals = append(s.refusals, judgeAlone(s.stored, s.Actor, removal).refusals...)
	} else if s.removal.refusals.Has(Denied) {
		if alone := judgeAlone(s.stored, s.Actor, removal); !alone.refusals.Has(Denied) {
			s.removal = alone
		}
	}
	s.refusals, s.notices = append(s.refusals, s.removal.refusals...), append(s.notices, s.removal.notices...)
	if node, ok := removal.(DeleteNode); ok {
		s.entry.Destroyed = node.Name
	} else if !s.removal.writes.Empty() {
		s.entry.Doomed = &s.removal.writes
	}
}

// presume makes writes count for the rest of this step, and for the steps that follow.
func (s *stepPlan) presume(writes *store.Writes) {
	s.stored.note(s.draft.err)
	s.draft, s.entry.Writes = s.draft.with(writes), append(s.entry.Writes, writes)
}

// judgeChange judges Change, which may take the name or the room of an object that an earlier step replaces.
func (s *stepPlan) judgeChange() {
	s.change = s.draft.judge(s.Actor, s.Change)
	for _, refusal := range s.change.refusals {
		if refusal.vacate != nil && s.planned.vacated[refusal.Occupant] {
			s.presume(&s.draft.judge(Operator, refusal.vacate(false)).writes)
			s.change = s.draft.judge(s.Actor, s.Change)
			return
		}
	}
	if s.change.refusals.Has(TooMany, Cycle) {
		roomier := s.draft.through(&s.planned.replaced).judge(s.Actor, s.Change)
		if s.draft.note(roomier.err); len(roomier.refusals) == 0 {
			s.change = roomier
		}
	}
}

// prepareUndo keeps the reverse of an update. The draft's turns never overlap, so it needs no lock.
func (s *stepPlan) prepareUndo() {
	undo := &store.Writes{}
	for _, node := range s.change.writes.Nodes {
		undo.Nodes = append(undo.Nodes, s.draft.record(node.Name))
	}
	for _, edit := range s.change.writes.Policies {
		undo.Policies = append(undo.Policies, store.PolicyEdit{Resource: edit.Resource, Remove: edit.Add, Add: edit.Remove})
	}
	for _, group := range s.change.writes.Groups {
		undo.Groups = append(undo.Groups, read(s.draft, s.draft.reader.Group, group.GroupName))
	}
	for _, role := range s.change.writes.Roles {
		undo.Roles = append(undo.Roles, s.draft.role(role.Name).Role)
	}
	if !undo.Empty() && s.Instance != "" && !slices.Contains(undo.Nodes, nil) && !slices.Contains(undo.Groups, nil) && !slices.Contains(undo.Roles, nil) {
		s.undo[s.Instance] = undo
	}
}

func (s *stepPlan) judgeCreate() {
	if undo := s.undo[s.Instance]; undo != nil {
		s.presume(undo)
	}
	next, isPolicy := s.Change.(ChangePolicy)
	if isPolicy {
		next.shown = s.lastShown(next.Next.ImportID(s.draft.Canonical(next.Target)))
		if old, ok := s.Replaces.(ChangePolicy); ok && s.draft.Canonical(old.Target) == s.draft.Canonical(next.Target) {
			next.shown = old.Prior
		}
		s.Change = next
	}
	if s.judgeChange(); s.Replaces == nil {
		s.Replaces = s.taintedOccupant()
	}
	if s.Replaces == nil {
		return
	}
	s.judgeRemoval(s.Replaces)
	s.warnOfUnknownProjectID()
	// Only an organization is surely gone first: nothing can move out of one to outlast it.
	if s.entry.Destroyed.Kind() == tree.Organization || len(s.change.refusals.without(Denied)) > 0 {
		s.presume(&s.removal.writes)
		s.change, s.entry.Doomed = s.draft.judge(s.Actor, s.Change), nil
		return
	}
	s.entry.Vacated, s.entry.Replaced = s.ImportID, &s.removal.writes
	s.warnOfSelfDenial()
	if isPolicy && s.entry.Doomed != nil && s.entry.Doomed.Policies[0].Resource == s.draft.Canonical(next.Target) {
		// What the new object grants again is not doomed.
		edit := &s.entry.Doomed.Policies[0]
		edit.Remove = slices.DeleteFunc(slices.Clone(edit.Remove), next.Next.Canonical(s.draft).Grants().Has)
	}
}

func (s *stepPlan) warnOfUnknownProjectID() {
	if project, ok := s.Change.(CreateProject); ok && project.ID == tree.UnknownText && project.Restore != Yes {
		s.warn(Ordering, string(s.entry.Destroyed)+" is replaced because its new id is not known yet",
			"If the id turns out to be the same, apply deletes the project and then cannot create it, as an id cannot be reused. "+
				"Make project_id known at plan, or set restore_if_deleted = true.")
	}
}

// warnOfSelfDenial is for a replacement whose destroy takes away what its create needs.
func (s *stepPlan) warnOfSelfDenial() {
	vacated := s.draft.with(&s.removal.writes)
	refusals := vacated.judge(s.Actor, s.Change).refusals
	s.draft.note(vacated.err)
	if i := slices.IndexFunc(refusals, func(r Refusal) bool { return r.Reason == Denied }); i >= 0 && !s.change.refusals.Has(Denied) {
		missing := refusals[i].Missing
		s.warn(Lockout, "A replacement on "+string(missing.Resource)+" removes the access that it needs",
			"Once the old object is destroyed, %s lacks %s on %s and cannot create the new one. Set create_before_destroy in its lifecycle block, or grant that permission another way first.",
			s.Actor, missing.Permission, missing.Resource)
	}
}

// inReplacedOrganization warns of an object that seems to stay while its
// organization is replaced. It may yet be replaced itself, which Terraform
// plans first as an update, so it cannot be refused.
func (s *stepPlan) inReplacedOrganization() bool {
	if s.Action != Keep && s.Action != Update || len(s.planned.replacedOrganizations) == 0 {
		return false
	}
	at := s.stored.place(anchor(s.Change))
	if at == nil || !s.planned.replacedOrganizations[at.organization] {
		return false
	}
	what := string(at.Name)
	if policy, ok := s.Change.(ChangePolicy); ok {
		what = policy.holding().String() + " on " + what
	} else if s.ImportID != "" {
		what = s.ImportID
	}
	s.change = s.draft.asked(s.Actor)
	s.warn(Ordering, "Replacing "+string(at.organization)+" needs "+what+" replaced too",
		"An organization can be deleted only once its folders and projects are, and its grants, groups and roles go with it. "+
			"Unless this plan replaces this resource as well, by -replace or replace_triggered_by, the apply fails or loses it.")
	return true
}

// spareTakenOver lets an update or a destroy leave in place what Walk.Apply will spare.
func (s *stepPlan) spareTakenOver() {
	change, ok := s.Change.(ChangePolicy)
	if !ok || change.Prior == nil {
		return
	}
	var spared []iam.Grant
	left := claim{Target: s.draft.Canonical(change.Target), Holding: change.Prior.Canonical(s.draft)}
	for _, key := range left.overlapsWith() {
		for _, other := range s.planned.claims[key] {
			if other.Walk == s.id && (other.Action == Create || other.Action == Update) {
				spared = append(spared, other.Holding.Grants().Grants()...)
			}
		}
	}
	change.spared = iam.NewPolicy(spared...)
	s.Change = change
}
