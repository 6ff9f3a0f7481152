package check

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// readSupport adds the facts on which a permission turns. If one grant gives it
// in every order, those are only the calls that put that grant in place.
func (j *judgement) readSupport(c *call, v *access.View, n need) {
	c.covered = append(c.covered, n.Need)
	at := v.Resolve(n.Resource)
	var (
		support        []*call
		found, planned bool
	)
	for where, grant := range v.GrantsTo(c.Principal, at) {
		if !v.Granted(grant.Role, where).Has(n.Permission) || !holdsWhateverChanges(c, v, at, grant.Condition, n) {
			continue
		}
		adder, sure := j.surelyGranted(c, rules.Placed(where.Name, *grant))
		own := adder != nil || grant.CreatorDefault || j.inState[rules.Placed(where.Name, *grant)]
		if !sure || found && !own {
			continue
		}
		if makers, sure := j.surelyReaches(c, v, at, where, grant); sure {
			if support, found, planned = makers, true, own; adder != nil {
				support = append(support, adder)
			}
			if planned {
				break
			}
		}
	}
	if !planned {
		j.needBeyondPlan(c, n.Permission, at)
	}
	switch {
	case isUnnamed(c.Principal): // Its permissions are not judged.
	case !found:
		j.readPermission(c, n.Need)
	case len(support) > 0:
		c.reads = append(c.reads, &fact{support, true})
	}
}

// needBeyondPlan notes a need on a node or, if that is new, on its nearest ancestor that is not.
func (j *judgement) needBeyondPlan(c *call, permission iam.Permission, at *access.Node) {
	for at != nil && j.initial.Resolve(at.Name) == nil {
		at = at.ParentNode()
	}
	if at != nil {
		c.beyondPlan = append(c.beyondPlan, rules.Need{Permission: permission, Resource: at.Name})
	}
}

// holdsWhateverChanges reports whether a condition holds even if the call turns out to alter less, or more.
func holdsWhateverChanges(c *call, v *access.View, at *access.Node, condition iam.Condition, n need) bool {
	if condition.IsZero() {
		return true
	}
	cases := []iam.GrantChange{n.alters}
	if change, ok := c.Change.(rules.ChangePolicy); ok {
		most := iam.GrantChange{AnyRole: true}
		if part := change.Part(); part.Extent != rules.WholePolicy {
			most = iam.GrantChange{Roles: []iam.RoleName{part.BindingKey().Role}}
		}
		cases = append(cases, iam.GrantChange{}, most)
	}
	return !slices.ContainsFunc(cases, func(alters iam.GrantChange) bool {
		return condition.Judge(v.Request(at, alters).For(n.Permission)) != iam.True
	})
}

// surelyGranted reports whether a grant is there whenever a call is made, and returns any call that sees to it.
func (j *judgement) surelyGranted(c *call, grant rules.PlacedGrant) (adder *call, sure bool) {
	threats := slices.DeleteFunc(j.writers.removers(grant), func(remover *call) bool { return remover == c || j.before(c, remover) })
	for _, adder := range j.writers.adders[grant] {
		if j.before(adder, c) && !slices.ContainsFunc(threats, func(remover *call) bool { return !j.before(remover, adder) }) {
			return adder, true
		}
	}
	return nil, len(threats) == 0 && j.initial.Policy(grant.Resource).Has(grant.Grant)
}

// surelyReaches reports whether a grant on an ancestor gives the same at a node
// whenever a call is made, and returns the calls that see to it.
func (j *judgement) surelyReaches(c *call, v *access.View, at, where *access.Node, grant *iam.Grant) (makers []*call, sure bool) {
	others := slices.Clone(j.writers.roles[grant.Role])
	if grant.Member.Kind() == iam.Group {
		for _, group := range v.Identity(at.Organization(), c.Principal).GroupsTo(grant.Member) {
			others = append(others, j.writers.groups[group]...)
		}
	}
	for below := at; below != where; below = below.ParentNode() {
		record := j.initial.Record(below.Name)
		staysInside := where.Name.Kind() == tree.Organization && record != nil && record.Parent != "" && record.Parent != tree.Unknown
		for _, mover := range j.writers.placement[below.Name] {
			if !staysInside || j.before(mover, c) {
				others = append(others, mover)
			}
		}
	}
	for _, other := range others {
		if j.before(other, c) {
			makers = append(makers, other)
		} else if other != c && !j.before(c, other) {
			return nil, false
		}
	}
	return makers, true
}

// readPermission adds every fact that could give a call a permission or take it away.
func (j *judgement) readPermission(c *call, n rules.Need) {
	ancestors, exact := j.possibleAncestors(n.Resource), j.isExact(c.Resource)
	var organization tree.Name
	if i := slices.IndexFunc(ancestors, func(name tree.Name) bool { return name.Kind() == tree.Organization }); i >= 0 {
		organization = ancestors[i]
	}
	conditional := false
	for _, name := range append(ancestors, tree.Unknown) {
		j.readWriters(c, on(aboutPlacement, name), j.writers.placement[name], false)
		for _, grants := range [][]iam.Grant{j.initial.Policy(name).Grants(), j.writers.added[name]} {
			for _, grant := range grants {
				bound := tree.GroupName{Organization: organization, Member: grant.Member}
				if j.mayGive(grant.Role, n.Permission, exact) && j.mayInclude(bound, c.Principal, exact) {
					j.readGrant(c, rules.Placed(name, grant))
					j.readRole(c, grant.Role)
					j.readGroup(c, bound)
					conditional = conditional || !grant.Condition.IsZero()
				}
			}
		}
	}
	if change, ok := c.Change.(rules.ChangePolicy); ok && conditional {
		// A condition may ask which roles the call alters, and that turns on what is there.
		for _, grant := range j.possibleGrants(change.Target).Grants() {
			if change.Prior.Owns(grant) || change.Next.Owns(grant) {
				j.readGrant(c, rules.Placed(change.Target, grant))
			}
		}
	}
}

func (j *judgement) mayGive(role iam.RoleName, permission iam.Permission, exact bool) bool {
	gives := func(permissions iam.PermissionSet) bool {
		return permissions.Has(permission) || permissions.Has(iam.UnknownPermission)
	}
	defined, writers := j.initial.Role(role), j.writers.roles[role]
	if role == iam.UnknownRole || !defined.Defined() && writers == nil && (!exact || j.writers.roles[iam.UnknownRole] != nil) {
		return true
	}
	return gives(defined.Granted()) || slices.ContainsFunc(writers, func(c *call) bool {
		put, ok := c.Change.(rules.PutRole)
		return ok && gives(put.Role.Permissions)
	})
}

func (j *judgement) mayInclude(bound tree.GroupName, principal iam.Member, exact bool) bool {
	if !exact && j.initial.UnknownSets(bound.Organization, bound.Member) != nil {
		return true
	}
	implied := principal.Implied()
	return slices.ContainsFunc(j.possibleMembers(bound), func(member iam.Member) bool {
		return member == iam.UnknownMember || slices.Contains(implied, member)
	})
}
