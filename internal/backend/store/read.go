package store

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Lists are sorted here, not in SQL, as servers differ in how they collate.

const (
	nodeColumns   = "name, parent, number, display_name, labels, state, creator, creator_roles, create_time, delete_time, placeholder_name, placeholder_id"
	loadedColumns = "policy_unknown, parent_unknown, delete_time_unknown, update_time, policy_update_time, policies_export_time"
)

func (tx *Tx) selectNodes() string {
	if tx.format == 1 {
		return "SELECT " + nodeColumns + ", " + format1NodeColumns + " FROM hierarchy_nodes WHERE "
	}
	return "SELECT " + nodeColumns + ", " + loadedColumns + " FROM hierarchy_nodes WHERE "
}

// Revision changes whenever anything that a Reader can see does.
type Revision int64

// Revision returns the revision of this snapshot.
func (tx *Tx) Revision() (Revision, error) {
	return selectOne(tx, scanValue[Revision], `SELECT CAST(COALESCE(SUM(revision), 0) AS BIGINT) FROM hierarchy_revisions`)
}

func scanNode(rows *sql.Rows) (*tree.Node, error) {
	var (
		node                                               tree.Node
		labels, roles                                      string
		created, deleted, updated, policyUpdated, exported int64
	)
	if err := rows.Scan(&node.Name, &node.Parent, &node.Number, &node.DisplayName, &labels, &node.State,
		&node.Creator, &roles, &created, &deleted, &node.PlaceholderName, &node.PlaceholderID,
		&node.Loaded.PolicyUnknown, &node.Loaded.ParentUnknown, &node.Loaded.DeleteTimeUnknown, &updated, &policyUpdated, &exported); err != nil {
		return nil, err
	}
	node.CreateTime, node.DeleteTime = fromMicros(created), fromMicros(deleted)
	node.Loaded.UpdateTime, node.Loaded.PolicyUpdateTime, node.Loaded.PoliciesExportTime = fromMicros(updated), fromMicros(policyUpdated), fromMicros(exported)
	node.CreatorRoles = splitLines[iam.RoleName](roles)
	if labels != "" && json.Unmarshal([]byte(labels), &node.Labels) != nil {
		return nil, fmt.Errorf("%w: the labels of %s are unreadable", ErrDamaged, node.Name)
	}
	return &node, nil
}

func splitLines[T ~string](text string) []T {
	if text == "" {
		return nil
	}
	lines := make([]T, 0, strings.Count(text, "\n")+1)
	for line := range strings.SplitSeq(text, "\n") {
		lines = append(lines, T(line))
	}
	return lines
}

func compareNodes(a, b *tree.Node) int { return cmp.Compare(a.Name, b.Name) }

func (tx *Tx) nodes(where string, arguments ...any) ([]*tree.Node, error) {
	nodes, err := selectAll(tx, scanNode, tx.selectNodes()+where, arguments...)
	slices.SortFunc(nodes, compareNodes)
	return nodes, err
}

func selectSorted[T cmp.Ordered](tx *Tx, query string, arguments ...any) ([]T, error) {
	values, err := selectAll(tx, scanValue[T], query, arguments...)
	slices.Sort(values)
	return values, err
}

// Node implements Reader.
func (tx *Tx) Node(name tree.Name) (*tree.Node, error) {
	return selectOne(tx, scanNode, tx.selectNodes()+`name = $1`, name)
}

// ProjectByNumber implements Reader.
func (tx *Tx) ProjectByNumber(number tree.Number) (*tree.Node, error) {
	return selectOne(tx, scanNode, tx.selectNodes()+`number = $1 AND kind = 'project'`, number)
}

// NumberUsed implements Reader.
func (tx *Tx) NumberUsed(number tree.Number) (bool, error) {
	found, err := selectOne(tx, scanValue[string], `SELECT number FROM hierarchy_numbers WHERE number = $1`, number)
	return found != "", err
}

// Children implements Reader.
func (tx *Tx) Children(parent tree.Name) ([]*tree.Node, error) {
	return tx.nodes(`parent = $1`, parent)
}

// ActiveFolders implements Reader.
func (tx *Tx) ActiveFolders(parent tree.Name) ([]tree.Name, error) {
	return selectSorted[tree.Name](tx, `SELECT name FROM hierarchy_nodes WHERE parent = $1 AND kind = 'folder' AND state = 'ACTIVE'`, parent)
}

// Named implements Reader.
func (tx *Tx) Named(parent tree.Name, key string) ([]*tree.Node, error) {
	return tx.nodes(`sibling_key = $1 AND parent = $2`, key, parent)
}

// DeletedBefore returns at most limit nodes that await purging and were deleted by the cutoff.
func (tx *Tx) DeletedBefore(cutoff time.Time, limit int) ([]*tree.Node, error) {
	return tx.nodes(`state = 'DELETE_REQUESTED' AND delete_time <= $1 ORDER BY delete_time LIMIT $2`, toMicros(cutoff), limit)
}

// Policy implements Reader.
func (tx *Tx) Policy(name tree.Name) (iam.Policy, error) {
	grants, err := selectAll(tx, func(rows *sql.Rows) (g iam.Grant, err error) {
		err = rows.Scan((*string)(&g.Role), (*string)(&g.Member), &g.Condition.Title, &g.Condition.Expression, &g.Condition.Description, &g.CreatorDefault)
		return g, err
	}, `SELECT role, member, condition_title, condition_expression, condition_description, creator_default
		FROM hierarchy_grants WHERE resource = $1`, name)
	return iam.NewPolicy(grants...), err
}

// Group implements Reader.
func (tx *Tx) Group(name tree.GroupName) (*tree.Group, error) {
	column := "partial"
	if tx.format == 1 {
		column = format1GroupColumns
	}
	partial, err := selectAll(tx, scanValue[bool], `SELECT `+column+` FROM hierarchy_groups WHERE organization = $1 AND name = $2`, name.Organization, name.Member)
	if err != nil || partial == nil {
		return nil, err
	}
	members, err := selectSorted[iam.Member](tx, `SELECT member FROM hierarchy_group_members WHERE organization = $1 AND name = $2`, name.Organization, name.Member)
	return &tree.Group{GroupName: name, Members: members, Partial: partial[0]}, err
}

// Groups implements Reader.
func (tx *Tx) Groups(organization tree.Name) ([]iam.Member, error) {
	return selectSorted[iam.Member](tx, `SELECT name FROM hierarchy_groups WHERE organization = $1`, organization)
}

// GroupsOf implements Reader.
func (tx *Tx) GroupsOf(organization tree.Name, member iam.Member) ([]iam.Member, error) {
	return selectSorted[iam.Member](tx, `SELECT name FROM hierarchy_group_members WHERE organization = $1 AND member = $2`, organization, member)
}

// Role implements Reader. A loaded role can hold over 13,000 permissions, so
// each distinct list is fetched and parsed once in a process.
func (tx *Tx) Role(name iam.RoleName) (*iam.Role, error) {
	var sum string
	role, err := selectOne(tx, func(rows *sql.Rows) (*iam.Role, error) {
		role := &iam.Role{Name: name}
		return role, rows.Scan(&role.Title, &role.Description, &role.Stage, &role.Deleted, &sum)
	}, `SELECT title, description, stage, deleted, digest FROM hierarchy_roles WHERE name = $1`, name)
	if err != nil || role == nil {
		return nil, err
	}
	if known, ok := tx.store.permissionSets.Load(sum); ok {
		role.Permissions, _ = known.(iam.PermissionSet)
		return role, nil
	}
	text, err := selectOne(tx, scanValue[string], `SELECT permissions FROM hierarchy_roles WHERE name = $1`, name)
	if err != nil {
		return nil, err
	}
	if digest(text) != sum {
		return nil, tx.store.failure(fmt.Errorf("%w: the permissions of %s do not match their digest", ErrDamaged, name))
	}
	role.Permissions = splitLines[iam.Permission](text)
	tx.store.permissionSets.Store(sum, role.Permissions)
	return role, nil
}

func compareRoleEntries(a, b RoleEntry) int { return cmp.Compare(a.Name, b.Name) }

// Roles implements Reader.
func (tx *Tx) Roles(parent tree.Name) ([]RoleEntry, error) {
	entries, err := selectAll(tx, func(rows *sql.Rows) (entry RoleEntry, err error) {
		err = rows.Scan(&entry.Name, &entry.Deleted)
		return entry, err
	}, `SELECT name, deleted FROM hierarchy_roles WHERE parent = $1`, parent)
	slices.SortFunc(entries, compareRoleEntries)
	return entries, err
}

// CatalogComplete implements Reader.
func (tx *Tx) CatalogComplete() (bool, error) {
	return selectOne(tx, scanValue[bool], `SELECT catalog_complete FROM hierarchy_store`)
}
