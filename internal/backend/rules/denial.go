package rules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// explainDenial says who lacks what where, what they hold, and what would do.
// Its first paragraph stands alone.
func (c *Check) explainDenial(permission iam.Permission, at *access.Node, alters iam.GrantChange, purpose string) string {
	const mostRolesNamed = 5
	var held []string
	for on, grant := range c.GrantsTo(c.Principal, at) {
		line := fmt.Sprintf("%s on %s", grant.BindingKey(), on.Name)
		if grant.Member != c.Principal {
			line += ", as " + string(grant.Member)
		}
		if c.Granted(grant.Role, on).Has(permission) {
			line += map[iam.Truth]string{
				iam.False:       " (the condition does not allow this)",
				iam.Undecidable: " (the condition cannot be judged for this, so it authorizes nothing)",
			}[grant.Condition.Judge(c.Request(at, alters).For(permission))]
		} else if len(c.Granted(grant.Role, on)) == 0 {
			line += " (the role is undefined, disabled or deleted, and grants nothing)"
		}
		held = append(held, line)
	}
	roles := " none."
	if len(held) > 0 {
		roles = Bullets(held)
	}
	if len(alters.Roles) > 0 {
		purpose += " for " + iam.Join(alters.Roles[:min(len(alters.Roles), mostRolesNamed)])
	}
	if len(alters.Roles) > mostRolesNamed {
		purpose += " and more"
	}
	return fmt.Sprintf("%s lacks %s on %s, which is needed to %s.\n\nRoles held there:%s%s%s",
		c.Principal, permission, at, purpose, roles, c.remedy(permission, at), describeCaveats(c.Caveats(c.Principal, permission, at, c.Request(at, alters))))
}

func describeCaveats(caveats []access.Caveat) string {
	if len(caveats) == 0 {
		return ""
	}
	text := "\n\nThe store cannot tell whether Google would deny this too, and denies what is not shown to be held."
	for _, caveat := range caveats[:min(len(caveats), mostCaveatsNamed)] {
		text += " " + caveat.Message
	}
	if more := len(caveats) - mostCaveatsNamed; more > 0 {
		text += fmt.Sprintf(" The explain command lists %d more.", more)
	}
	return text
}

const mostCaveatsNamed = 3

func (c *Check) remedy(permission iam.Permission, at *access.Node) string {
	roles := c.rolesWith(permission, at)
	if len(roles) == 0 {
		return ""
	}
	where := string(at.Name)
	if at.ParentNode() != nil {
		where += " or an ancestor"
	}
	text := fmt.Sprintf("\n\nThe smallest role that would do is %s, granted on %s.", roles[0].Name, where)
	// The smallest role that can read a folder can also hand out access to it.
	if reader := slices.IndexFunc(roles, onlyReads); reader > 0 {
		text += fmt.Sprintf(" The smallest that changes nothing is %s.", roles[reader].Name)
	}
	return text
}

func onlyReads(role *iam.Role) bool {
	return !slices.ContainsFunc(role.Permissions, func(p iam.Permission) bool { return !p.OnlyReads() })
}

// rolesWith lists the built-in roles that give the permission at a node,
// smallest first, by the store's own definitions of them.
func (c *Check) rolesWith(permission iam.Permission, at *access.Node) []*iam.Role {
	var roles []*iam.Role
	for _, name := range iam.BuiltinNames() {
		// Network Admin looks small only because most of it is not modelled.
		if role := c.Role(name).Role; name != iam.NetworkAdmin && role.Granted().Has(permission) && GrantableOn(name, at.Name.Kind()) == nil {
			roles = append(roles, role)
		}
	}
	// Of two of a size, Project Mover suits a project and Folder Mover a folder.
	mismatch := func(role *iam.Role) int {
		if strings.Contains(string(permission), string(tree.Project)) == strings.Contains(string(role.Name), string(tree.Project)) {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(roles, func(a, b *iam.Role) int {
		return cmp.Or(len(a.Permissions)-len(b.Permissions), mismatch(a)-mismatch(b))
	})
	return roles
}
