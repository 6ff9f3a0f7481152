package iam

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/suggest"
)

// Permission is the right to do one thing, such as resourcemanager.folders.get.
type Permission string

// The permissions that the engine enforces.
const (
	OrganizationsGet          Permission = "resourcemanager.organizations.get"
	OrganizationsGetIamPolicy Permission = "resourcemanager.organizations.getIamPolicy"
	OrganizationsSetIamPolicy Permission = "resourcemanager.organizations.setIamPolicy"

	FoldersGet          Permission = "resourcemanager.folders.get"
	FoldersList         Permission = "resourcemanager.folders.list"
	FoldersCreate       Permission = "resourcemanager.folders.create"
	FoldersUpdate       Permission = "resourcemanager.folders.update"
	FoldersMove         Permission = "resourcemanager.folders.move"
	FoldersDelete       Permission = "resourcemanager.folders.delete"
	FoldersUndelete     Permission = "resourcemanager.folders.undelete"
	FoldersGetIamPolicy Permission = "resourcemanager.folders.getIamPolicy"
	FoldersSetIamPolicy Permission = "resourcemanager.folders.setIamPolicy"

	ProjectsGet          Permission = "resourcemanager.projects.get"
	ProjectsList         Permission = "resourcemanager.projects.list"
	ProjectsCreate       Permission = "resourcemanager.projects.create"
	ProjectsUpdate       Permission = "resourcemanager.projects.update"
	ProjectsMove         Permission = "resourcemanager.projects.move"
	ProjectsDelete       Permission = "resourcemanager.projects.delete"
	ProjectsUndelete     Permission = "resourcemanager.projects.undelete"
	ProjectsGetIamPolicy Permission = "resourcemanager.projects.getIamPolicy"
	ProjectsSetIamPolicy Permission = "resourcemanager.projects.setIamPolicy"

	RolesGet      Permission = "iam.roles.get"
	RolesList     Permission = "iam.roles.list"
	RolesCreate   Permission = "iam.roles.create"
	RolesUpdate   Permission = "iam.roles.update"
	RolesDelete   Permission = "iam.roles.delete"
	RolesUndelete Permission = "iam.roles.undelete"

	OrgPolicyGet Permission = "orgpolicy.policy.get"

	UnknownPermission Permission = unknown
)

const resourceManager = "resourcemanager"

var permissionPattern = regexp.MustCompile(`^(?:[a-z0-9][a-z0-9.-]*/|[A-Za-z0-9_-]+\.)\w+(?:\.\w+)+$`)

// resourceManagerPermissions are all that Google's predefined roles held in
// August 2026. Other services' permissions are too many to know.
var resourceManagerPermissions = func() PermissionSet {
	const policies = " getIamPolicy setIamPolicy"
	const boundaries = " createPolicyBinding deletePolicyBinding searchPolicyBindings updatePolicyBinding"
	var all []Permission
	for collection, verbs := range map[string]string{
		"organizations":    "get" + policies + boundaries,
		"folders":          "get list create update move delete undelete" + policies + boundaries,
		"projects":         "get list create update move delete undelete updateLiens createBillingAssignment deleteBillingAssignment" + policies + boundaries,
		"capabilities":     "get update",
		"hierarchyNodes":   "createTagBinding deleteTagBinding listEffectiveTags listTagBindings",
		"tagHolds":         "create delete list",
		"tagKeys":          "get list create update delete" + policies,
		"tagValues":        "get list create update delete" + policies,
		"tagValueBindings": "create delete",
	} {
		for verb := range strings.FieldsSeq(verbs) {
			all = append(all, Permission(resourceManager+"."+collection+"."+verb))
		}
	}
	return NewPermissionSet(all...)
}()

// ParsePermission checks a permission's syntax.
func ParsePermission(text string) (Permission, error) {
	const maxPermissionLength = 256
	if len(text) <= maxPermissionLength && permissionPattern.MatchString(text) {
		return Permission(text), nil
	}
	hint := ""
	if full := Permission(resourceManager + "." + text); resourceManagerPermissions.Has(full) {
		hint = fmt.Sprintf(" Did you mean %q?", full)
	}
	return "", fmt.Errorf("%s is not a permission.%s A permission is SERVICE.RESOURCE.VERB or HOST/RESOURCE.VERB, with no wildcards", Quote(text), hint)
}

// Misspelt reports whether p looks like a Resource Manager permission without
// being one, and if so returns the nearest that is.
func (p Permission) Misspelt() (Permission, bool) {
	service, _, _ := strings.Cut(string(p), ".")
	if _, ours := suggest.Nearest(service, []string{resourceManager}, suggest.TypoDistance); !ours || resourceManagerPermissions.Has(p) {
		return "", false
	}
	nearest, _ := suggest.Nearest(p, resourceManagerPermissions, len(p)+len(resourceManager))
	return nearest, true
}

// Verb returns the last part of the permission.
func (p Permission) Verb() string { return string(p[strings.LastIndexByte(string(p), '.')+1:]) }

// OnlyReads reports whether the permission changes nothing.
func (p Permission) OnlyReads() bool {
	return strings.HasPrefix(p.Verb(), "get") || strings.HasPrefix(p.Verb(), "list") || strings.HasPrefix(p.Verb(), "search")
}

// AboveProjects reports whether the permission is used only on folders and
// organizations, so that a project's custom role cannot hold it.
func (p Permission) AboveProjects() bool {
	return p == ProjectsList || p == ProjectsCreate ||
		strings.HasPrefix(string(p), resourceManager+".folders.") || strings.HasPrefix(string(p), resourceManager+".organizations.")
}

// PermissionSet is a sorted list of distinct permissions. It is never edited.
type PermissionSet []Permission

// NewPermissionSet copies, sorts and deduplicates permissions.
func NewPermissionSet(permissions ...Permission) PermissionSet { return SortedSet(permissions) }

// Has reports whether the set holds p.
func (s PermissionSet) Has(p Permission) bool {
	_, found := slices.BinarySearch(s, p)
	return found
}

// Without returns the permissions of s that are not in other.
func (s PermissionSet) Without(other PermissionSet) PermissionSet {
	return slices.DeleteFunc(append(PermissionSet{}, s...), other.Has)
}
