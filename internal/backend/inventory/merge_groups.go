package inventory

import (
	"cmp"
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// organizationsOfGroups are all that are known, unless one was named: a group at Google has the same members everywhere.
func (m *merger) organizationsOfGroups() ([]tree.Name, error) {
	if len(m.groups) == 0 {
		return nil, nil
	}
	var names []tree.Name
	for _, root := range m.ActiveChildren("") {
		names = append(names, root.Name)
	}
	for _, said := range m.nodes {
		names = append(names, said.Name)
	}
	names = slices.DeleteFunc(iam.SortedSet(names), func(name tree.Name) bool {
		return name.Kind() != tree.Organization || m.organization != "" && name != m.organization
	})
	if len(names) == 0 {
		return nil, fmt.Errorf("%s: groups are kept with an organization, and there is no %s in the store or the files; load that too",
			m.groups[0].at, cmp.Or(string(m.organization), "organization"))
	}
	return names, nil
}

// storeGroups replaces the members of each group that the files list.
func (m *merger) storeGroups() error {
	organizations, err := m.organizationsOfGroups()
	if err != nil || len(organizations) == 0 {
		return err
	}
	known := m.knownGroups(organizations)
	for _, said := range m.groups {
		members, guessed := slices.Clone(said.Members), 0
		for _, member := range said.Untyped {
			if known[asGroup(member)] {
				member = asGroup(member)
			} else if member.Kind() == iam.User {
				guessed++
			}
			members = append(members, member)
		}
		if guessed > 0 {
			m.warn("groups have members whose type is not in the files; those not known as groups are taken as users (--view=full or GAM gives the type)", "%s has %d", said.Name, guessed)
		}
		existed, changed := true, false
		for _, organization := range organizations {
			group := &tree.Group{GroupName: tree.GroupName{Organization: organization, Member: said.Name}, Members: iam.SortedSet(members), Partial: said.Partial}
			current := m.Group(group.GroupName)
			if existed = existed && current != nil; current == nil || current.Partial != group.Partial || !slices.Equal(current.Members, group.Members) {
				changed, m.batch.Writes.Groups = true, append(m.batch.Writes.Groups, group)
				m.batch.Log("group.load", organization, current, group)
			}
		}
		m.report.Groups.count(existed, changed)
	}
	for _, organization := range organizations {
		m.retypeMembers(organization)
	}
	return nil
}

// retypeMembers mends the groups of earlier loads that took one of these for a user.
func (m *merger) retypeMembers(organization tree.Name) {
	for _, name := range m.Groups(organization) {
		current := m.Group(tree.GroupName{Organization: organization, Member: name})
		if current == nil || m.listsGroup(name) {
			continue
		}
		mended := &tree.Group{GroupName: current.GroupName, Members: slices.Clone(current.Members), Partial: current.Partial}
		for i, member := range mended.Members {
			if member.Kind() == iam.User && m.listsGroup(asGroup(member)) {
				mended.Members[i] = asGroup(member)
			}
		}
		if mended.Members = iam.SortedSet(mended.Members); !slices.Equal(current.Members, mended.Members) {
			m.batch.Writes.Groups = append(m.batch.Writes.Groups, mended)
			m.batch.Log("group.load", organization, current, mended)
		}
	}
}

func asGroup(member iam.Member) iam.Member { return iam.Member(string(iam.Group) + member.Value()) }

func (m *merger) listsGroup(name iam.Member) bool {
	_, listed := slices.BinarySearchFunc(m.groups, name, func(g *Group, name iam.Member) int { return cmp.Compare(g.Name, name) })
	return listed
}

// knownGroups are the addresses that the files or the store have as groups.
func (m *merger) knownGroups(organizations []tree.Name) map[iam.Member]bool {
	known := map[iam.Member]bool{}
	for _, said := range m.groups {
		known[said.Name] = true
		for _, member := range said.Members {
			known[member] = true
		}
	}
	for _, organization := range organizations {
		for _, group := range m.Groups(organization) {
			known[group] = true
		}
		if top := m.Record(organization); top != nil && slices.ContainsFunc(m.groups, func(g *Group) bool { return g.Untyped != nil }) {
			m.Descend(top, func(node *tree.Node) bool {
				for _, grant := range m.Policy(node.Name).Grants() {
					known[grant.Member] = true
				}
				return true
			})
		}
	}
	return known
}
