package store

import (
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Cache remembers what a Reader answered. Source may be swapped for any other
// snapshot of the same Revision. It is not safe for concurrent use.
type Cache struct {
	Source Reader

	nodes    memo[tree.Name, *tree.Node]
	numbered memo[tree.Number, *tree.Node]
	folders  memo[tree.Name, []tree.Name]
	policies memo[tree.Name, iam.Policy]
	groups   memo[tree.GroupName, *tree.Group]
	groupsOf memo[tree.GroupName, []iam.Member]
	roles    memo[iam.RoleName, *iam.Role]
	listings memo[tree.Name, []RoleEntry]
}

var _ Reader = (*Cache)(nil)

type memo[K comparable, V any] map[K]V

func (m *memo[K, V]) get(key K, load func(K) (V, error)) (V, error) {
	if value, ok := (*m)[key]; ok {
		return value, nil
	}
	value, err := load(key)
	if err == nil {
		m.set(key, value)
	}
	return value, err
}

func (m *memo[K, V]) set(key K, value V) {
	if *m == nil {
		*m = memo[K, V]{}
	}
	(*m)[key] = value
}

// Node implements Reader.
func (c *Cache) Node(name tree.Name) (*tree.Node, error) {
	return c.nodes.get(name, c.Source.Node)
}

// ProjectByNumber implements Reader.
func (c *Cache) ProjectByNumber(number tree.Number) (*tree.Node, error) {
	return c.numbered.get(number, c.Source.ProjectByNumber)
}

// NumberUsed implements Reader. It is not remembered, as it is asked once for each number.
func (c *Cache) NumberUsed(number tree.Number) (bool, error) { return c.Source.NumberUsed(number) }

// Children implements Reader. It remembers the nodes, which a walk asks for next.
func (c *Cache) Children(parent tree.Name) ([]*tree.Node, error) {
	children, err := c.Source.Children(parent)
	for _, child := range children {
		c.nodes.set(child.Name, child)
	}
	return children, err
}

// ActiveFolders implements Reader.
func (c *Cache) ActiveFolders(parent tree.Name) ([]tree.Name, error) {
	return c.folders.get(parent, c.Source.ActiveFolders)
}

// Named implements Reader.
func (c *Cache) Named(parent tree.Name, key string) ([]*tree.Node, error) {
	return c.Source.Named(parent, key)
}

// Policy implements Reader.
func (c *Cache) Policy(name tree.Name) (iam.Policy, error) {
	return c.policies.get(name, c.Source.Policy)
}

// Group implements Reader.
func (c *Cache) Group(name tree.GroupName) (*tree.Group, error) {
	return c.groups.get(name, c.Source.Group)
}

// Groups implements Reader.
func (c *Cache) Groups(organization tree.Name) ([]iam.Member, error) {
	return c.Source.Groups(organization)
}

// GroupsOf implements Reader.
func (c *Cache) GroupsOf(organization tree.Name, member iam.Member) ([]iam.Member, error) {
	return c.groupsOf.get(tree.GroupName{Organization: organization, Member: member}, func(tree.GroupName) ([]iam.Member, error) {
		return c.Source.GroupsOf(organization, member)
	})
}

// Role implements Reader.
func (c *Cache) Role(name iam.RoleName) (*iam.Role, error) { return c.roles.get(name, c.Source.Role) }

// Roles implements Reader.
func (c *Cache) Roles(parent tree.Name) ([]RoleEntry, error) {
	return c.listings.get(parent, c.Source.Roles)
}

// CatalogComplete implements Reader.
func (c *Cache) CatalogComplete() (bool, error) { return c.Source.CatalogComplete() }
