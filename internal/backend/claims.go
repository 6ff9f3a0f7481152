package backend

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// claim is an IAM resource's hold on part of a policy, as the draft records it.
type claim struct {
	Target  tree.Name `json:"target"`
	Holding *Holding  `json:"holding"`
	// Action is Destroy for a holding that is given up.
	Action   Action `json:"action"`
	Walk     string `json:"walk"`
	Instance string `json:"instance,omitempty"`
}

// claimKey files claims so that a step reads only those that can overlap its own.
type claimKey struct {
	target tree.Name
	extent Extent
	slot   iam.Slot
	member iam.Member
}

func (c *claim) filedUnder() []claimKey {
	keys := []claimKey{{target: c.Target}}
	if c.Holding.Extent == WholePolicy {
		return append(keys, claimKey{target: c.Target, extent: WholePolicy})
	}
	if c.Holding.slot().Uncertain() {
		return keys
	}
	keys = append(keys, claimKey{c.Target, c.Holding.Extent, c.Holding.slot(), ""})
	if c.Holding.Extent == OneMember && !c.Holding.Uncertain() {
		keys = append(keys, claimKey{c.Target, OneMember, c.Holding.slot(), c.Holding.Bindings[0].Members[0]})
	}
	return keys
}

func (c *claim) overlapsWith() []claimKey {
	if c.Holding.Extent == WholePolicy {
		return []claimKey{{target: c.Target}}
	}
	members := claimKey{c.Target, OneMember, c.Holding.slot(), ""}
	if c.Holding.Extent == OneMember {
		members.member = c.Holding.Bindings[0].Members[0]
	}
	return []claimKey{{target: c.Target, extent: WholePolicy}, {c.Target, OneBinding, c.Holding.slot(), ""}, members}
}

// checkClaims compares what the step's IAM resource owns with what the others planned so far own.
func (s *stepPlan) checkClaims() {
	if old, ok := s.Replaces.(ChangePolicy); ok {
		s.stake(old.Target, old.Prior, Destroy)
	}
	if change, ok := s.Change.(ChangePolicy); ok {
		if s.Action == Update && change.Prior != nil && change.Next.Extent != WholePolicy && change.Prior.slot().Condition != change.Next.slot().Condition {
			s.stake(change.Target, change.Prior, Destroy) // It gives up the role under its old condition.
		}
		s.stake(change.Target, change.holding(), s.Action)
	}
}

func (s *stepPlan) stake(target tree.Name, holding *Holding, action Action) {
	if target == tree.Unknown {
		return
	}
	own := claim{Target: s.draft.Canonical(target), Holding: holding.Canonical(s.draft), Action: action, Walk: s.id, Instance: s.Instance}
	s.entry.Claims = append(s.entry.Claims, own)
	for _, key := range own.overlapsWith() {
		for _, other := range s.planned.claims[key] {
			switch {
			case own.Instance != "" && own.Instance == other.Instance: // -replace plans an object twice.
			case own.Action == Destroy && other.Action == Destroy:
			case own.Action == Destroy:
				s.checkHandover(&own, other)
			case other.Action == Destroy:
				s.checkHandover(other, &own)
			default:
				s.checkRivals(&own, other)
			}
			if s.refusals.Has(Competing) {
				return
			}
		}
	}
}

func (s *stepPlan) refuseCompeting(summary, detail string, arguments ...any) {
	s.refusals = append(s.refusals, Refusal{Reason: Competing, Message: message(Whole, summary, detail, arguments...)})
}

func (s *stepPlan) checkRivals(own, other *claim) {
	larger, smaller := own.Holding, other.Holding
	if larger.Extent == OneMember || smaller.Extent == WholePolicy {
		larger, smaller = smaller, larger
	}
	const undoing = "They would undo each other on every apply."
	switch {
	case larger.Extent == WholePolicy:
		s.refuseCompeting(fmt.Sprintf("The policy of %s has another owner", own.Target),
			"One resource owns the whole policy of %s, and another owns %s there. %s Put every grant in the one policy resource, or use no policy resource.",
			own.Target, smaller, undoing)
	case smaller.Extent == OneBinding:
		s.refuseCompeting(fmt.Sprintf("Two bindings own %s on %s", larger.slot(), own.Target),
			"A binding owns all the members of its role, and two resources bind %s on %s:\n  - this one, to %s\n  - another, to %s\n%s Merge them, or use iam_member resources.",
			larger.slot(), own.Target, listMembers(own.Holding), listMembers(other.Holding), undoing)
	case larger.Uncertain() || smaller.Uncertain():
	case !slices.Contains(larger.Bindings[0].Members, smaller.Bindings[0].Members[0]):
		s.refuseCompeting(fmt.Sprintf("A binding on %s omits %s", own.Target, smaller.Bindings[0].Members[0]),
			"On %s, one resource owns %s, but another owns %s and lists only %s. %s List the member in the binding, or use only iam_member resources for this role.",
			own.Target, smaller, larger, listMembers(larger), undoing)
	default:
		s.warn(Caution, fmt.Sprintf("Two resources own %s on %s", smaller, own.Target),
			"They agree, so this works. But destroying either removes the grant, until the next apply of the other puts it back.")
	}
}

func listMembers(holding *Holding) string {
	members := iam.Strings(holding.Bindings[0].Members)
	if i := slices.Index(members, string(iam.UnknownMember)); i >= 0 {
		members[i] = "(known after apply)"
	}
	const most = 20
	if len(members) > most {
		members = append(members[:most], fmt.Sprintf("and %d more", len(members)-most))
	}
	return "[" + iam.Join(members) + "]"
}

// checkHandover looks at a holding that is given up while another resource wants its grants.
func (s *stepPlan) checkHandover(leaving, staying *claim) {
	var lines []string
	for _, grant := range staying.Holding.Grants().Filter(leaving.Holding.Owns).Grants() {
		if !grant.Uncertain() {
			lines = append(lines, fmt.Sprintf("%s: %s", grant.Member, grant.Slot()))
		}
	}
	const advice = "If the block was renamed, add a moved block. To stop managing it without revoking anything, use a removed block with destroy = false."
	summary := fmt.Sprintf("Giving up %s on %s removes what %s declares", leaving.Holding, leaving.Target, staying.Holding)
	switch {
	case len(lines) == 0:
	case staying.Action == Keep, staying.Action == Update && staying.Holding.Uncertain():
		s.warn(Eviction, summary, "Another resource, which this apply may not touch, declares these grants. They will be gone until the next apply:%s\n\n%s", bullets(lines), advice)
	case staying.Walk != leaving.Walk: // Within one alias, Walk.Apply spares them in either order.
		s.refuseCompeting(summary, "A resource of another provider alias grants these in the same apply, in no set order, so they could end up revoked:%s\n\n%s", bullets(lines), advice)
	}
}
