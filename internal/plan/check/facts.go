package check

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// fact is something about the hierarchy on which the outcome of a call can
// turn, such as a name being free. It is known by the calls that can change it.
type fact struct {
	writers []*call
	// commutes is true if it does not matter in which order they are made.
	commutes bool
}

// factKey identifies a fact that many calls read.
type factKey struct {
	topic topic
	rules.PlacedGrant
	name string
}

type topic uint8

const (
	aboutExistence topic = iota
	aboutPlacement
	aboutRecord
	aboutChildren
	aboutFolders
	aboutName
	aboutGrant
	aboutPolicySize
	aboutRole
	aboutGroup
	aboutAdministrators
)

func on(topic topic, name tree.Name) factKey {
	return factKey{topic: topic, PlacedGrant: rules.PlacedGrant{Resource: name}}
}

// read notes that a call reads a fact, which describe works out the first time.
func (j *judgement) read(c *call, key factKey, describe func() fact) {
	f, known := j.facts[key]
	if !known {
		f = new(describe())
		j.facts[key] = f
	}
	if len(f.writers) > 1 || len(f.writers) == 1 && f.writers[0] != c {
		c.reads = append(c.reads, f)
	}
}

func (j *judgement) readWriters(c *call, key factKey, writers []*call, commutes bool) {
	if len(writers) > 0 {
		j.read(c, key, func() fact { return fact{writers, commutes} })
	}
}

// findReads lists the facts on which a call turns. v is the view on which it was judged as if all succeeded.
func (j *judgement) findReads(c *call, v *access.View) {
	w := &j.writers
	for _, name := range c.nodes() {
		j.readWriters(c, on(aboutExistence, name), w.existence[name], false)
		if record := j.initial.Record(name); record == nil {
			j.readWriters(c, on(aboutExistence, tree.Unknown), w.existence[tree.Unknown], true)
		} else if record.Parent == "" { // A project that joins an organization.
			j.readWriters(c, on(aboutPlacement, name), w.placement[name], false)
		}
	}
	for _, n := range c.asIf.needs {
		j.readSupport(c, v, n)
	}
	switch change := c.Change.(type) {
	case rules.ChangePolicy:
		j.readForPolicy(c, change)
	case rules.PutRole:
		j.readRole(c, roleOf(change))
		j.readRoleCount(c, change.Parent)
	case rules.DeleteRole:
		j.readRole(c, change.Name)
	case rules.PutGroup:
		j.readGroup(c, change.Group.GroupName)
	case rules.DeleteGroup:
		j.readGroup(c, change.Name)
	default:
		if name := c.written(); name != "" {
			j.readForNode(c, name)
		}
	}
	if c.changesAccess() && !c.Google && c.Kind == tree.Organization {
		if organization := c.nodes()[0]; slices.Contains(j.administrators(organization).writers, c) {
			j.readAdministrators(c, organization)
		}
	}
}

func (j *judgement) readForNode(c *call, name tree.Name) {
	w := &j.writers
	j.readWriters(c, on(aboutRecord, name), w.records[name], false)
	if _, deletes := c.Change.(rules.DeleteNode); deletes {
		j.readWriters(c, on(aboutChildren, name), w.children[name], true)
		return
	}
	for _, slot := range j.possibleNames(c, name) {
		if key := on(aboutName, slot.parent); slot.parent != tree.Unknown && slot.key != tree.UnknownText {
			key.name = slot.key
			j.readWriters(c, key, w.names[slot], true)
		}
	}
	if record := j.initial.Record(name); record != nil && record.State != tree.Active { // It is restored where it was.
		j.readWriters(c, on(aboutExistence, record.Parent), w.existence[record.Parent], false)
	}
	parent := c.destination()
	if c.Kind != tree.Folder || parent == "" || parent == tree.Unknown {
		return
	}
	j.read(c, on(aboutFolders, parent), func() fact {
		if len(j.initial.ActiveFolders(parent))+len(w.folders[parent]) > tree.MaxFolderFanOut {
			return fact{w.folders[parent], true}
		}
		return fact{}
	})
	// The possible ancestors are at least as many as the levels.
	above, below, height := j.possibleAncestors(parent), []tree.Name(nil), 1
	if _, moves := c.Change.(rules.UpdateFolder); moves {
		below, height = j.possibleSubtree(name)
	}
	if tooDeep := len(above)-1+height > tree.MaxFolderDepth; tooDeep || slices.Contains(above, name) || slices.Contains(above, tree.Unknown) {
		for _, ancestor := range above {
			j.readWriters(c, on(aboutPlacement, ancestor), w.placement[ancestor], false)
		}
		for _, folder := range below {
			j.readWriters(c, on(aboutChildren, folder), w.children[folder], true)
		}
	}
}

// possibleSubtree returns the folders that may be at or below one, and the most levels that they may make.
func (j *judgement) possibleSubtree(top tree.Name) (folders []tree.Name, height int) {
	for level := []tree.Name{top}; len(level) > 0 && height <= tree.MaxFolderDepth; height++ {
		folders = append(folders, level...)
		var next []tree.Name
		for _, folder := range level {
			next = append(next, j.initial.ActiveFolders(folder)...)
			for _, c := range j.writers.folders[folder] {
				next = append(next, c.written())
			}
		}
		level = iam.SortedSet(next)
	}
	return folders, height
}

func (j *judgement) readForPolicy(c *call, change rules.ChangePolicy) {
	if change.Next == nil {
		return
	}
	for _, grant := range change.Next.Grants().Grants() {
		// What could not be granted anew may stay, so it matters whether it is still there.
		if len(j.writers.removers(rules.Placed(change.Target, grant))) > 0 && j.initial.Policy(change.Target).Has(grant) {
			j.readGrant(c, rules.Placed(change.Target, grant))
		}
	}
	for _, binding := range change.Next.Bindings {
		if !binding.Role.IsCustom() {
			continue
		}
		j.readRole(c, binding.Role)
		if writers := j.writers.roles[binding.Role]; slices.ContainsFunc(writers, func(w *call) bool { return w.step.destroys() && !j.before(c, w) }) ||
			len(writers) == 0 && len(j.initial.Role(binding.Role).Granted()) == 0 {
			// So may a role that is deleted.
			for _, grant := range j.possibleGrants(change.Target).Grants() {
				if grant.Role == binding.Role {
					j.readGrant(c, rules.Placed(change.Target, grant))
				}
			}
		}
	}
	j.read(c, on(aboutPolicySize, change.Target), func() fact {
		if change.Target != tree.Unknown && !rules.WithinLimits(j.possibleGrants(change.Target)) {
			return fact{writers: j.writers.policies[change.Target]}
		}
		return fact{}
	})
}

func (j *judgement) readGrant(c *call, grant rules.PlacedGrant) {
	j.read(c, factKey{topic: aboutGrant, PlacedGrant: grant}, func() fact {
		adders, removers := j.writers.adders[grant], j.writers.removers(grant)
		return fact{slices.Concat(adders, removers), len(adders) == 0 || len(removers) == 0}
	})
	if grant.Resource.Kind() == tree.Organization && j.mayGive(grant.Role, iam.OrganizationsSetIamPolicy, true) {
		j.readAdministrators(c, grant.Resource)
	}
}

func (j *judgement) readRole(c *call, role iam.RoleName) {
	if role.IsCustom() {
		j.readWriters(c, factKey{topic: aboutRole, name: string(role)}, j.writers.roles[role], false)
		j.readWriters(c, factKey{topic: aboutRole}, j.writers.roles[iam.UnknownRole], true)
	}
}

func (j *judgement) readRoleCount(c *call, parent tree.Name) {
	j.read(c, on(aboutRole, parent), func() (f fact) {
		for role, writers := range j.writers.roles {
			if tree.RoleParent(role) == parent {
				f.writers = append(f.writers, writers...)
			}
		}
		if len(j.initial.RoleNames(parent))+len(f.writers) <= iam.MaxCustomRolesPerParent {
			return fact{}
		}
		slices.SortFunc(f.writers, byPosition)
		return f
	})
}

func byPosition(a, b *call) int { return a.position - b.position }

// readGroup reads a group and all that may be nested in it.
func (j *judgement) readGroup(c *call, group tree.GroupName) {
	for _, member := range append(j.possibleMembers(group), iam.UnknownMember) {
		j.readWriters(c, factKey{topic: aboutGroup, name: string(member)}, j.writers.groups[member], false)
	}
}

// possibleMembers are a group and all that may be in it at some time, however deeply.
func (j *judgement) possibleMembers(group tree.GroupName) []iam.Member {
	found, seen := []iam.Member{group.Member}, map[iam.Member]bool{group.Member: true}
	for i := 0; i < len(found); i++ {
		if found[i].Kind() != iam.Group {
			continue
		}
		var members []iam.Member
		if declared := j.initial.Group(tree.GroupName{Organization: group.Organization, Member: found[i]}); declared != nil {
			members = slices.Clone(declared.Members)
		}
		for _, c := range j.writers.groups[found[i]] {
			if put, ok := c.Change.(rules.PutGroup); ok {
				members = append(members, put.Group.Members...)
			}
		}
		for _, member := range members {
			if !seen[member] {
				seen[member], found = true, append(found, member)
			}
		}
	}
	return found
}

func (j *judgement) readAdministrators(c *call, organization tree.Name) {
	j.read(c, on(aboutAdministrators, organization), func() fact { return *j.administrators(organization) })
}

// administrators is the fact of who administers an organization. It has no
// writers unless this provider may have to keep the last one.
func (j *judgement) administrators(organization tree.Name) *fact {
	key := on(aboutAdministrators, organization)
	if known := j.facts[key]; known != nil {
		return known
	}
	f := &fact{}
	j.facts[key] = f
	var writers []*call
	for _, grant := range j.possibleGrants(organization).Grants() {
		if !j.mayGive(grant.Role, iam.OrganizationsSetIamPolicy, true) {
			continue
		}
		adders, threats := j.writers.adders[rules.Placed(organization, grant)], slices.Concat(j.writers.removers(rules.Placed(organization, grant)), j.writers.roles[grant.Role])
		fromTheStart := j.initial.Policy(organization).Has(grant) || slices.ContainsFunc(adders, func(c *call) bool { return c.written() == organization })
		if len(threats) == 0 && fromTheStart && grant.Member.CanAct() && grant.Condition.IsZero() {
			return f
		}
		writers = slices.Concat(writers, adders, threats)
		for _, member := range j.possibleMembers(tree.GroupName{Organization: organization, Member: grant.Member}) {
			writers = append(writers, j.writers.groups[member]...)
		}
	}
	aliases := map[plan.Alias]bool{}
	for _, c := range writers {
		if !c.Google && c.changesAccess() {
			aliases[c.Alias] = true
		}
	}
	if len(aliases) > 1 { // Any change of access has its alias try a removal again, which another alias may have made possible.
		writers = append(writers, slices.DeleteFunc(slices.Clone(j.calls), func(c *call) bool { return !aliases[c.Alias] || !c.changesAccess() })...)
	}
	if slices.SortFunc(writers, byPosition); len(aliases) > 0 {
		f.writers = slices.Compact(writers)
	}
	return f
}

// isSettled reports whether a call finds each fact the same in every order.
func (j *judgement) isSettled(c *call) bool {
	for _, f := range c.reads {
		var last *call
		earlier := make([]*call, 0, 4)
		for _, writer := range f.writers {
			if j.before(writer, c) {
				earlier = append(earlier, writer)
			} else if writer != c && !j.before(c, writer) {
				return false
			}
		}
		slices.SortFunc(earlier, byPosition)
		for _, writer := range earlier {
			if !f.commutes && last != nil && last != writer && !j.before(last, writer) {
				return false
			}
			last = writer
		}
	}
	return true
}
