package check

import (
	"cmp"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// writers index the calls by what they could change, in any order.
type writers struct {
	// existence has the calls that create or delete a node, placement those that create or move it, and records all that write it.
	existence, placement, records map[tree.Name][]*call
	// children has those that put a node under a parent or take one away, and folders those of them that are about folders.
	children, folders map[tree.Name][]*call
	names             map[sibling][]*call
	// parents are those that the plan gives a node.
	parents map[tree.Name][]tree.Name

	policies map[tree.Name][]*call
	adders   map[rules.PlacedGrant][]*call
	added    map[tree.Name][]iam.Grant
	owners   map[ownerKey][]*call
	// vague are the bindings and policies that cannot tell which grants they own.
	vague map[vagueKey][]*call

	roles  map[iam.RoleName][]*call
	groups map[iam.Member][]*call
}

type sibling struct {
	parent tree.Name
	key    string
}

type vagueKey struct {
	target tree.Name
	kind   tree.Kind
}

// ownerKey is a part of a policy. What its extent leaves open is zero.
type ownerKey struct {
	target  tree.Name
	binding iam.BindingKey
	member  iam.Member
}

func file[K comparable, V comparable](index *map[K][]V, key K, value V) {
	if *index == nil {
		*index = map[K][]V{}
	}
	if values := (*index)[key]; len(values) == 0 || values[len(values)-1] != value {
		(*index)[key] = append(values, value)
	}
}

func (j *judgement) indexWriters() {
	w := &j.writers
	for _, c := range j.calls {
		if name, parent := c.written(), c.destination(); name != "" && parent != "" {
			file(&w.parents, name, parent)
		}
	}
	for _, c := range j.calls {
		switch change := c.Change.(type) {
		case rules.ChangePolicy:
			w.addPolicyChange(c, change)
		case rules.PutRole:
			file(&w.roles, roleOf(change), c)
		case rules.DeleteRole:
			file(&w.roles, change.Name, c)
		case rules.PutGroup:
			file(&w.groups, change.Group.Member, c)
		case rules.DeleteGroup:
			file(&w.groups, change.Name.Member, c)
		default:
			if name := c.written(); name != "" {
				j.addNodeChange(c, name)
			}
		}
	}
}

func roleOf(change rules.PutRole) iam.RoleName {
	if change.Parent == tree.Unknown || change.ID == tree.UnknownText {
		return iam.UnknownRole
	}
	return change.Parent.Role(change.ID)
}

// written is the node that a call creates, updates or deletes, or empty.
func (c *call) written() tree.Name {
	switch change := c.Change.(type) {
	case rules.UpdateFolder, rules.UpdateProject, rules.DeleteNode:
		return plan.Target(change)
	case rules.CreateOrganization:
		return cmp.Or(change.Name, tree.Unknown)
	default:
		name, _ := createdBy(change)
		return name
	}
}

// creatorRoles is false for a call that creates no node.
func (c *call) creatorRoles() (roles []iam.RoleName, creates bool) {
	switch change := c.Change.(type) {
	case rules.CreateFolder:
		roles = change.CreatorRoles
	case rules.CreateProject:
		roles = change.CreatorRoles
	case rules.CreateOrganization:
		roles = change.CreatorRoles
	default:
		return nil, false
	}
	if roles == nil {
		roles = rules.DefaultCreatorRoles(c.Kind)
	}
	return roles, true
}

// newName is the sibling key that a call gives a folder or an organization, or empty.
func (c *call) newName() string {
	switch change := c.Change.(type) {
	case rules.CreateFolder:
		return tree.NameKey(change.DisplayName)
	case rules.CreateOrganization:
		return tree.NameKey(change.Domain)
	case rules.UpdateFolder:
		if change.DisplayName != nil {
			return tree.NameKey(*change.DisplayName)
		}
	}
	return ""
}

func (j *judgement) addNodeChange(c *call, name tree.Name) {
	w := &j.writers
	roles, creates := c.creatorRoles()
	_, deletes := c.Change.(rules.DeleteNode)
	if file(&w.records, name, c); creates || deletes {
		file(&w.existence, name, c)
	}
	if creates || c.destination() != "" {
		file(&w.placement, name, c)
	}
	for _, role := range roles {
		w.addGrant(c, name, iam.Grant{Role: role, Member: c.Principal})
	}
	for _, parent := range j.possibleParents(name) {
		if creates || deletes && parent != tree.Unknown || c.destination() != "" && (parent != tree.Unknown || c.destination() == parent) {
			if file(&w.children, parent, c); c.Kind == tree.Folder {
				file(&w.folders, parent, c)
			}
		}
	}
	for _, slot := range j.possibleNames(c, name) {
		// Only a parent that the plan leaves open may be that of another call.
		if slot.parent != tree.Unknown || c.destination() == tree.Unknown {
			file(&w.names, slot, c)
		}
	}
}

func (j *judgement) possibleParents(name tree.Name) []tree.Name {
	if record := j.initial.Record(name); record != nil {
		return append([]tree.Name{record.Parent}, j.writers.parents[name]...)
	}
	return j.writers.parents[name]
}

// possibleNames are those that a node may have, before or after a call of its resource, and where.
func (j *judgement) possibleNames(c *call, name tree.Name) (slots []sibling) {
	if c.Kind == tree.Project {
		return nil
	}
	keys, parents := []string{}, j.possibleParents(name)
	if record := j.initial.Record(name); record != nil {
		keys = append(keys, record.SiblingKey())
	}
	for _, own := range c.step.calls {
		if key := own.newName(); key != "" {
			keys = append(keys, key)
		}
	}
	if c.Kind == tree.Organization {
		parents = []tree.Name{""}
	}
	for _, parent := range parents {
		for _, key := range keys {
			slots = append(slots, sibling{parent, key})
		}
	}
	return slots
}

func (w *writers) addGrant(c *call, on tree.Name, grant iam.Grant) {
	if w.adders[rules.Placed(on, grant)] == nil {
		file(&w.added, on, grant)
	}
	file(&w.adders, rules.Placed(on, grant), c)
}

func (w *writers) addPolicyChange(c *call, change rules.ChangePolicy) {
	file(&w.policies, change.Target, c)
	for _, grant := range change.Next.Grants().Grants() {
		w.addGrant(c, change.Target, grant)
	}
	for _, part := range []*rules.PolicyPart{change.Prior, change.Next} {
		if part == nil {
			continue
		}
		key := ownerKey{target: change.Target}
		if part.Extent != rules.WholePolicy {
			key.binding = part.BindingKey()
		}
		if part.Extent == rules.OneMember {
			key.member = part.Bindings[0].Members[0]
		}
		file(&w.owners, key, c)
	}
	if next := change.Next; next != nil && next.Extent != rules.OneMember && (change.Target == tree.Unknown || next.Extent == rules.OneBinding && next.BindingKey().Uncertain()) {
		file(&w.vague, vagueKey{change.Target, c.Kind}, c)
	}
}

// removers are the calls that take a grant away if it is there.
func (w *writers) removers(grant rules.PlacedGrant) (found []*call) {
	on, binding := grant.Resource, grant.BindingKey()
	for _, key := range []ownerKey{{target: on}, {target: on, binding: binding}, {on, binding, grant.Member}} {
		for _, c := range w.owners[key] {
			if !slices.Contains(w.adders[grant], c) {
				found = append(found, c)
			}
		}
	}
	return found
}

// possibleGrants are all that a node's policy may hold at some time.
func (j *judgement) possibleGrants(on tree.Name) iam.Policy {
	return j.initial.Policy(on).Edit(nil, j.writers.added[on])
}

// possibleAncestors are a node and all that may be above it at some time.
func (j *judgement) possibleAncestors(name tree.Name) []tree.Name {
	found, seen := []tree.Name{name}, map[tree.Name]bool{name: true, "": true}
	for i := 0; i < len(found); i++ {
		for _, parent := range j.possibleParents(found[i]) {
			if !seen[parent] {
				seen[parent], found = true, append(found, parent)
			}
		}
	}
	return found
}
