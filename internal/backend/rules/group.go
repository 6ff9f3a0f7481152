package rules

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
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
func (j *judgement) requireGroupAdministrator(organization *access.Node, group iam.Member) {
	j.result.Scope = organization.Organization()
	j.requireFor(iam.GrantChange{AnyRole: true}, FieldTarget, iam.OrganizationsSetIamPolicy, organization, "change "+string(group))
}

func (c PutGroup) judge(j *judgement) {
	organization := j.Find(FieldTarget, c.Group.Organization, tree.Organization)
	next := &tree.Group{GroupName: c.Group.GroupName, Members: iam.SortedSet(c.Group.Members)}
	j.requireGroupAdministrator(organization, next.Member)
	for _, member := range next.Members {
		if _, err := iam.ParseGroupMember(string(member)); !isUnknown(j.Caller, member) {
			j.valid(FieldMembers, err)
		}
	}
	if isUnknown(j.Caller, next.Organization) || isUnknown(j.Caller, next.Member) {
		// It may turn out to be any bound group, so its members might gain anything.
		anything := iam.Binding{BindingKey: iam.BindingKey{Role: iam.UnknownRole}, Members: next.Members}
		j.result.Writes.Policies = []store.PolicyEdit{{Resource: tree.Unknown, Add: anything.Grants()}}
		return
	}
	if _, err := iam.ParseGroupEmail(next.Member.Value()); !j.valid(FieldID, err) {
		return
	}
	j.needsToManage(organization.Name, iam.OrganizationsGet, iam.OrganizationsSetIamPolicy)
	current := j.Group(next.GroupName)
	switch {
	case c.New && current != nil:
		j.refuseTaken(FieldID, string(next.Member)+" already exists", fmt.Sprintf("%s already declares %s.", organization, next.Member), Object{Group: next.GroupName})
		return
	case !c.New && current == nil:
		j.RefuseMissing(FieldID, string(next.Member))
		return
	case current != nil && slices.Equal(current.Members, next.Members), !j.requireNoCycle(next):
		return
	}
	j.result.Writes.Groups = []*tree.Group{next}
	if c.New {
		j.result.Log("group.create", organization.Name, nil, next)
		return
	}
	j.result.Log("group.update", organization.Name, current, next)
	if left := slices.DeleteFunc(slices.Clone(current.Members), func(m iam.Member) bool {
		_, stays := slices.BinarySearch(next.Members, m)
		return stays
	}); len(left) > 0 {
		j.result.MayLoseAccess = &Audience{Under: organization.Name, Members: left}
		j.requireAdministrator(FieldMembers, organization)
	}
}

func (j *judgement) requireNoCycle(group *tree.Group) bool {
	above := j.Identity(group.Organization, group.Member)
	for _, member := range group.Members {
		if member.Kind() == iam.Group && above.Includes(member) {
			chain := slices.Concat([]iam.Member{group.Member}, above.GroupsTo(member), []iam.Member{group.Member})
			slices.Reverse(chain)
			j.Refuse(Cycle, FieldMembers, string(group.Member)+" would contain itself",
				"Groups cannot form a cycle. Each of these would contain the next:%s", Bullets(iam.Strings(chain)))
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
	organization, current := j.Resolve(c.Name.Organization), j.Group(c.Name)
	if organization == nil || current == nil {
		return
	}
	j.requireGroupAdministrator(organization, c.Name.Member)
	j.result.Writes.ErasedGroups = []tree.GroupName{c.Name}
	if j.losesLastAdministrator(organization) {
		j.keepWhole()
		j.warnKept(organization, string(c.Name.Member), "")
		return
	}
	j.result.MayLoseAccess = &Audience{Under: organization.Name, Members: []iam.Member{c.Name.Member}}
	j.result.Log("group.delete", organization.Name, current, nil)
}
