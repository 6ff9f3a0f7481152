package backend_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"terraform-provider-hierarchy/internal/enginetest"
)

// This is the rules again, written from their description in the plainest way
// and sharing no code or type with the engine. Each method makes its change
// and returns true, or changes nothing and returns false.

var naiveRoles = map[string]string{
	"folderAdmin": "policy.get folders.get folders.create folders.list folders.move folders.update folders.delete folders.undelete folders.getIamPolicy " +
		"folders.setIamPolicy projects.get projects.list projects.move projects.getIamPolicy projects.setIamPolicy",
	"folderIamAdmin":     "folders.get folders.getIamPolicy folders.setIamPolicy",
	"folderCreator":      "policy.get folders.get folders.list folders.create projects.get projects.list",
	"folderEditor":       "policy.get folders.get folders.list folders.update folders.delete folders.undelete folders.getIamPolicy projects.get projects.list",
	"folderMover":        "folders.move projects.move",
	"folderViewer":       "policy.get folders.get folders.list projects.get projects.list",
	"projectCreator":     "organizations.get projects.create",
	"projectMover":       "projects.get projects.move",
	"projectDeleter":     "projects.delete",
	"projectIamAdmin":    "projects.get projects.getIamPolicy projects.setIamPolicy",
	"organizationViewer": "organizations.get",
	"organizationAdmin": "organizations.get organizations.getIamPolicy organizations.setIamPolicy folders.get folders.list folders.getIamPolicy folders.setIamPolicy " +
		"projects.get projects.list projects.getIamPolicy projects.setIamPolicy policy.get",
	"organizationRoleAdmin": "roles.get roles.list roles.create roles.update roles.delete roles.undelete organizations.get organizations.getIamPolicy " +
		"projects.get projects.list projects.getIamPolicy",
	"browser": "organizations.get folders.get folders.list projects.get projects.list projects.getIamPolicy",
	"viewer":  "projects.get projects.list projects.getIamPolicy policy.get roles.get roles.list",
	"editor":  "projects.get projects.list projects.getIamPolicy policy.get roles.get roles.list projects.update projects.move",
	"owner": "projects.get projects.list projects.getIamPolicy policy.get roles.get roles.list projects.update projects.move " +
		"projects.delete projects.undelete projects.setIamPolicy roles.create roles.update roles.delete roles.undelete",
	"networkAdmin": "projects.get projects.list",
}

const (
	always       = ""
	untilDay20   = "until day 20"
	viewersOnly  = "viewers only"
	onProjects   = "on projects"
	tagged       = "tagged"
	anyRoleAtAll = "*"
)

type naiveGrant struct{ role, member, when string }

type naiveNode struct {
	parent, display string
	deletedAt       time.Time
	grants          []naiveGrant
}

type naiveRole struct {
	permissions       []string
	disabled, deleted bool
}

type naive struct {
	now    time.Time
	nodes  map[string]*naiveNode
	groups map[[2]string][]string
	roles  map[string]naiveRole
}

func kindOf(name string) string { return strings.Split(name, "/")[0] }

func (m *naive) active(name string) bool {
	return m.nodes[name] != nil && m.nodes[name].deletedAt.IsZero()
}

func (m *naive) present(name string) bool {
	return m.active(name) || m.nodes[name] != nil && m.now.Sub(m.nodes[name].deletedAt) < 30*24*time.Hour
}

func (m *naive) lineage(name string) (names []string) {
	for ; name != ""; name = m.nodes[name].parent {
		names = append(names, name)
	}
	return names
}

func (m *naive) organization(name string) string {
	if top := m.lineage(name)[len(m.lineage(name))-1]; kindOf(top) == "organizations" {
		return top
	}
	return ""
}

func (m *naive) inGroup(organization, who, group string) bool {
	return slices.ContainsFunc(m.groups[[2]string{organization, group}], func(member string) bool {
		return member == who || m.inGroup(organization, who, member)
	})
}

func (m *naive) gives(role, permission string) bool {
	if custom, ok := m.roles[role]; ok {
		return !custom.disabled && !custom.deleted && slices.Contains(custom.permissions, permission)
	}
	return slices.Contains(strings.Fields(naiveRoles[role]), permission)
}

func (m *naive) names(organization, who string, g naiveGrant) bool {
	return g.member == who || g.member == "allUsers" || m.inGroup(organization, who, g.member) ||
		strings.HasPrefix(who, "user:") && g.member == "domain:"+strings.Split(who, "@")[1]
}

func (m *naive) can(who, permission, name string, modified ...string) bool {
	for _, at := range m.lineage(name) {
		for _, g := range m.nodes[at].grants {
			applies := g.when == always || g.when == untilDay20 && m.now.Before(enginetest.Epoch.AddDate(0, 0, 20)) ||
				g.when == onProjects && kindOf(name) == "projects" && strings.HasPrefix(string(fullPermission(permission)), "resourcemanager.") ||
				g.when == viewersOnly && !slices.ContainsFunc(modified, func(role string) bool { return role != "viewer" && role != "folderViewer" })
			if m.names(m.organization(name), who, g) && applies && m.gives(g.role, permission) {
				return true
			}
		}
	}
	return false
}

func (m *naive) administers(organization string, g naiveGrant) bool {
	somebody := !strings.HasPrefix(g.member, "group:") || slices.ContainsFunc(modelPrincipals, func(who string) bool { return m.inGroup(organization, who, g.member) })
	return somebody && g.when == always && m.gives(g.role, "organizations.setIamPolicy")
}

func (m *naive) orphaned(name string) bool {
	return kindOf(name) == "organizations" && !slices.ContainsFunc(m.nodes[name].grants, func(g naiveGrant) bool { return m.administers(name, g) })
}

func (m *naive) children(parent, kind string) (names []string) {
	for name, node := range m.nodes {
		if node.parent == parent && m.active(name) && (kind == "" || kindOf(name) == kind) {
			names = append(names, name)
		}
	}
	return names
}

func (m *naive) height(folder string) int {
	tallest := 0
	for _, child := range m.children(folder, "folders") {
		tallest = max(tallest, m.height(child))
	}
	return tallest + 1
}

func (m *naive) nameFree(parent, kind, display, except string) bool {
	return !slices.ContainsFunc(m.children(parent, kind), func(name string) bool { return name != except && m.nodes[name].display == display })
}

func (m *naive) container(name string) bool { return m.active(name) && kindOf(name) != "projects" }

func (m *naive) add(name, parent, display, creator string, roles ...string) bool {
	m.nodes[name] = &naiveNode{parent: parent, display: display}
	for _, role := range roles {
		m.nodes[name].grants = append(m.nodes[name].grants, naiveGrant{role, creator, always})
	}
	return true
}

// createOrganization and createFolder are told the name that the engine chose, which must be a new one.
func (m *naive) createOrganization(who, domain, name string) bool {
	return m.nameFree("", "organizations", domain, "") && m.nodes[name] == nil &&
		m.add(name, "", domain, who, "organizationAdmin", "folderAdmin", "projectCreator", "organizationRoleAdmin")
}

func (m *naive) createFolder(who, parent, display string, restore bool, roles []string, name string) bool {
	if !m.container(parent) || len(m.lineage(parent)) > 10 || !m.nameFree(parent, "folders", display, "") {
		return false
	}
	last := ""
	for other, node := range m.nodes {
		if restore && kindOf(other) == "folders" && node.parent == parent && node.display == display && m.present(other) &&
			(last == "" || node.deletedAt.After(m.nodes[last].deletedAt)) {
			last = other
		}
	}
	if last == "" {
		return m.can(who, "folders.create", parent) && m.nodes[name] == nil && m.add(name, parent, display, who, roles...)
	}
	if m.can(who, "folders.undelete", last) {
		m.nodes[last].deletedAt = time.Time{}
	}
	return m.active(last)
}

func (m *naive) updateFolder(who, name, parent, display string) bool {
	node := m.nodes[name]
	if !m.active(name) || !m.container(parent) || !m.nameFree(parent, "folders", display, name) || display != node.display && !m.can(who, "folders.update", name) {
		return false
	}
	if parent != node.parent && (slices.Contains(m.lineage(parent), name) || m.organization(parent) != m.organization(name) ||
		len(m.lineage(parent))-1+m.height(name) > 10 || !m.can(who, "folders.move", parent) || !m.can(who, "folders.move", node.parent)) {
		return false
	}
	node.parent, node.display = parent, display
	return true
}

func (m *naive) mayMoveProject(who, name, parent string) bool {
	switch from := m.nodes[name].parent; {
	case from == parent:
		return true
	case !m.container(parent) || !m.can(who, "projects.update", name):
		return false
	case from != "":
		return m.organization(from) == m.organization(parent) && m.can(who, "projects.move", from) && m.can(who, "projects.move", parent)
	case kindOf(parent) == "organizations":
		return m.can(who, "projects.create", parent)
	default:
		return m.can(who, "projects.move", parent)
	}
}

func (m *naive) createProject(who, name, parent string, restore bool) bool {
	node := m.nodes[name]
	if node == nil {
		return (parent == "" || m.container(parent) && m.can(who, "projects.create", parent)) && m.add(name, parent, "", who, "owner")
	}
	if !restore || m.active(name) || !m.present(name) || node.parent != "" && !m.active(node.parent) ||
		!m.can(who, "projects.undelete", name) || !m.mayMoveProject(who, name, parent) {
		return false
	}
	node.parent, node.deletedAt = parent, time.Time{}
	return true
}

func (m *naive) moveProject(who, name, parent string) bool {
	if !m.active(name) || !m.mayMoveProject(who, name, parent) {
		return false
	}
	m.nodes[name].parent = parent
	return true
}

func (m *naive) remove(who, name string) bool {
	switch {
	case !m.active(name):
		return true
	case len(m.children(name, "")) > 0:
		return false
	case kindOf(name) != "organizations":
		if m.can(who, kindOf(name)+".delete", name) {
			m.nodes[name].deletedAt = m.now
		}
		return !m.active(name)
	case !m.can(who, "organizations.setIamPolicy", name, anyRoleAtAll):
		return false
	}
	inside := slices.DeleteFunc(slices.Collect(maps.Keys(m.nodes)), func(other string) bool { return m.organization(other) != name })
	for _, other := range inside {
		delete(m.nodes, other)
		maps.DeleteFunc(m.roles, func(role string, _ naiveRole) bool { return strings.HasPrefix(role, other+"/roles/") })
	}
	return true
}

func (m *naive) grantable(name string, g naiveGrant) bool {
	kind := kindOf(name)
	if owner, _, custom := strings.Cut(g.role, "/roles/"); custom {
		role, defined := m.roles[g.role]
		bound := slices.ContainsFunc(m.nodes[name].grants, func(other naiveGrant) bool { return other.role == g.role })
		if !slices.Contains(m.lineage(name), owner) || (!defined || role.deleted) && !bound {
			return false
		}
	}
	switch {
	case g.role == "owner" && strings.HasPrefix(g.member, "domain:"):
		return false
	case kind != "organizations" && (g.role == "organizationViewer" || g.role == "organizationRoleAdmin"):
		return false
	case kind == "projects" && (strings.HasPrefix(g.role, "folder") || g.role == "projectCreator" || g.member == "allUsers"):
		return false
	default:
		return g.when == always || !slices.Contains([]string{"owner", "editor", "viewer"}, g.role) && g.member != "allUsers"
	}
}

// setGrants replaces the grants that owns accepts with wanted.
func (m *naive) setGrants(who, name string, owns func(naiveGrant) bool, wanted []naiveGrant, destroy bool) bool {
	if !m.active(name) {
		return destroy
	}
	node := m.nodes[name]
	before := node.grants
	var modified []string
	var after, removed []naiveGrant
	for _, g := range before {
		if owns(g) && !slices.Contains(wanted, g) {
			modified, removed = append(modified, g.role), append(removed, g)
		} else {
			after = append(after, g)
		}
	}
	for _, g := range wanted {
		if slices.Contains(after, g) {
			continue
		}
		if !m.grantable(name, g) {
			return false
		}
		modified, after = append(modified, g.role), append(after, g)
	}
	if !m.can(who, kindOf(name)+".setIamPolicy", name, modified...) {
		return false
	}
	if node.grants = after; !m.orphaned(name) {
		return true
	}
	if node.grants = before; destroy {
		node.grants = append(after, m.lastAdministrator(who, name, removed))
	}
	return destroy
}

// lastAdministrator picks the one grant that stays: the caller's own, else one that includes the caller, else any.
func (m *naive) lastAdministrator(who, organization string, removed []naiveGrant) naiveGrant {
	order := func(g naiveGrant) string {
		return fmt.Sprint(!m.administers(organization, g), g.member != who, !m.names(organization, who, g), fullRole(g.role), " ", g.member)
	}
	return slices.MinFunc(removed, func(a, b naiveGrant) int { return strings.Compare(order(a), order(b)) })
}

func (m *naive) setGroup(who, organization, group string, members []string, destroy bool) bool {
	key := [2]string{organization, group}
	before, existed := m.groups[key]
	if destroy && (!existed || !m.active(organization)) {
		return true
	}
	if !m.active(organization) || !m.can(who, "organizations.setIamPolicy", organization, anyRoleAtAll) ||
		slices.ContainsFunc(members, func(member string) bool { return member == group || m.inGroup(organization, group, member) }) {
		return false
	}
	if m.groups[key] = members; destroy {
		delete(m.groups, key)
	}
	if m.orphaned(organization) {
		m.groups[key] = before
		return destroy
	}
	return true
}

func aboveProjects(permission string) bool {
	return strings.HasPrefix(permission, "folders.") || strings.HasPrefix(permission, "organizations.") || permission == "projects.list" || permission == "projects.create"
}

func (m *naive) setRole(who, parent, name string, next naiveRole) bool {
	before, existed := m.roles[name]
	live, same := existed && !before.deleted, before.disabled == next.disabled && slices.Equal(before.permissions, next.permissions)
	var needs []string
	switch {
	case next.deleted && (!live || !m.active(parent)):
		return true
	case !m.active(parent):
		return false
	case !next.deleted && kindOf(parent) == "projects" && slices.ContainsFunc(next.permissions, aboveProjects):
		return false
	case next.deleted:
		needs, next.permissions, next.disabled = []string{"roles.delete"}, before.permissions, before.disabled
	case !existed:
		needs = []string{"roles.create"}
	case !live:
		needs = []string{"roles.undelete"}
	}
	if existed && !next.deleted && !same {
		needs = append(needs, "roles.update")
	}
	if slices.ContainsFunc(needs, func(permission string) bool { return !m.can(who, permission, parent) }) {
		return false
	}
	if m.roles[name] = next; m.orphaned(parent) {
		m.roles[name] = before
		return next.deleted
	}
	return true
}
