package plan

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// ownership is an IAM resource's hold on part of a policy.
type ownership struct {
	Target tree.Name         `json:"target"`
	Part   *rules.PolicyPart `json:"part"`
	// Action is Destroy for a part that is given up.
	Action   Action   `json:"action"`
	Alias    Alias    `json:"alias"`
	Instance Instance `json:"instance,omitempty"`
	// Kept is the last administrator's grant, which a destroy leaves in place.
	Kept *iam.Grant `json:"kept,omitempty"`
}

// declared returns the grants that the resource wants after the plan.
func (o *ownership) declared() iam.Policy {
	if o.Action == Destroy {
		return iam.Policy{}
	}
	return o.Part.Grants()
}

// ownershipKey files ownerships so that a step reads only those that can overlap its own.
type ownershipKey struct {
	target  tree.Name
	extent  rules.Extent
	binding iam.BindingKey
	member  iam.Member
}

func (o *ownership) filedUnder() []ownershipKey {
	keys := []ownershipKey{{target: o.Target}}
	if o.Part.Extent == rules.WholePolicy {
		return append(keys, ownershipKey{target: o.Target, extent: rules.WholePolicy})
	}
	if o.Part.BindingKey().Uncertain() {
		return keys
	}
	keys = append(keys, ownershipKey{o.Target, o.Part.Extent, o.Part.BindingKey(), ""})
	if o.Part.Extent == rules.OneMember && !o.Part.Uncertain() {
		keys = append(keys, ownershipKey{o.Target, rules.OneMember, o.Part.BindingKey(), o.Part.Bindings[0].Members[0]})
	}
	return keys
}

func (o *ownership) overlapsWith() []ownershipKey {
	if o.Part.Extent == rules.WholePolicy {
		return []ownershipKey{{target: o.Target}}
	}
	members := ownershipKey{o.Target, rules.OneMember, o.Part.BindingKey(), ""}
	if o.Part.Extent == rules.OneMember {
		members.member = o.Part.Bindings[0].Members[0]
	}
	return []ownershipKey{{target: o.Target, extent: rules.WholePolicy}, {o.Target, rules.OneBinding, o.Part.BindingKey(), ""}, members}
}

// checkOwnership compares what the step's IAM resource owns with what the others planned so far own.
func (s *stepJudgement) checkOwnership() {
	if old, ok := s.Replaces.(rules.ChangePolicy); ok {
		s.own(old.Target, old.Prior, Destroy)
	}
	if change, ok := s.Change.(rules.ChangePolicy); ok {
		if s.Action == Update && change.Prior != nil && change.Next.Extent != rules.WholePolicy && change.Prior.BindingKey().Condition != change.Next.BindingKey().Condition {
			s.own(change.Target, change.Prior, Destroy) // It gives up the role under its old condition.
		}
		s.own(change.Target, change.Part(), s.Action)
	}
}

func (s *stepJudgement) own(target tree.Name, part *rules.PolicyPart, action Action) {
	if target == tree.Unknown {
		return
	}
	own := ownership{Target: s.planned.Canonical(target), Part: part.Canonical(s.planned.View), Action: action, Alias: s.Alias, Instance: s.Instance}
	if kept := s.entry.KeptAdministrator; action == Destroy && kept != nil && kept.Organization == own.Target {
		own.Kept = &kept.Administrators[0]
	}
	s.entry.Ownerships = append(s.entry.Ownerships, own)
	s.checkGrantsAtRisk(&own)
	for _, key := range own.overlapsWith() {
		for _, other := range s.plan.ownerships[key] {
			switch {
			case own.Instance != "" && own.Instance == other.Instance: // -replace plans an object twice.
			case own.Action == Destroy && other.Action == Destroy:
			case own.Action == Destroy:
				s.checkHandover(&own, &own, other)
			case other.Action == Destroy:
				s.checkHandover(&own, other, &own)
			default:
				s.checkCompeting(&own, other)
			}
			if s.verdict.Refusals.Has(Competing) {
				return
			}
		}
	}
}

func (s *stepJudgement) refuseCompeting(summary, detail string, arguments ...any) {
	s.verdict.Refusals = append(s.verdict.Refusals, rules.Refusal{Reason: Competing, Message: rules.NewMessage(rules.Whole, summary, detail, arguments...)})
}

func (s *stepJudgement) checkCompeting(own, other *ownership) {
	larger, smaller := own.Part, other.Part
	if larger.Extent == rules.OneMember || smaller.Extent == rules.WholePolicy {
		larger, smaller = smaller, larger
	}
	const undoing = "They would undo each other on every apply."
	switch {
	case larger.Extent == rules.WholePolicy:
		s.refuseCompeting(fmt.Sprintf("The policy of %s has another owner", own.Target),
			"One resource owns the whole policy of %s, and another owns %s there. %s Put every grant in the one policy resource, or use no policy resource.",
			own.Target, smaller, undoing)
	case smaller.Extent == rules.OneBinding:
		s.refuseCompeting(fmt.Sprintf("Two bindings own %s on %s", larger.BindingKey(), own.Target),
			"A binding owns all the members of its role, and two resources bind %s on %s:\n  - this one, to %s\n  - another, to %s\n%s Merge them, or use iam_member resources.",
			larger.BindingKey(), own.Target, listMembers(own.Part), listMembers(other.Part), undoing)
	case larger.Uncertain() || smaller.Uncertain():
	case !slices.Contains(larger.Bindings[0].Members, smaller.Bindings[0].Members[0]):
		s.refuseCompeting(fmt.Sprintf("A binding on %s omits %s", own.Target, smaller.Bindings[0].Members[0]),
			"On %s, one resource owns %s, but another owns %s and lists only %s. %s List the member in the binding, or use only iam_member resources for this role.",
			own.Target, smaller, larger, listMembers(larger), undoing)
	default:
		s.warn(rules.Caution, fmt.Sprintf("Two resources own %s on %s", smaller, own.Target),
			"They agree, so this works. But destroying either removes the grant, until the next apply of the other puts it back.")
	}
}

func listMembers(part *rules.PolicyPart) string {
	members := iam.Strings(part.Bindings[0].Members)
	if i := slices.Index(members, string(iam.UnknownMember)); i >= 0 {
		members[i] = "(known after apply)"
	}
	const most = 20
	if len(members) > most {
		members = append(members[:most], fmt.Sprintf("and %d more", len(members)-most))
	}
	return "[" + iam.Join(members) + "]"
}

const handoverAdvice = "If the block was renamed, add a moved block. To stop managing it without revoking anything, use a removed block with destroy = false."

// checkHandover looks at a part that is given up while another resource wants its grants. own is one of the two.
func (s *stepJudgement) checkHandover(own, leaving, staying *ownership) {
	handed := staying.Part.Grants().Filter(func(grant iam.Grant) bool {
		kept := leaving.Kept != nil && iam.CompareGrants(grant, *leaving.Kept) == 0 && !s.removes(rules.Placed(leaving.Target, grant))
		return leaving.Part.Owns(grant) && !grant.Uncertain() && (!kept || staying.Action != Keep)
	})
	summary := fmt.Sprintf("Giving up %s on %s removes what %s declares", leaving.Part, leaving.Target, staying.Part)
	switch {
	case len(handed.Grants()) == 0:
	case staying.Action == Keep, staying.Action == Update && staying.Part.Uncertain():
		s.warnOfSharedGrants(own, handed, summary)
	case staying.Alias != leaving.Alias: // Within one alias, apply spares them in either order.
		s.refuseCompeting(summary, "A resource of another provider alias grants these in the same apply, in no set order, so they could end up revoked:%s\n\n%s", rules.GrantBullets(handed.Grants()), handoverAdvice)
	default:
		if refusals := s.refusalsToGrantAnew(staying.Target, handed); len(refusals) > 0 {
			s.warn(Race, summary, "If it is given up first, these could not be granted again:%s\n\n%s\n\n%s", rules.GrantBullets(handed.Grants()), refusals[0].Detail, handoverAdvice)
		}
	}
}

// refusalsToGrantAnew is for grants that a policy may keep but not gain.
func (s *stepJudgement) refusalsToGrantAnew(target tree.Name, grants iam.Policy) (refusals rules.Refusals) {
	without := s.planned.With(&store.Writes{Policies: []store.PolicyEdit{{Resource: target, Remove: grants.Grants()}}})
	for _, binding := range grants.Bindings() {
		anew := rules.ChangePolicy{Target: target, Next: &rules.PolicyPart{Extent: rules.OneMember, Bindings: []iam.Binding{binding}}}
		refusals = append(refusals, s.planned.On(without).As(rules.Operator).Judge(anew).Refusals...)
	}
	return refusals
}

// spareTakenOver lets an update leave in place what apply will spare.
func (s *stepJudgement) spareTakenOver() {
	change, ok := s.Change.(rules.ChangePolicy)
	if !ok || change.Prior == nil {
		return
	}
	var spared []iam.Grant
	left := ownership{Target: s.planned.Canonical(change.Target), Part: change.Prior.Canonical(s.planned.View)}
	for _, key := range left.overlapsWith() {
		for _, other := range s.plan.ownerships[key] {
			if other.Alias == s.Alias && (other.Action == Create || other.Action == Update) {
				spared = append(spared, other.Part.Grants().Grants()...)
			}
		}
	}
	change.Spared = iam.NewPolicy(spared...)
	s.Change = change
}

// Own is for a front end that judges all else itself. It adds a part that a
// resource declares, under canonical names, and says what it competes with.
func (p *Plan) Own(instance Instance, target tree.Name, part *rules.PolicyPart) (verdict Verdict, other Instance) {
	s, own := &stepJudgement{}, ownership{Target: target, Part: part, Action: Keep, Instance: instance}
	defer p.Add(&Entry{Ownerships: []ownership{own}})
	for _, key := range own.overlapsWith() {
		for _, earlier := range p.ownerships[key] {
			s.verdict.Notices = nil
			if s.checkCompeting(&own, earlier); len(s.verdict.Refusals)+len(s.verdict.Notices) > 0 {
				verdict, other = s.verdict, earlier.Instance
			}
			if len(verdict.Refusals) > 0 || own.Part.Extent == rules.OneMember && earlier.Part.Extent == rules.OneMember {
				return verdict, other
			}
		}
	}
	return verdict, other
}
