package backend

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// ChangePolicy creates, updates or destroys a member, a binding or a whole policy.
type ChangePolicy struct {
	Target tree.Name
	// Prior is what the caller last saw of its holding, or nil if it is new.
	Prior *Holding
	// Next is what the caller wants, or nil to give the holding up.
	Next *Holding

	// shown is what a replaced resource last saw, whose removal is no surprise.
	shown *Holding
	// spared grants stay when Prior lets go of them, as another holding has taken them over.
	spared iam.Policy
}

func (c ChangePolicy) judge(j *judgement) {
	if gone := j.place(c.Target); c.Next == nil && (gone == nil || gone.State != tree.Active) {
		return
	}
	at := j.find(FieldTarget, c.Target)
	c.Prior, c.Next = c.Prior.Canonical(j.View), c.Next.Canonical(j.View)
	j.scope = at.organization
	if at.exists() {
		j.subject = at.Node
	}
	wanted := c.Next.Grants()
	added := wanted.Without(at.policy)
	removed := at.policy.Filter(func(grant iam.Grant) bool {
		return !wanted.Has(grant) && !grant.Uncertain() && (c.Next.Owns(grant) || c.Prior.Owns(grant) && !c.spared.Has(grant))
	}).Grants()

	j.requireFor(c.alters(added, removed), FieldTarget, at.Name.Kind().Permission("setIamPolicy"), at, "change its policy")
	j.writes.Policies = []store.PolicyEdit{{Resource: at.Name, Remove: removed, Add: added}}
	if c.Next != nil {
		j.requireGrantable(at, c.Next, added)
		j.requirePolicyRoom(at, removed, added)
		j.maintains(at.Name, at.Name.Kind().Permission("getIamPolicy"), at.Name.Kind().Permission("setIamPolicy"))
		if len(removed) > 0 {
			j.requireAdministrator(FieldMembers, at)
		}
	} else if len(removed) > 0 && j.losesLastAdministrator(at) {
		removed = j.keepAdministrators(at, c.Prior, removed)
		j.writes.Policies[0].Remove = removed
	}
	if len(added)+len(removed) == 0 {
		j.writes.Policies = nil
		return
	}
	if len(removed) > 0 {
		j.narrowing = &narrowing{under: at.Name, members: membersOf(removed)}
		c.warnOfEvictions(j, at, removed)
	}
	if !j.drafted {
		c.logEdit(j, at, at.policy.Edit(removed, added))
	}
}

// alters lists the roles whose bindings surely change.
func (c ChangePolicy) alters(added, removed []iam.Grant) alteration {
	if c.Next.Uncertain() {
		removed = nil
	}
	var roles []iam.RoleName
	for _, grant := range slices.Concat(added, removed) {
		if !grant.Uncertain() {
			roles = append(roles, grant.Role)
		}
	}
	return alteration{roles: sortedSet(roles)}
}

func membersOf(grants []iam.Grant) []iam.Member {
	members := make([]iam.Member, len(grants))
	for i, grant := range grants {
		members[i] = grant.Member
	}
	return sortedSet(members)
}

// holding is the one that the change leaves, or else the one that it gives up.
func (c ChangePolicy) holding() *Holding {
	if c.Next != nil {
		return c.Next
	}
	return c.Prior
}

// logEdit records the part of the policy that the caller owns, before and after.
func (c ChangePolicy) logEdit(j *judgement, at *place, next iam.Policy) {
	owned := func(grant iam.Grant) bool { return c.Prior.Owns(grant) || c.Next.Owns(grant) }
	verb := ".set"
	if c.Next == nil {
		verb = ".remove"
	}
	j.log(store.Operation("iam_"+string(c.holding().Extent)+verb), at.Name,
		policyRecord{at.policy.Filter(owned).Bindings()}, policyRecord{next.Filter(owned).Bindings()})
}

// keepAdministrators returns the removals that leave the administrators in place.
func (j *judgement) keepAdministrators(at *place, holding *Holding, removed []iam.Grant) []iam.Grant {
	var kept []string
	rest := slices.DeleteFunc(slices.Clone(removed), func(grant iam.Grant) bool {
		keep := j.isAdministrator(at, grant)
		if keep {
			kept = append(kept, fmt.Sprintf("%s: %s", grant.Member, grant.Role))
		}
		return keep
	})
	j.warnKept(at, "The last administrator in "+holding.String(), " Kept:"+bullets(kept))
	return rest
}

// warnOfEvictions names each member who is removed though the caller never saw them there.
// Apply warns too, as members may have been added since a plan was saved.
func (c ChangePolicy) warnOfEvictions(j *judgement, at *place, removed []iam.Grant) {
	if c.Next.Uncertain() {
		return // An unknown value may keep them.
	}
	seen, shown := c.Prior.Grants(), c.shown.Canonical(j.View).Grants()
	var lines []string
	j.afterwards(func(after *View) {
		for _, grant := range removed {
			if !seen.Has(grant) && !shown.Has(grant) {
				lines = append(lines, after.describeEviction(after.place(at.Name), grant))
			}
		}
	})
	if len(lines) == 0 {
		return
	}
	what := c.holding().String()
	j.warn(Eviction, FieldMembers, fmt.Sprintf("%s%s on %s removes other members", strings.ToUpper(what[:1]), what[1:], at.Name),
		"On %s, %s removes grants that its state does not show:%s\n\nTo keep a grant, list its member here, or grant roles with an iam_member resource, which leaves the others alone.",
		at, what, bullets(lines))
}

func (v *View) describeEviction(at *place, grant iam.Grant) string {
	line := fmt.Sprintf("%s loses %s", grant.Member, grant.Slot())
	if grant.CreatorDefault {
		line += " (a creator default)"
	}
	var kept []iam.RoleName
	for on, other := range v.grantsTo(grant.Member, at) {
		if on == at {
			kept = append(kept, other.Role)
		}
	}
	if len(kept) > 0 {
		line += "\n    keeps " + iam.Join(sortedSet(kept)) + " here"
	}
	switch from := v.inheritedFrom(at, &grant); {
	case from != nil:
		return line + fmt.Sprintf("\n    still inherits %s from %s", grant.Role, from.Name)
	case at.adrift:
		return line + "\n    may inherit it: the ancestors are not known yet"
	default:
		return line + "\n    does not inherit it from an ancestor"
	}
}
