package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// roleChooser chooses one principal's roles.
type roleChooser struct {
	*judgement
	principal iam.Member
	wanted    wants
	chosen    map[tree.Name]*Need
	// choices are remembered, as many nodes need the same.
	choices map[string]choice
}

type choice struct {
	roles     []iam.RoleName
	uncovered iam.PermissionSet
}

// chooseAll goes down the tree, so that no role is chosen for what one above already gives.
func (rc *roleChooser) chooseAll() (needs []Need) {
	for _, name := range rc.parentsFirst() {
		// What no role can give on a node, or none that the plan leaves there, is needed above it.
		for at := rc.initial.Resolve(name); at.ParentNode() != nil; at = at.ParentNode() {
			uncovered := rc.choose(at.Name).uncovered
			for _, permission := range uncovered {
				rc.wanted.add(rules.Need{Permission: permission, Resource: at.Parent}, rc.wanted[at.Name][permission]...)
				delete(rc.wanted[at.Name], permission)
			}
			if len(uncovered) == 0 {
				break
			}
		}
	}
	order := rc.parentsFirst()
	for _, name := range order {
		maps.DeleteFunc(rc.wanted[name], func(permission iam.Permission, calls []*call) bool { return rc.inherits(name, permission, calls) })
		if len(rc.wanted[name]) > 0 {
			rc.chosen[name] = &Need{Principal: named(rc.principal), Resource: name, Permissions: rc.wanted.on(name), Roles: rc.choose(name).roles}
		}
	}
	for _, name := range order {
		if need := rc.chosen[name]; need != nil {
			if path, known := rc.pathOf(rc.initial.Resolve(name)); known {
				need.Path = Optional(path)
			}
			needs = append(needs, *need)
		}
	}
	return needs
}

func (rc *roleChooser) parentsFirst() []tree.Name {
	level := map[tree.Name]int{}
	for name := range rc.wanted {
		level[name] = len(rc.possibleAncestors(name))
	}
	return slices.SortedFunc(maps.Keys(level), func(a, b tree.Name) int { return cmp.Or(level[a]-level[b], cmp.Compare(a, b)) })
}

// inherits reports whether the roles chosen so far give a permission wherever a node
// may be at each of some calls. If so, it is listed among what those are needed for.
func (rc *roleChooser) inherits(name tree.Name, permission iam.Permission, calls []*call) bool {
	givers := map[*Need]bool{}
	var fromAbove func(c *call, below []tree.Name) bool
	fromAbove = func(c *call, below []tree.Name) bool {
		parents := rc.parentsAt(c, below[len(below)-1])
		return len(parents) > 0 && !slices.ContainsFunc(parents, func(parent tree.Name) bool {
			if need := rc.chosen[parent]; need != nil && slices.ContainsFunc(need.Roles, func(role iam.RoleName) bool {
				return rc.initial.Role(role).Granted().Has(permission) && rc.stays(role, parent)
			}) {
				givers[need] = true
				return false
			}
			return !rc.givesCreator(parent, permission) && (slices.Contains(below, parent) || !fromAbove(c, append(slices.Clip(below), parent)))
		})
	}
	if slices.ContainsFunc(calls, func(c *call) bool { return !fromAbove(c, []tree.Name{name}) }) {
		return false
	}
	for need := range givers {
		need.Permissions = iam.NewPermissionSet(append(slices.Clip(need.Permissions), permission)...)
	}
	return true
}

func (rc *roleChooser) givesCreator(name tree.Name, permission iam.Permission) bool {
	return slices.ContainsFunc(rc.writers.existence[name], func(c *call) bool {
		roles, _ := c.creatorRoles()
		return c.Principal == rc.principal && slices.ContainsFunc(roles, func(role iam.RoleName) bool {
			return rc.initial.Role(role).Granted().Has(permission) && rc.stays(role, name)
		})
	})
}

// parentsAt are those that a node may have when a call is made.
func (rc *roleChooser) parentsAt(c *call, name tree.Name) (parents []tree.Name) {
	if record := rc.initial.Record(name); record != nil {
		parents = []tree.Name{record.Parent}
	}
	for _, mover := range rc.writers.placement[name] {
		switch {
		case c == nil || mover == c || rc.before(c, mover):
		case rc.before(mover, c):
			parents = []tree.Name{mover.destination()}
		default:
			parents = append(parents, mover.destination())
		}
	}
	return parents
}

// stays reports whether the plan would leave the principal a role on a node.
func (rc *roleChooser) stays(role iam.RoleName, on tree.Name) bool {
	return rc.writers.removers(rules.Placed(on, iam.Grant{Role: role, Member: rc.principal})) == nil
}

// choose avoids the roles that would not stay, unless there is no ancestor to turn to.
func (rc *roleChooser) choose(name tree.Name) choice {
	permissions, stays := rc.wanted.on(name), func(role iam.RoleName) bool { return rc.stays(role, name) }
	key := fmt.Sprint(name.Kind(), permissions)
	if rc.writers.policies[name] != nil {
		key = fmt.Sprint(key, slices.DeleteFunc(slices.Clone(iam.BuiltinNames()), stays))
	}
	found, known := rc.choices[key]
	if !known {
		found.roles, found.uncovered = query.LeastRoles(rc.initial, name.Kind(), permissions, stays)
		if len(found.uncovered) > 0 && name.Kind() == tree.Organization {
			found.roles, found.uncovered = query.LeastRoles(rc.initial, name.Kind(), permissions, func(iam.RoleName) bool { return true })
		}
		rc.choices[key] = found
	}
	return found
}
