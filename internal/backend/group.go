package backend

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// PutGroup declares a group, or sets the members of a declared one.
type PutGroup struct {
	Group tree.Group
	// New is true if the group must not exist yet.
	New bool
}

// requireGroupAdministrator passes no holder who is limited to certain roles:
// joining a group gives whatever that group was granted.
func (j *judgement) requireGroupAdministrator(organization *place, group iam.Member) {
	j.scope = organization.organization
	j.requireFor(alteration{any: true}, FieldTarget, iam.OrganizationsSetIamPolicy, organization, "change "+string(group))
}

func (c PutGroup) judge(j *judgement) {
	organization := j.find(FieldTarget, c.Group.Organization, tree.Organization)
	next := &tree.Group{GroupName: c.Group.GroupName, Members: sortedSet(c.Group.Members)}
	j.requireGroupAdministrator(organization, next.Member)
	for _, member := range next.Members {
		if _, err := iam.ParseGroupMember(string(member)); !unknown(j, member) {
			j.valid(FieldMembers, err)
		}
	}
	if unknown(j, next.Organization) || unknown(j, next.Member) {
		// It may turn out to be any bound group, so its members might gain anything.
		anything := iam.Binding{Slot: iam.Slot{Role: iam.UnknownRole}, Members: next.Members}
		j.writes.Policies = []store.PolicyEdit{{Resource: tree.Unknown, Add: anything.Grants()}}
		return
	}
	if _, err := iam.ParseGroupEmail(next.Member.Value()); !j.valid(FieldID, err) {
		return
	}
	j.maintains(organization.Name, iam.OrganizationsGet, iam.OrganizationsSetIamPolicy)
	current := read(j.View, j.reader.Group, next.GroupName)
	switch {
	case c.New && current != nil:
		j.refuseTaken(FieldID, string(next.Member)+" already exists", fmt.Sprintf("%s already declares %s.", organization, next.Member),
			next.String(), func(bool) Change { return DeleteGroup{Name: next.GroupName} })
		return
	case !c.New && current == nil:
		j.refuseMissing(FieldID, string(next.Member))
		return
	case current != nil && slices.Equal(current.Members, next.Members), !j.requireNoCycle(next):
		return
	}
	j.writes.Groups = []*tree.Group{next}
	if c.New {
		j.log("group.create", organization.Name, nil, next)
		return
	}
	j.log("group.update", organization.Name, current, next)
	if left := slices.DeleteFunc(slices.Clone(current.Members), func(m iam.Member) bool {
		_, stays := slices.BinarySearch(next.Members, m)
		return stays
	}); len(left) > 0 {
		j.narrowing = &narrowing{under: organization.Name, members: left}
		j.requireAdministrator(FieldMembers, organization)
	}
}

func (j *judgement) requireNoCycle(group *tree.Group) bool {
	above := j.identity(group.Organization, group.Member)
	for _, member := range group.Members {
		if member.Kind() == iam.Group && above.includes(member) {
			chain := slices.Concat([]iam.Member{group.Member}, above.groupsTo(member), []iam.Member{group.Member})
			slices.Reverse(chain)
			j.refuse(Cycle, FieldMembers, string(group.Member)+" would contain itself",
				"Groups cannot form a cycle. Each of these would contain the next:%s", bullets(iam.Strings(chain)))
			return false
		}
	}
	return true
}

// DeleteGroup removes a group. Its bindings stay, and stand for nobody.
type DeleteGroup struct {
	Name tree.GroupName
}

func (c DeleteGroup) judge(j *judgement) {
	organization, current := j.place(c.Name.Organization), read(j.View, j.reader.Group, c.Name)
	if organization == nil || current == nil {
		return
	}
	j.requireGroupAdministrator(organization, c.Name.Member)
	j.writes.ErasedGroups = []tree.GroupName{c.Name}
	if j.losesLastAdministrator(organization) {
		j.writes = store.Writes{}
		j.warnKept(organization, string(c.Name.Member), "")
		return
	}
	j.narrowing = &narrowing{under: organization.Name, members: []iam.Member{c.Name.Member}}
	j.log("group.delete", organization.Name, current, nil)
}
