package store

import (
	"encoding/json"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

const (
	storedNodeColumns = nodeColumns + ", " + loadedColumns + ", kind, sibling_key"
	roleColumns       = "name, parent, title, description, stage, deleted, digest, permissions"
	keepExisting      = "ON CONFLICT DO NOTHING"
)

// Put makes the writes and raises the revision. scope is the root of the tree
// that they touch, or "" for what belongs to none. Writers of different scopes
// share no row, and so do not wait for each other.
func (tx *Tx) Put(scope tree.Name, writes *Writes) error {
	if writes.Empty() {
		return nil
	}
	if err := tx.exec(`INSERT INTO hierarchy_revisions (scope, revision) VALUES ($1, 1)
		ON CONFLICT (scope) DO UPDATE SET revision = hierarchy_revisions.revision + 1`, scope); err != nil {
		return err
	}
	for _, step := range []func(*Writes) error{tx.erase, tx.putNodes, tx.putPolicies, tx.putGroups, tx.putRoles} {
		if err := step(writes); err != nil {
			return err
		}
	}
	if writes.CompleteCatalog {
		return tx.exec(`UPDATE hierarchy_store SET catalog_complete = $1`, true)
	}
	return nil
}

func (tx *Tx) erase(writes *Writes) error {
	for _, name := range writes.ErasedNodes {
		if err := tx.exec(`DELETE FROM hierarchy_nodes WHERE name = $1`, name); err != nil {
			return err
		}
	}
	for _, name := range writes.ErasedRoles {
		if err := tx.exec(`DELETE FROM hierarchy_roles WHERE name = $1`, name); err != nil {
			return err
		}
	}
	for _, group := range writes.ErasedGroups {
		if err := tx.eraseGroup(group); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) eraseGroup(group tree.GroupName) error {
	if err := tx.exec(`DELETE FROM hierarchy_group_members WHERE organization = $1 AND name = $2`, group.Organization, group.Member); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM hierarchy_groups WHERE organization = $1 AND name = $2`, group.Organization, group.Member)
}

func joinLines[T ~string](values []T) string { return strings.Join(iam.Strings(values), "\n") }

func (tx *Tx) putNodes(writes *Writes) error {
	err := insertAll(tx, "hierarchy_nodes ("+storedNodeColumns+")", overwrite(storedNodeColumns), writes.Nodes, func(n *tree.Node) []any {
		var labels []byte
		if len(n.Labels) > 0 {
			labels, _ = json.Marshal(n.Labels) // A map of strings always encodes.
		}
		return []any{
			n.Name, n.Parent, n.Number, n.DisplayName, string(labels), n.State, n.Creator, joinLines(n.CreatorRoles),
			toMicros(n.CreateTime), toMicros(n.DeleteTime), n.PlaceholderName, n.PlaceholderID,
			n.Loaded.PolicyUnknown, n.Loaded.ParentUnknown, n.Loaded.DeleteTimeUnknown, toMicros(n.Loaded.UpdateTime), toMicros(n.Loaded.PolicyUpdateTime), toMicros(n.Loaded.PoliciesExportTime),
			n.Name.Kind(), n.SiblingKey(),
		}
	})
	if err != nil {
		return err
	}
	return insertAll(tx, "hierarchy_numbers (number)", keepExisting, writes.Nodes, func(n *tree.Node) []any { return []any{n.Number} })
}

func conditionKey(c iam.Condition) string {
	if c.IsZero() {
		return ""
	}
	return digest(c.Title, c.Expression, c.Description)
}

func (tx *Tx) putPolicies(writes *Writes) error {
	type placed struct {
		on tree.Name
		*iam.Grant
	}
	var added []placed
	for _, edit := range writes.Policies {
		for _, g := range edit.Remove {
			if err := tx.exec(`DELETE FROM hierarchy_grants WHERE resource = $1 AND role = $2 AND condition_key = $3 AND member = $4`,
				edit.Resource, g.Role, conditionKey(g.Condition), g.Member); err != nil {
				return err
			}
		}
		for i := range edit.Add {
			added = append(added, placed{edit.Resource, &edit.Add[i]})
		}
	}
	const into = "hierarchy_grants (resource, role, condition_key, member, condition_title, condition_expression, condition_description, creator_default)"
	return insertAll(tx, into, keepExisting, added, func(g placed) []any {
		return []any{g.on, g.Role, conditionKey(g.Condition), g.Member, g.Condition.Title, g.Condition.Expression, g.Condition.Description, g.CreatorDefault}
	})
}

func (tx *Tx) putGroups(writes *Writes) error {
	for _, group := range writes.Groups {
		if err := tx.eraseGroup(group.GroupName); err != nil {
			return err
		}
		if err := tx.exec(`INSERT INTO hierarchy_groups (organization, name, partial) VALUES ($1, $2, $3)`, group.Organization, group.Member, group.Partial); err != nil {
			return err
		}
		if err := insertAll(tx, "hierarchy_group_members (organization, name, member)", keepExisting, group.Members, func(member iam.Member) []any {
			return []any{group.Organization, group.Member, member}
		}); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) putRoles(writes *Writes) error {
	return insertAll(tx, "hierarchy_roles ("+roleColumns+")", overwrite(roleColumns), writes.Roles, func(r *iam.Role) []any {
		permissions := joinLines(r.Permissions)
		return []any{r.Name, tree.RoleParent(r.Name), r.Title, r.Description, r.Stage, r.Deleted, digest(permissions), permissions}
	})
}
