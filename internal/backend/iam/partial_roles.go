package iam

import (
	"slices"
	"strings"
	"sync"
)

const resourceManagerService = "resourcemanager"

// Service returns the first part of the permission.
func (p Permission) Service() string {
	service, _, _ := strings.Cut(string(p), ".")
	return service
}

// IsEnforced reports whether the engine enforces the permission, so that the built-in roles are complete about it.
func (p Permission) IsEnforced() bool { return enforced().Has(p) }

var enforced = sync.OnceValue(func() PermissionSet {
	var all []Permission
	for _, role := range builtinRoles {
		all = append(all, role.Permissions...)
	}
	return NewPermissionSet(all...)
})

// otherServices are those, besides Resource Manager, of which Google's definition of a built-in role has permissions.
var otherServices = map[RoleName][]string{
	FolderAdmin: {"essentialcontacts", "iam", "orgpolicy"}, OrganizationAdmin: {"essentialcontacts", "iam", "orgpolicy"},
	FolderCreator: {"essentialcontacts", "orgpolicy"}, FolderEditor: {"essentialcontacts", "orgpolicy"}, FolderViewer: {"essentialcontacts", "orgpolicy"},
	FolderIamAdmin: {"iam"}, ProjectIamAdmin: {"iam"}, OrganizationRoleAdmin: {"iam"},
	NetworkAdmin: {
		"compute", "networkconnectivity", "networkmanagement", "networksecurity", "networkservices",
		"servicedirectory", "servicenetworking", "serviceusage", "trafficdirector",
	},
}

// BuiltinMayLack reports whether Google's definition of a built-in role may have
// a permission that the built-in one leaves out. The empty permission stands for any.
func BuiltinMayLack(role RoleName, permission Permission) bool {
	switch {
	case Builtin(role) == nil || permission.IsEnforced():
		return false
	case permission == "":
		return role.IsPrimitive() || otherServices[role] != nil
	default:
		return role.IsPrimitive() || permission.Service() == resourceManagerService || slices.Contains(otherServices[role], permission.Service())
	}
}
