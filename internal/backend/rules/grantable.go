package rules

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/suggest"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// requireGrantable checks what a change adds. What a policy already holds may
// stay, even if it was loaded and could not be granted here.
func (j *judgement) requireGrantable(at *access.Node, part *PolicyPart, added []iam.Grant) {
	adding := iam.NewPolicy(added...)
	checked := map[iam.RoleName]bool{}
	for _, binding := range part.Bindings {
		members := adding.Members(binding.BindingKey)
		if len(members) == 0 && len(at.Policy().Members(binding.BindingKey)) > 0 {
			continue
		}
		if !checked[binding.Role] && !isUnknown(j.Caller, binding.Role) {
			checked[binding.Role] = true
			j.requireBindableRole(at, binding.Role)
		}
		conditional := !binding.Condition.IsZero() && (!j.Planned || binding.Condition != iam.UnknownCondition())
		if conditional && j.valid(FieldCondition, binding.Condition.CheckNew()) && binding.Role.IsPrimitive() {
			j.Refuse(Invalid, FieldCondition, string(binding.Role)+" takes no condition",
				"Owner, Editor and Viewer cannot be granted under a condition. Use a predefined or custom role.")
		}
		for _, member := range members {
			j.requireGrantableMember(at, binding.Role, member, conditional)
		}
	}
}

func (j *judgement) requireGrantableMember(at *access.Node, role iam.RoleName, member iam.Member, conditional bool) {
	if isUnknown(j.Caller, member) {
		return
	}
	canonical, err := iam.ParseMember(string(member))
	if err == nil && canonical != member {
		err = fmt.Errorf("%s is not in canonical form", iam.Quote(member))
	}
	switch unsupported := member.CheckNew(); {
	case !j.valid(FieldMembers, err):
	case !member.Grantable():
		j.Refuse(Invalid, FieldMembers, string(member)+" cannot be granted a role",
			"Google writes %q members itself. One that was loaded can stay, but none can be added.", member.Kind())
	case unsupported != nil:
		j.Refuse(Invalid, FieldMembers, string(member)+" cannot be granted a role", "%s", Sentence(unsupported))
	case role == iam.Owner && member.Kind() == iam.Domain:
		j.Refuse(Invalid, FieldMembers, string(member)+" cannot be granted "+string(role), "A whole domain cannot be an owner. Name a group instead.")
	case member.IsPublic() && at.Name.Kind() == tree.Project:
		j.Refuse(Invalid, FieldMembers, string(member)+" cannot be granted a role on a project",
			"%s is not allowed in the policy of a project such as %s. Name a group or a domain instead.", member, at.Name)
	case member.IsPublic() && conditional:
		j.Refuse(Invalid, FieldMembers, string(member)+" takes no condition",
			"%s cannot be granted a role under a condition. Name a group or a domain instead.", member)
	}
}

// GrantableOn says why a predefined role cannot be granted on a kind of node.
func GrantableOn(role iam.RoleName, kind tree.Kind) error {
	organizationOnly := []iam.RoleName{iam.OrganizationViewer, iam.OrganizationRoleAdmin}
	aboveProjects := []iam.RoleName{
		iam.FolderAdmin, iam.FolderIamAdmin, iam.FolderCreator, iam.FolderEditor, iam.FolderMover, iam.FolderViewer, iam.ProjectCreator,
	}
	switch {
	case kind == "" || kind == tree.Organization:
		return nil
	case slices.Contains(organizationOnly, role):
		return fmt.Errorf("%s can be granted only on an organization, not on a %s", role, kind)
	case kind == tree.Project && slices.Contains(aboveProjects, role):
		return fmt.Errorf("%s cannot be granted on a project; grant it on a folder or the organization", role)
	default:
		return nil
	}
}

func (j *judgement) requireBindableRole(at *access.Node, role iam.RoleName) {
	if _, err := iam.ParseRoleName(string(role)); !j.valid(FieldRole, err) {
		return
	}
	summary := fmt.Sprintf("%s cannot be granted on %s", role, at.Name)
	defined := j.Role(role)
	alreadyBound := slices.ContainsFunc(at.Policy().Grants(), func(grant iam.Grant) bool { return grant.Role == role })
	switch err := GrantableOn(role, at.Name.Kind()); {
	case err != nil:
		j.Refuse(BadRole, FieldRole, summary, "%s.", err)
	case role.IsCustom() && !at.AncestorsUnknown() && !at.Within(defined.Parent):
		j.Refuse(OtherOrganization, FieldRole, summary,
			"A custom role can be granted only on its parent, here %s, and below it. %s is not.", defined.Parent, at)
	case defined.Role != nil && !defined.Deleted, alreadyBound:
	case role.IsCustom() && j.Planned && j.Role(unnamedRole).Defined():
	case defined.Role != nil:
		j.Refuse(UndefinedRole, FieldRole, summary, "The role %s is deleted.", role).Details = RoleDeleted{role}
	case role.IsCustom():
		j.Refuse(UndefinedRole, FieldRole, summary, "There is no custom role %s.%s",
			role, suggest.DidYouMean(j.customRoleLike(at, role))).Details = RoleMissing{role}
	default:
		j.judgeUndefinedRole(at, role)
	}
}

// judgeUndefinedRole lets through what may be one of Google's many predefined roles.
func (j *judgement) judgeUndefinedRole(at *access.Node, role iam.RoleName) {
	summary := string(role) + " is not a role"
	legacy := slices.Contains([]iam.RoleName{"roles/admin", "roles/writer", "roles/reader"}, role)
	meant, typo := iam.BuiltinLike(role)
	if !legacy && !strings.Contains(role.ID(), ".") {
		if custom, ok := j.customRoleLike(at, role); ok {
			meant, typo = custom, true
		}
		j.Refuse(BadRole, FieldRole, summary,
			"%s has no service part.%s A predefined role is roles/SERVICE.NAME, and a custom role is organizations/N/roles/%s or projects/PROJECT_ID/roles/%[3]s.",
			role, suggest.DidYouMean(meant, typo), role.ID())
		return
	}
	complete := j.CatalogComplete()
	if !typo {
		// Real roles lie close together, so in a partial catalogue only a difference in case is a mistake.
		meant, typo = suggest.Nearest(role, j.RoleNames(""), map[bool]int{true: len(role)}[complete])
	}
	if typo || complete {
		j.Refuse(BadRole, FieldRole, summary, "There is no predefined role %s.%s", role, suggest.DidYouMean(meant, typo))
	} else if j.Planned {
		j.warn(Caution, FieldRole, string(role)+" grants nothing here", "The store has no definition of it. Add one with the load command.").Details = RoleNotLoaded{role}
	}
}

// customRoleLike finds a custom role with a similar id that could be granted at a node.
func (j *judgement) customRoleLike(at *access.Node, role iam.RoleName) (iam.RoleName, bool) {
	for _, owner := range at.Ancestry() {
		if meant, ok := suggest.Nearest(owner.Role(role.ID()), j.RoleNames(owner), suggest.TypoDistance); ok {
			return meant, true
		}
	}
	return "", false
}
