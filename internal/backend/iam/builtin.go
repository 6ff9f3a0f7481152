package iam

import (
	"maps"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/suggest"
)

// The built-in roles.
const (
	FolderAdmin           RoleName = "roles/resourcemanager.folderAdmin"
	FolderIamAdmin        RoleName = "roles/resourcemanager.folderIamAdmin"
	FolderCreator         RoleName = "roles/resourcemanager.folderCreator"
	FolderEditor          RoleName = "roles/resourcemanager.folderEditor"
	FolderMover           RoleName = "roles/resourcemanager.folderMover"
	FolderViewer          RoleName = "roles/resourcemanager.folderViewer"
	ProjectCreator        RoleName = "roles/resourcemanager.projectCreator"
	ProjectMover          RoleName = "roles/resourcemanager.projectMover"
	ProjectDeleter        RoleName = "roles/resourcemanager.projectDeleter"
	ProjectIamAdmin       RoleName = "roles/resourcemanager.projectIamAdmin"
	OrganizationViewer    RoleName = "roles/resourcemanager.organizationViewer"
	OrganizationAdmin     RoleName = "roles/resourcemanager.organizationAdmin"
	OrganizationRoleAdmin RoleName = "roles/iam.organizationRoleAdmin"
	Browser               RoleName = "roles/browser"
	Viewer                RoleName = "roles/viewer"
	Editor                RoleName = "roles/editor"
	Owner                 RoleName = "roles/owner"
	NetworkAdmin          RoleName = "roles/compute.networkAdmin"
)

var builtinRoles = func() map[RoleName]*Role {
	roles := map[RoleName]*Role{}
	define := func(name RoleName, title string, base PermissionSet, more ...Permission) PermissionSet {
		permissions := NewPermissionSet(slices.Concat(base, more)...)
		roles[name] = &Role{Name: name, Title: title, Stage: StageGA, Permissions: permissions}
		return permissions
	}

	browsing := define(FolderViewer, "Folder Viewer", nil, OrgPolicyGet, FoldersGet, FoldersList, ProjectsGet, ProjectsList)
	define(FolderCreator, "Folder Creator", browsing, FoldersCreate)
	editing := define(FolderEditor, "Folder Editor", browsing, FoldersUpdate, FoldersDelete, FoldersUndelete, FoldersGetIamPolicy)
	define(FolderAdmin, "Folder Admin", editing,
		FoldersCreate, FoldersMove, FoldersSetIamPolicy, ProjectsMove, ProjectsGetIamPolicy, ProjectsSetIamPolicy)
	define(FolderIamAdmin, "Folder IAM Admin", nil, FoldersGet, FoldersGetIamPolicy, FoldersSetIamPolicy)
	define(FolderMover, "Folder Mover", nil, FoldersMove, ProjectsMove)

	define(ProjectCreator, "Project Creator", nil, OrganizationsGet, ProjectsCreate)
	// Without projects.update, so that a move also takes Editor or Owner on the project.
	define(ProjectMover, "Project Mover", nil, ProjectsGet, ProjectsMove)
	define(ProjectDeleter, "Project Deleter", nil, ProjectsDelete)
	define(ProjectIamAdmin, "Project IAM Admin", nil, ProjectsGet, ProjectsGetIamPolicy, ProjectsSetIamPolicy)

	define(OrganizationViewer, "Organization Viewer", nil, OrganizationsGet)
	define(OrganizationAdmin, "Organization Administrator", browsing,
		OrganizationsGet, OrganizationsGetIamPolicy, OrganizationsSetIamPolicy,
		FoldersGetIamPolicy, FoldersSetIamPolicy, ProjectsGetIamPolicy, ProjectsSetIamPolicy)

	projectReading := PermissionSet{ProjectsGet, ProjectsGetIamPolicy, ProjectsList}
	define(OrganizationRoleAdmin, "Organization Role Administrator", projectReading,
		OrganizationsGet, OrganizationsGetIamPolicy, RolesGet, RolesList, RolesCreate, RolesUpdate, RolesDelete, RolesUndelete)
	define(Browser, "Browser", projectReading, OrganizationsGet, FoldersGet, FoldersList)
	viewer := define(Viewer, "Viewer", projectReading, OrgPolicyGet, RolesGet, RolesList)
	editor := define(Editor, "Editor", viewer, ProjectsUpdate, ProjectsMove)
	define(Owner, "Owner", editor,
		ProjectsDelete, ProjectsUndelete, ProjectsSetIamPolicy, RolesCreate, RolesUpdate, RolesDelete, RolesUndelete)
	define(NetworkAdmin, "Compute Network Admin", nil, ProjectsGet, ProjectsList)
	return roles
}()

// Builtin returns the built-in definition of a role, or nil. Do not edit it.
func Builtin(name RoleName) *Role { return builtinRoles[name] }

// BuiltinNames lists the built-in roles in order.
func BuiltinNames() []RoleName { return slices.Sorted(maps.Keys(builtinRoles)) }

// BuiltinLike returns the built-in role that name is a mistake for: a typo, or
// the right name without its service.
func BuiltinLike(name RoleName) (RoleName, bool) {
	names := BuiltinNames()
	if meant, ok := suggest.Nearest(name, names, suggest.TypoDistance); ok {
		return meant, true
	}
	for _, builtin := range names {
		if _, short, ok := strings.Cut(builtin.ID(), "."); ok && strings.EqualFold(short, name.ID()) {
			return builtin, true
		}
	}
	return "", false
}
