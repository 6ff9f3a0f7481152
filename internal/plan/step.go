package plan

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Action is what a plan does with one object.
type Action uint8

// The actions. A replacement is a Create whose step has Replaces.
const (
	Create Action = iota
	Update
	Keep
	Destroy
)

// Instance tells an existing object from every other, even one with its id.
type Instance string

// Alias tells apart the provider configurations of a plan.
type Alias string

// Step is one object's part in a plan.
type Step struct {
	Action    Action
	Principal iam.Member
	Alias     Alias
	// Change is what apply will ask for. For Keep, it is the update that changes nothing.
	Change rules.Change
	// Replaces deletes the object that a Create replaces.
	Replaces rules.Change
	// Instance is that of the existing or replaced object.
	Instance Instance
}

// Competing is the reason for refusing resources that would undo each other.
const Competing rules.Reason = "competing"

// What a plan adds to the concerns of a single change.
const (
	LostAccess   rules.Concern = "lost access"
	GainedAccess rules.Concern = "gained access"
	Lockout      rules.Concern = "lockout"
	// Race is a step that fails, or loses a grant, in an order that Terraform may take.
	Race rules.Concern = "race"
	// Ordering is one that does so unless the configuration prevents it in a way that cannot be seen here.
	Ordering rules.Concern = "ordering"
)

// IsStrict reports whether strict checks refuse what has this concern.
func IsStrict(concern rules.Concern) bool {
	return slices.Contains([]rules.Concern{LostAccess, rules.Eviction, Lockout, Race}, concern)
}

// Verdict is what a plan says of one step.
type Verdict struct {
	// Node is as in rules.Result.
	Node     *tree.Node
	Refusals rules.Refusals
	Notices  []rules.Notice
	// Revoked says, of each permission that a create or an update is denied, whether an earlier step takes it away.
	Revoked map[rules.Need]bool
	// Entry is for Plan.Add.
	Entry *Entry
}

// Judge judges a step on the store plus the steps added so far. The verdict
// counts only if the view's Err is nil.
func (p *Plan) Judge(stored *access.View, step Step) Verdict {
	alone := rules.Caller{View: stored, Principal: step.Principal, Planned: true}
	s := &stepJudgement{Step: step, plan: p, stored: alone, planned: alone.On(p.Over(stored)), change: &rules.Result{}}
	if !s.inReplacedOrganization() {
		s.judge()
	}
	s.verdict.Node, s.verdict.Entry = s.change.Node, &s.entry
	return s.verdict
}

// stepJudgement is the work of judging one step.
type stepJudgement struct {
	Step
	plan *Plan
	// These are the step's principal on the store alone, and on the store with the earlier steps.
	stored, planned rules.Caller

	// change is the result of Change, and removal that of what the step destroys.
	change, removal *rules.Result
	// removedFrom are those from whom the step's pending deletes may take access.
	removedFrom []*rules.Audience
	// deniesItself is true if a replacement's destroy alone takes what its create needs.
	deniesItself bool
	verdict      Verdict
	entry        Entry
}

func (s *stepJudgement) judge() {
	switch s.Action {
	case Destroy:
		s.judgeRemoval(s.Change)
	case Keep:
		kept := s.planned.Judge(s.Change)
		s.change = &rules.Result{Node: kept.Node, NeededToManage: kept.NeededToManage}
		s.change.Notices = slices.DeleteFunc(kept.Notices, func(notice rules.Notice) bool {
			_, lasting := notice.Details.(rules.GivesNothing)
			return !lasting
		})
	case Update:
		s.spareTakenOver()
		s.judgeChange()
		s.prepareUndo()
		_, s.entry.FreesName = s.Change.(rules.UpdateFolder)
	case Create:
		s.judgeCreate()
	}
	s.report(s.change)
	s.noteRevoked()
	if !s.change.Writes.Empty() {
		s.entry.Writes = append(s.entry.Writes, &s.change.Writes)
	}
	s.checkMove()
	s.checkAdministratorHandover()
	s.checkOwnership()
	s.checkReusedName()
	s.checkDeletedObjects()
	s.noteRegrants()
	s.checkDestroyOrder()
	s.checkLockout()
}

// number is the step's place in the plan, from 1.
func (s *stepJudgement) number() int { return s.plan.entries + 1 }

// removalChange is what the step destroys, or nil.
func (s *stepJudgement) removalChange() rules.Change {
	if s.Action == Destroy {
		return s.Change
	}
	return s.Replaces
}

func (s *stepJudgement) report(result *rules.Result) {
	s.verdict.Refusals = append(s.verdict.Refusals, result.Refusals...)
	for _, notice := range result.Notices {
		if missing, ok := notice.Details.(rules.RoleNotLoaded); ok {
			if s.plan.rolesNotLoaded[missing.Role] {
				continue
			}
			s.entry.RolesNotLoaded = append(s.entry.RolesNotLoaded, missing.Role)
		}
		s.verdict.Notices = append(s.verdict.Notices, notice)
	}
}

func (s *stepJudgement) warn(concern rules.Concern, summary, detail string, arguments ...any) {
	s.verdict.Notices = append(s.verdict.Notices, rules.Notice{Concern: concern, Message: rules.NewMessage(rules.Whole, summary, detail, arguments...)})
}

func (s *stepJudgement) noteRevoked() {
	s.verdict.Revoked = map[rules.Need]bool{}
	for _, refusal := range s.change.Refusals {
		if refusal.Reason == rules.Denied {
			s.verdict.Revoked[refusal.Missing()] = s.revokedEarlier(refusal.Missing())
		}
	}
}

func (s *stepJudgement) revokedEarlier(need rules.Need) bool {
	at := s.planned.Resolve(need.Resource)
	if at == nil || holds(s.planned, need) {
		return false
	}
	var undo store.Writes
	for _, name := range at.Ancestry() {
		undo.Policies = append(undo.Policies, store.PolicyEdit{Resource: name, Add: s.plan.revoked[name]})
	}
	return holds(s.stored, need) || holds(s.planned.On(s.planned.With(&undo)), need)
}

func holds(caller rules.Caller, need rules.Need) bool {
	return caller.Holds(caller.Principal, need.Permission, need.Resource)
}

// surelyLacks is false for what might be held, and for a node that is not there.
func surelyLacks(caller rules.Caller, need rules.Need) bool {
	at := caller.Active(need.Resource)
	return at != nil && !caller.MayHold(need.Permission, at)
}
