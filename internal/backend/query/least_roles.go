package query

import (
	"math"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// projectRoleAdmin is not built in, but is the only role short of Owner that manages a project's custom roles.
const projectRoleAdmin iam.RoleName = "roles/iam.roleAdmin"

// LeastRoles chooses, of the roles that usable accepts, some that together give
// the permissions on a kind of node and the least besides. None of them can be
// dropped. It also returns the permissions that no such role gives.
func LeastRoles(v *access.View, kind tree.Kind, permissions iam.PermissionSet, usable func(iam.RoleName) bool) (roles []iam.RoleName, uncovered iam.PermissionSet) {
	var candidates []*iam.Role
	uncovered = permissions
	for _, name := range slices.Concat(iam.BuiltinNames(), []iam.RoleName{projectRoleAdmin}) {
		if role := v.Role(name).Role; role != nil && name != iam.NetworkAdmin && rules.GrantableOn(name, kind) == nil && usable(name) {
			candidates, uncovered = append(candidates, role), uncovered.Without(role.Granted())
		}
	}
	least := math.MaxInt
	var choose func(chosen []*iam.Role, missing iam.PermissionSet)
	choose = func(chosen []*iam.Role, missing iam.PermissionSet) {
		cost := breadth(chosen)
		if cost >= least {
			return
		}
		if len(missing) == 0 {
			least, roles = cost, nil
			for _, role := range chosen {
				roles = append(roles, role.Name)
			}
			return
		}
		for _, role := range candidates {
			if role.Granted().Has(missing[0]) {
				choose(append(slices.Clip(chosen), role), missing.Without(role.Granted()))
			}
		}
	}
	choose(nil, permissions.Without(uncovered))
	return iam.SortedSet(roles), uncovered
}

// breadth orders sets of roles by how much they give, and then by how many they are.
// To change weighs more than to read, and to hand out access most.
func breadth(roles []*iam.Role) int {
	const perRead, perChange, perPolicy, perPrimitiveRank = 10, 100, 1_000, 100_000 // Most of a primitive role is not modelled.
	total, given := len(roles), map[iam.Permission]int{}
	for _, role := range roles {
		total += primitiveRank(role.Name) * perPrimitiveRank
		for _, permission := range role.Granted() {
			switch {
			case permission.OnlyReads():
				given[permission] = perRead
			case permission.Verb() == "setIamPolicy":
				given[permission] = perPolicy
			default:
				given[permission] = perChange
			}
		}
	}
	for _, weight := range given {
		total += weight
	}
	return total
}

// primitiveRank is higher for the primitive role that includes another, and 0 for any other role.
func primitiveRank(role iam.RoleName) int {
	return slices.Index([]iam.RoleName{iam.Viewer, iam.Editor, iam.Owner}, role) + 1
}
