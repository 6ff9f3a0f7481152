package access

import (
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Definition is a role, which is nil if undefined, and the node that it belongs to if custom.
type Definition struct {
	*iam.Role
	Parent tree.Name
}

// Defined reports whether the role has a definition, deleted or not.
func (d Definition) Defined() bool { return d.Role != nil }

// Role returns a definition. A stored one replaces the built-in one.
func (v *View) Role(name iam.RoleName) Definition {
	found, known := v.roles[name]
	if !known {
		found = Definition{Role: v.StoredRole(name), Parent: tree.RoleParent(name)}
		if found.Role == nil {
			found.Role = iam.Builtin(name)
		}
		v.roles[name] = found
	}
	return found
}

// StoredRole reads a definition from the store afresh, and is nil for one that is only built in.
func (v *View) StoredRole(name iam.RoleName) *iam.Role { return read(v, v.reader.Role, name) }

// Roles lists the stored roles of a node, deleted or not. The predefined ones are under "".
func (v *View) Roles(parent tree.Name) []store.RoleEntry { return read(v, v.reader.Roles, parent) }

// RoleNames is Roles without the deleted ones.
func (v *View) RoleNames(parent tree.Name) []iam.RoleName {
	var names []iam.RoleName
	for _, entry := range v.Roles(parent) {
		if !entry.Deleted {
			names = append(names, entry.Name)
		}
	}
	return names
}

// CatalogComplete reports whether the stored predefined roles are all that exist.
func (v *View) CatalogComplete() bool {
	complete, err := v.reader.CatalogComplete()
	v.note(err)
	return complete
}

// CanonicalRole is Canonical for the project that a custom role belongs to.
func (v *View) CanonicalRole(name iam.RoleName) iam.RoleName {
	if parent := tree.RoleParent(name); parent.IsProjectNumber() {
		return v.Canonical(parent).Role(name.ID())
	}
	return name
}

// Granted returns what a role gives when bound on a node. A custom role gives
// nothing outside its parent, whatever a loaded policy says.
func (v *View) Granted(role iam.RoleName, on *Node) iam.PermissionSet {
	return v.Role(role).grantedOn(on)
}

func (d Definition) grantedOn(on *Node) iam.PermissionSet {
	if d.Parent != "" && !on.ancestorsUnknown && !on.Within(d.Parent) {
		return nil
	}
	return d.Granted()
}
