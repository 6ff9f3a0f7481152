package rules

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// ChangePolicy creates, updates or destroys a member, a binding or a whole policy.
type ChangePolicy struct {
	Target tree.Name
	// Prior is what the caller last saw of its part, or nil if it is new.
	Prior *PolicyPart
	// Next is what the caller wants, or nil to give the part up.
	Next *PolicyPart

	// Shown is what a replaced resource last saw, whose removal is no surprise.
	Shown *PolicyPart
	// Spared grants stay when Prior lets go of them, as another part has taken them over.
	Spared iam.Policy
}

func (c ChangePolicy) judge(j *judgement) {
	if c.Next == nil && j.Active(c.Target) == nil {
		return
	}
	at := j.Find(FieldTarget, c.Target)
	c.Prior, c.Next = c.Prior.Canonical(j.View), c.Next.Canonical(j.View)
	j.result.Scope = at.Organization()
	if at.Exists() {
		j.result.Node = at.Node
	}
	wanted := c.Next.Grants()
	added := wanted.Without(at.Policy())
	removed := at.Policy().Filter(func(grant iam.Grant) bool {
		return !wanted.Has(grant) && !grant.Uncertain() && (c.Next.Owns(grant) || c.Prior.Owns(grant) && !c.Spared.Has(grant))
	}).Grants()

	j.requireFor(c.alters(added, removed), FieldTarget, at.Name.Kind().Permission("setIamPolicy"), at, "change its policy")
	j.result.Writes.Policies = []store.PolicyEdit{{Resource: at.Name, Remove: removed, Add: added}}
	if c.Next != nil {
		j.requireGrantable(at, c.Next, added)
		j.requirePolicyRoom(at, removed, added)
		j.requireFewConditions(at, removed, added)
		if j.Planned {
			j.warnOfUselessGrants(at, c.Next)
		}
		j.needsToManage(at.Name, at.Name.Kind().Permission("getIamPolicy"), at.Name.Kind().Permission("setIamPolicy"))
		if len(removed) > 0 {
			j.requireAdministrator(FieldMembers, at)
		}
	} else if len(removed) > 0 && j.losesLastAdministrator(at) {
		removed = j.keepOneAdministrator(at, c.Prior, removed)
		j.result.Writes.Policies[0].Remove = removed
	}
	if len(added)+len(removed) == 0 {
		j.result.Writes.Policies = nil
		return
	}
	if len(removed) > 0 {
		j.result.MayLoseAccess = &Audience{Under: at.Name, Members: iam.MembersOf(removed)}
		c.warnOfEvictions(j, at, removed)
	}
	if !j.Planned {
		c.logEdit(j, at, at.Policy().Edit(removed, added))
	}
}

// alters lists the roles whose bindings surely change.
func (c ChangePolicy) alters(added, removed []iam.Grant) iam.GrantChange {
	if c.Next.Uncertain() {
		removed = nil
	}
	var roles []iam.RoleName
	for _, grant := range slices.Concat(added, removed) {
		if !grant.Uncertain() {
			roles = append(roles, grant.Role)
		}
	}
	return iam.GrantChange{Roles: iam.SortedSet(roles)}
}

// Part is the one that the change leaves, or else the one that it gives up.
func (c ChangePolicy) Part() *PolicyPart {
	if c.Next != nil {
		return c.Next
	}
	return c.Prior
}

// logEdit records the part of the policy that the caller owns, before and after.
func (c ChangePolicy) logEdit(j *judgement, at *access.Node, next iam.Policy) {
	owned := func(grant iam.Grant) bool { return c.Prior.Owns(grant) || c.Next.Owns(grant) }
	verb := ".set"
	if c.Next == nil {
		verb = ".remove"
	}
	j.result.Log(store.Operation("iam_"+string(c.Part().Extent)+verb), at.Name,
		store.PolicyRecord{Bindings: at.Policy().Filter(owned).Bindings()}, store.PolicyRecord{Bindings: next.Filter(owned).Bindings()})
}
