package provider_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// item is a resource of a generated configuration.
type item struct {
	kind, label string
	byBob       bool
	// on is the parent or the target. It may come later in the list if it exists already.
	on *item
	// role is a built-in role unless custom is set.
	role, name, when string
	custom           *item
	members          []string
	permissions      []string
	hidden, narrowed bool
}

func (i *item) address() string {
	if i.isGrant() {
		return fmt.Sprintf("hierarchy_%s_iam_%s.%s", i.on.kind, i.kind, i.label)
	}
	return "hierarchy_" + i.kind + "." + i.label
}

func (i *item) isGrant() bool { return i.kind == "member" || i.kind == "binding" || i.kind == "policy" }

// history generates the versions of a configuration. Each resource depends on
// the one before, and the first on a value that changes with every version, so
// Terraform applies all the destroys and then the rest in order.
type history struct {
	*rand.Rand
	w       *workspace
	items   []*item
	applied []*item
	made    int
	version int
	// freed are the names of this version's removed folders. That a plan will
	// not count on those is in the guide, so they are not used again at once.
	freed []string
	// destroys and unknowns say whether this version has any.
	destroys, unknowns bool
	// unordered is the chance that a block does not depend on the one before it.
	unordered float64
}

func newHistory(random *rand.Rand, w *workspace) *history {
	return &history{Rand: random, w: w, items: []*item{{kind: "organization", label: "o"}}}
}

func (h *history) chance(p float64) bool { return h.Float64() < p }

func pick[T any](h *history, choices ...T) T { return choices[h.IntN(len(choices))] }

// among picks an item of one of the kinds, or nil.
func (h *history) among(items []*item, kinds ...string) *item {
	items = slices.DeleteFunc(slices.Clone(items), func(i *item) bool { return !slices.Contains(kinds, i.kind) || !slices.Contains(h.items, i) })
	if len(items) == 0 {
		return nil
	}
	return pick(h, items...)
}

func (h *history) folderName() string {
	for {
		if name := fmt.Sprint("Name ", h.IntN(14)); !slices.Contains(h.freed, name) {
			return name
		}
	}
}

func (h *history) someMembers() (members []string) {
	for who, p := range []float64{0.6, 0.5, 0.3, 0.2} {
		if h.chance(p) {
			members = append(members, []string{bob, admin, "group:g0@example.com", "group:g1@example.com"}[who])
		}
	}
	return members
}

func (h *history) somePermissions() []string {
	all := strings.Fields("folders.get folders.create folders.update folders.move folders.delete folders.getIamPolicy folders.setIamPolicy " +
		"projects.get projects.create projects.update projects.move projects.getIamPolicy projects.setIamPolicy")
	chosen := []string{"storage.objects.get"}
	for _, short := range all {
		if h.chance(0.7) {
			chosen = append(chosen, permission(short))
		}
	}
	return chosen
}

func (h *history) someCondition() string {
	return pick(h, "", "", "", "", "", "request.time < timestamp('2999-01-01T00:00:00Z')", "request.time < timestamp('2001-01-01T00:00:00Z')",
		"resource.matchTag('1/a', 'b')", strings.Replace(onlyViewer, "]).hasOnly([", "]).hasOnly(['roles/resourcemanager.folderMover', ", 1))
}

// chooseRole gives a grant a role that no other resource owns there, and reports whether it could.
func (h *history) chooseRole(grant *item, before []*item) bool {
	roles := []string{"roles/owner", "roles/viewer", "projectMover", "projectIamAdmin"}
	if grant.on.kind != "project" {
		roles = append(roles, "folderAdmin", "folderAdmin", "folderCreator", "folderMover", "folderEditor", "projectCreator", "organizationAdmin")
	}
	role, custom := pick(h, roles...), (*item)(nil)
	if h.chance(0.2) {
		if custom = h.among(before, "custom_role"); custom != nil {
			role = custom.label
		}
	}
	// Those of the last version count too: that one alias may not take over from another is a rule of plans alone.
	if slices.ContainsFunc(slices.Concat(h.items, h.applied), func(other *item) bool {
		return other.isGrant() && other.on == grant.on && (other.role == role || other != grant && (other.kind == "policy" || grant.kind == "policy"))
	}) || strings.HasPrefix(role, "roles/") && grant.when != "" {
		return false
	}
	grant.role, grant.custom = role, custom
	return true
}

func (h *history) add() {
	at := len(h.items)
	if h.chance(0.3) {
		at = 1 + h.IntN(len(h.items))
	}
	before := h.items[:at]
	h.made++
	i := &item{
		kind:  pick(h, "folder", "folder", "folder", "project", "project", "member", "member", "binding", "binding", "policy", "group", "custom_role"),
		label: fmt.Sprint("item", h.made), on: h.items[0], members: h.someMembers(), narrowed: h.chance(0.1),
	}
	// Bob acts mostly once he has been given something.
	i.byBob = h.chance(0.01) || h.chance(min(0.6, 0.15*float64(h.version))) && slices.ContainsFunc(before, func(g *item) bool { return g.isGrant() && slices.Contains(g.members, bob) })
	switch i.kind {
	case "folder", "project":
		i.on, i.name = h.among(before, "organization", "folder"), h.folderName()
	case "group":
		if i.name, i.byBob = pick(h, "g0", "g1"), i.byBob && h.chance(0.3); slices.ContainsFunc(slices.Concat(h.items, h.applied), func(g *item) bool { return g.name == i.name }) {
			return
		}
		i.members = slices.DeleteFunc(i.members, func(m string) bool { return strings.Contains(m, i.name) })
	case "custom_role":
		i.permissions, i.byBob = h.somePermissions(), i.byBob && h.chance(0.3)
	default:
		i.on, i.when, i.hidden = h.among(before, "organization", "folder", "project"), h.someCondition(), h.chance(0.05)
		if i.kind == "member" {
			i.members = []string{pick(h, bob, bob, bob, "group:g0@example.com")}
		}
		if i.kind == "policy" && i.on.kind == "organization" && h.chance(0.8) || !h.chooseRole(i, before) {
			return
		}
	}
	h.items = slices.Insert(h.items, at, i)
}

// remove takes out an item, and all that refers to it.
func (h *history) remove(gone *item) {
	h.items = slices.DeleteFunc(h.items, func(i *item) bool { return i == gone })
	h.destroys = true
	for _, i := range slices.Clone(h.items) {
		if i.on == gone || i.custom == gone {
			h.remove(i)
		}
	}
}

func (h *history) edit() {
	at := h.IntN(len(h.items))
	switch i := h.items[at]; {
	case i.kind == "organization":
	case h.chance(0.15):
		i.byBob = !i.byBob
	case i.kind == "folder" && h.chance(0.4):
		i.name = h.folderName()
	case i.kind == "folder", i.kind == "project":
		i.on, i.byBob = h.among(slices.Concat(h.items[:at], h.applied), "organization", "folder"), h.chance(0.2)
	case i.kind == "custom_role":
		i.permissions = h.somePermissions()
	case i.kind != "group" && h.chance(0.3):
		h.destroys = h.chooseRole(i, h.items[:at]) && i.kind != "policy" || h.destroys
	case i.kind != "group" && !strings.HasPrefix(i.role, "roles/") && h.chance(0.4):
		i.when = h.someCondition()
	case i.kind != "member":
		i.members = h.someMembers()
	}
}

// next returns the blocks of the next version.
func (h *history) next() []string {
	h.version++
	h.applied, h.freed, h.destroys, h.unknowns = nil, nil, false, false
	if h.version > 1 {
		h.applied = slices.Clone(h.items)
		if h.chance(0.35) && len(h.items) > 1 {
			h.remove(pick(h, h.items[1:]...))
		}
		for _, i := range h.applied {
			if !slices.Contains(h.items, i) && i.kind == "folder" {
				h.freed = append(h.freed, i.name)
			}
		}
		for range 1 + h.IntN(3) {
			h.edit()
		}
	}
	for range map[bool]int{true: 6 + h.IntN(6), false: h.IntN(3)}[h.version == 1] {
		h.add()
	}
	blocks, previous := []string{unknown("gate", fmt.Sprint(h.version))}, "terraform_data.gate"
	for at, i := range h.items {
		if h.unordered > 0 && h.chance(h.unordered) {
			previous = "terraform_data.gate"
		}
		blocks, previous = append(blocks, h.render(at, after(previous))), i.address()
	}
	return blocks
}

func (h *history) render(at int, more ...string) string {
	i := h.items[at]
	if i.kind == "organization" {
		return block(i.kind, i.label, append(more, `domain = "example.com"`)...)
	}
	on := i.on.address()
	if slices.Index(h.items, i.on) >= at {
		on = h.w.Attribute(on, "name")
	}
	if i.byBob {
		more = append(more, byBob)
	}
	if i.narrowed && (i.kind == "folder" || i.kind == "project") {
		more = append(more, "creator_roles = []")
	}
	members, granted := list(i.members...), i.role
	if i.hidden && i.kind != "member" {
		members, h.unknowns = fmt.Sprintf("terraform_data.gate.output == 0 ? [] : %s", members), true
	}
	if i.custom != nil {
		granted = i.custom.address()
	}
	if i.when != "" && i.kind != "policy" {
		more = append(more, condition("When", i.when))
	}
	switch i.kind {
	case "folder":
		return namedFolder(i.label, i.name, on, more...)
	case "project":
		return project(i.label, on, more...)
	case "group":
		return block(i.kind, i.label, append(more, "org_id = "+nameOf(on), fmt.Sprintf(`email = "%s@example.com"`, i.name), "members = "+members)...)
	case "custom_role":
		return block(i.kind, i.label, append(more, "parent = "+nameOf(on), fmt.Sprintf("role_id = %q", i.label), `title = "T"`, "permissions = "+list(i.permissions...))...)
	case "member":
		return member(i.label, on, granted, i.members[0], more...)
	case "binding":
		return binding(i.label, on, granted, members, more...)
	default:
		return iamBlock("policy", i.label, on, append(more, fmt.Sprintf("bindings = [{ %s, members = %s }]", roleLine(granted), members))...)
	}
}
