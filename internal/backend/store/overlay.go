package store

import (
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Overlay is a Reader of Base as it would be after some Writes. It changes
// nothing, and Base may be swapped. Its indexes keep the cost of a look-up
// independent of how much was written. It is not safe for concurrent use.
type Overlay struct {
	Base Reader

	// A nil record is an erased one.
	nodes    memo[tree.Name, *tree.Node]
	groups   memo[tree.GroupName, *tree.Group]
	roles    memo[iam.RoleName, *iam.Role]
	policies memo[tree.Name, *editedPolicy]
	complete bool

	// These only grow, so an entry is a candidate to check against its record.
	numbered    memo[tree.Number, tree.Name]
	children    index[tree.Name, tree.Name]
	folders     index[tree.Name, tree.Name]
	named       index[sibling, tree.Name]
	memberships index[tree.GroupName, iam.Member]
	rolesOf     index[tree.Name, iam.RoleName]
}

var _ Reader = (*Overlay)(nil)

type sibling struct {
	parent tree.Name
	key    string
}

type index[K, V comparable] map[K]map[V]struct{}

func (x *index[K, V]) add(key K, value V) {
	if *x == nil {
		*x = index[K, V]{}
	}
	if (*x)[key] == nil {
		(*x)[key] = map[V]struct{}{}
	}
	(*x)[key][value] = struct{}{}
}

// editedPolicy keeps the result of its edits for as long as the base policy stays the same.
type editedPolicy struct {
	edits        []PolicyEdit
	applied      int
	base, result iam.Policy
}

// Put lays more writes over the base.
func (o *Overlay) Put(writes *Writes) {
	for _, name := range writes.ErasedNodes {
		o.nodes.set(name, nil)
	}
	for _, name := range writes.ErasedGroups {
		o.groups.set(name, nil)
	}
	for _, name := range writes.ErasedRoles {
		o.roles.set(name, nil)
	}
	for _, node := range writes.Nodes {
		o.nodes.set(node.Name, node)
		o.children.add(node.Parent, node.Name)
		if node.Name.Kind() == tree.Project {
			o.numbered.set(node.Number, node.Name)
			continue
		}
		o.named.add(sibling{node.Parent, node.SiblingKey()}, node.Name)
		if node.Name.Kind() == tree.Folder {
			o.folders.add(node.Parent, node.Name)
		}
	}
	for _, edit := range writes.Policies {
		if o.policies[edit.Resource] == nil {
			o.policies.set(edit.Resource, &editedPolicy{})
		}
		o.policies[edit.Resource].edits = append(o.policies[edit.Resource].edits, edit)
	}
	for _, group := range writes.Groups {
		o.groups.set(group.GroupName, group)
		for _, member := range group.Members {
			o.memberships.add(tree.GroupName{Organization: group.Organization, Member: member}, group.Member)
		}
	}
	for _, role := range writes.Roles {
		o.roles.set(role.Name, role)
		o.rolesOf.add(tree.RoleParent(role.Name), role.Name)
	}
	o.complete = o.complete || writes.CompleteCatalog
}

// Node implements Reader.
func (o *Overlay) Node(name tree.Name) (*tree.Node, error) {
	if node, ok := o.nodes[name]; ok {
		return node, nil
	}
	return o.Base.Node(name)
}

// ProjectByNumber implements Reader.
func (o *Overlay) ProjectByNumber(number tree.Number) (*tree.Node, error) {
	if node := o.nodes[o.numbered[number]]; node != nil && node.Number == number {
		return node, nil
	}
	node, err := o.Base.ProjectByNumber(number)
	if node == nil || o.hasNode(node.Name) {
		return nil, err
	}
	return node, err
}

// NumberUsed answers for the base alone. Numbers then do not depend on the
// order of a plan, and come out the same when apply plans each change again.
func (o *Overlay) NumberUsed(number tree.Number) (bool, error) { return o.Base.NumberUsed(number) }

func (o *Overlay) hasNode(name tree.Name) bool {
	_, ok := o.nodes[name]
	return ok
}

func (o *Overlay) mergeNodes(base []*tree.Node, candidates map[tree.Name]struct{}, matches func(*tree.Node) bool) []*tree.Node {
	merged := slices.DeleteFunc(slices.Clone(base), func(node *tree.Node) bool { return o.hasNode(node.Name) })
	for name := range candidates {
		if node := o.nodes[name]; node != nil && matches(node) {
			merged = append(merged, node)
		}
	}
	slices.SortFunc(merged, compareNodes)
	return merged
}

// Children implements Reader.
func (o *Overlay) Children(parent tree.Name) ([]*tree.Node, error) {
	base, err := o.Base.Children(parent)
	return o.mergeNodes(base, o.children[parent], func(node *tree.Node) bool { return node.Parent == parent }), err
}

// ActiveFolders implements Reader.
func (o *Overlay) ActiveFolders(parent tree.Name) ([]tree.Name, error) {
	base, err := o.Base.ActiveFolders(parent)
	merged := slices.DeleteFunc(slices.Clone(base), o.hasNode)
	for name := range o.folders[parent] {
		if node := o.nodes[name]; node != nil && node.Parent == parent && node.State == tree.Active {
			merged = append(merged, name)
		}
	}
	slices.Sort(merged)
	return merged, err
}

// Named implements Reader.
func (o *Overlay) Named(parent tree.Name, key string) ([]*tree.Node, error) {
	base, err := o.Base.Named(parent, key)
	return o.mergeNodes(base, o.named[sibling{parent, key}], func(node *tree.Node) bool {
		return node.Parent == parent && node.SiblingKey() == key
	}), err
}

// Policy implements Reader.
func (o *Overlay) Policy(name tree.Name) (iam.Policy, error) {
	base, err := o.Base.Policy(name)
	edited := o.policies[name]
	if err != nil || edited == nil {
		return base, err
	}
	if !slices.Equal(base.Grants(), edited.base.Grants()) {
		edited.applied, edited.base, edited.result = 0, base, base
	}
	for _, edit := range edited.edits[edited.applied:] {
		edited.result = edited.result.Edit(edit.Remove, edit.Add)
	}
	edited.applied = len(edited.edits)
	return edited.result, nil
}

// Group implements Reader.
func (o *Overlay) Group(name tree.GroupName) (*tree.Group, error) {
	if group, ok := o.groups[name]; ok {
		return group, nil
	}
	return o.Base.Group(name)
}

func (o *Overlay) untouchedGroups(organization tree.Name, base []iam.Member) []iam.Member {
	return slices.DeleteFunc(slices.Clone(base), func(group iam.Member) bool {
		_, touched := o.groups[tree.GroupName{Organization: organization, Member: group}]
		return touched
	})
}

// Groups implements Reader.
func (o *Overlay) Groups(organization tree.Name) ([]iam.Member, error) {
	base, err := o.Base.Groups(organization)
	merged := o.untouchedGroups(organization, base)
	for group := range maps.Values(o.groups) {
		if group != nil && group.Organization == organization {
			merged = append(merged, group.Member)
		}
	}
	slices.Sort(merged)
	return merged, err
}

// GroupsOf implements Reader.
func (o *Overlay) GroupsOf(organization tree.Name, member iam.Member) ([]iam.Member, error) {
	base, err := o.Base.GroupsOf(organization, member)
	merged := o.untouchedGroups(organization, base)
	for name := range o.memberships[tree.GroupName{Organization: organization, Member: member}] {
		if group := o.groups[tree.GroupName{Organization: organization, Member: name}]; group != nil {
			if _, holds := slices.BinarySearch(group.Members, member); holds {
				merged = append(merged, name)
			}
		}
	}
	slices.Sort(merged)
	return merged, err
}

// Role implements Reader.
func (o *Overlay) Role(name iam.RoleName) (*iam.Role, error) {
	if role, ok := o.roles[name]; ok {
		return role, nil
	}
	return o.Base.Role(name)
}

// Roles implements Reader.
func (o *Overlay) Roles(parent tree.Name) ([]RoleEntry, error) {
	base, err := o.Base.Roles(parent)
	merged := slices.DeleteFunc(slices.Clone(base), func(entry RoleEntry) bool {
		_, touched := o.roles[entry.Name]
		return touched
	})
	for name := range o.rolesOf[parent] {
		if role := o.roles[name]; role != nil {
			merged = append(merged, RoleEntry{Name: name, Deleted: role.Deleted})
		}
	}
	slices.SortFunc(merged, compareRoleEntries)
	return merged, err
}

// CatalogComplete implements Reader.
func (o *Overlay) CatalogComplete() (bool, error) {
	if o.complete {
		return true, nil
	}
	return o.Base.CatalogComplete()
}
