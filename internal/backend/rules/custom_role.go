package rules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// CheckRoleTitle checks the title of a custom role.
func CheckRoleTitle(title string) error {
	if strings.TrimSpace(title) == "" {
		return fmt.Errorf("the title %s is blank", iam.Quote(title))
	}
	return iam.CheckText("the title", title, iam.MaxRoleTitleBytes)
}

// CheckRoleDescription checks the description of a custom role.
func CheckRoleDescription(description string) error {
	return iam.CheckText("the description", description, iam.MaxRoleDescriptionBytes)
}

// PutRole creates, restores or updates a custom role.
type PutRole struct {
	Parent tree.Name
	ID     string
	// Role is the definition. Its Name is ignored.
	Role iam.Role
	// New is true if the role must not exist yet, unless deleted.
	New bool
	// Uncertain is for a plan that does not know all of the definition.
	Uncertain bool
}

func (c PutRole) judge(j *judgement) {
	parent := j.Find(FieldParent, c.Parent, tree.Organization, tree.Project)
	next := c.Role
	next.Name, next.Deleted = parent.Name.Role(c.ID), false
	j.result.Scope = parent.Organization()
	if parent.Exists() {
		j.result.Node = parent.Node
	}
	named := !isUnknown(j.Caller, c.ID) && !isUnknown(j.Caller, c.Parent)
	var current *iam.Role
	if named {
		current = j.Role(next.Name).Role
		j.needsToManage(parent.Name, iam.RolesGet, iam.RolesUpdate, iam.RolesDelete)
	}
	if !c.New && next.Equal(current) {
		return
	}
	j.requireValidRole(c.ID, current, &next)
	if !named {
		j.result.Writes.Roles = []*iam.Role{{Name: unnamedRole}}
		return
	}
	operation := store.Operation("role.update")
	switch live := current != nil && !current.Deleted; {
	case c.New && live:
		j.refuseTaken(FieldID, string(next.Name)+" already exists", fmt.Sprintf("%s already has the role %s.", parent, iam.Quote(c.ID)), Object{Role: next.Name})
		return
	case c.New:
		operation = c.admit(j, parent, current, &next)
	case !live:
		j.RefuseMissing(FieldID, string(next.Name))
		return
	case !c.Uncertain: // Otherwise it may turn out to change nothing.
		j.Require(Whole, iam.RolesUpdate, parent, "change the role "+iam.Quote(c.ID))
	}
	j.result.Writes.Roles = []*iam.Role{&next}
	j.result.Log(operation, parent.Name, current, &next)
	if j.noteLostPermissions(parent, current.Granted().Without(next.Granted())) {
		j.requireAdministrator(FieldPermissions, parent)
	}
}

// admit checks that a role may be added. Restoring one revives its
// bindings, so doing that with other permissions is also an edit.
func (c PutRole) admit(j *judgement, parent *access.Node, deleted, next *iam.Role) store.Operation {
	id := iam.Quote(next.Name.ID())
	if count := len(j.RoleNames(parent.Name)); count >= iam.MaxCustomRolesPerParent {
		j.Refuse(TooMany, FieldParent, string(parent.Name)+" has too many custom roles",
			"%s would have %d custom roles with %s. The limit is %d.", parent, count+1, id, iam.MaxCustomRolesPerParent)
	}
	if deleted == nil {
		j.Require(FieldParent, iam.RolesCreate, parent, "create the role "+id)
		return "role.create"
	}
	j.Require(FieldParent, iam.RolesUndelete, parent, "restore the deleted role "+id)
	revived := *deleted
	revived.Deleted = false
	if !revived.Equal(next) && !c.Uncertain {
		j.Require(FieldParent, iam.RolesUpdate, parent, "restore the deleted role "+id+" with another definition")
	}
	if j.Planned {
		j.warn(Caution, FieldID, string(next.Name)+" will be restored",
			"A role with this id is deleted, and this plan restores it. Any bindings that still name it take effect again.")
	}
	return "role.undelete"
}

// noteLostPermissions reports whether a role loses any permission that the engine enforces.
func (j *judgement) noteLostPermissions(parent *access.Node, lost iam.PermissionSet) bool {
	if slices.ContainsFunc(lost, func(p iam.Permission) bool {
		return strings.HasPrefix(string(p), "resourcemanager.") || strings.HasPrefix(string(p), "iam.roles.")
	}) {
		j.result.MayLoseAccess = &Audience{Under: parent.Name}
	}
	return j.result.MayLoseAccess != nil
}

func checkBytes(what, text string, most int) error {
	if len(text) > most {
		return fmt.Errorf("%s has %d bytes in UTF-8; the limit is %d", what, len(text), most)
	}
	return nil
}

// fitsRole reports whether a custom role can hold a permission.
func fitsRole(role *iam.Role, permission iam.Permission) bool {
	return tree.RoleParent(role.Name).Kind() != tree.Project || !permission.AboveProjects()
}

// requireValidRole checks the parts that change, so that a loaded role can be edited.
func (j *judgement) requireValidRole(id string, current, next *iam.Role) {
	if current == nil {
		current = &iam.Role{Title: "\x00"}
		j.syntax(FieldID, id, func(id string) error { _, err := iam.ParseRoleID(id); return err })
	}
	if next.Title != current.Title {
		j.valid(FieldDisplayName, cmp.Or(CheckRoleTitle(next.Title), checkBytes("the title", next.Title, iam.MaxRoleTitleBytes)))
	}
	if next.Description != current.Description {
		j.valid(Whole, cmp.Or(CheckRoleDescription(next.Description), checkBytes("the description", next.Description, iam.MaxRoleDescriptionBytes)))
	}
	_, err := iam.ParseStage(string(next.Stage))
	j.valid(Whole, err)
	if count := len(next.Permissions.Without(iam.PermissionSet{iam.UnknownPermission})); len(next.Permissions) == 0 || count > iam.MaxCustomRolePermissions {
		j.Refuse(Invalid, FieldPermissions, "Wrong number of permissions",
			"The role %s has %d permissions. A custom role has 1 to %d.", iam.Quote(id), count, iam.MaxCustomRolePermissions)
		return
	}
	if size := next.Size(); size > iam.MaxRoleBytes && size > current.Size() {
		j.Refuse(Invalid, FieldPermissions, "The role "+iam.Quote(id)+" is too large",
			"Its title, description and permission names come to %d bytes, and the limit is %d. Split it into several roles.", size, iam.MaxRoleBytes)
	}
	var aboveProjects []string
	for _, permission := range next.Permissions.Without(current.Permissions) {
		if !fitsRole(next, permission) {
			aboveProjects = append(aboveProjects, string(permission))
		}
		if !isUnknown(j.Caller, permission) {
			j.RequireRealPermission(FieldPermissions, permission)
		}
	}
	if len(aboveProjects) > 0 {
		j.Refuse(Invalid, FieldPermissions, "A project's role cannot hold "+aboveProjects[0],
			"These are used only on folders and organizations, so only an organization's custom role can hold them:%s", Bullets(aboveProjects))
	}
	if j.Planned && !next.Permissions.Has(iam.UnknownPermission) {
		for _, caution := range RoleFindings(next) {
			j.warn(Caution, FieldPermissions, fmt.Sprintf("%s: %s", next.Name, caution.Rule), "%s", caution.Message)
		}
	}
}

// DeleteRole deletes a custom role. Its bindings stay, and grant nothing until it is restored.
type DeleteRole struct {
	Name iam.RoleName
}

func (c DeleteRole) judge(j *judgement) {
	current := j.Role(j.CanonicalRole(c.Name))
	parent := j.Resolve(current.Parent)
	if current.Role == nil || current.Deleted || parent == nil || parent.State != tree.Active {
		return
	}
	j.result.Scope = parent.Organization()
	j.Require(Whole, iam.RolesDelete, parent, "delete the role "+iam.Quote(c.Name.ID()))
	deleted := *current.Role
	deleted.Deleted = true
	j.result.Writes.Roles = []*iam.Role{&deleted}
	if j.losesLastAdministrator(parent) {
		j.keepWhole()
		j.warnKept(parent, string(c.Name), "")
		return
	}
	j.noteLostPermissions(parent, current.Granted())
	j.result.Log("role.delete", parent.Name, current.Role, &deleted)
}
