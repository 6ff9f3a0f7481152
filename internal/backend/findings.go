package backend

import (
	"cmp"
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Rule is a piece of Google's advice on granting access.
type Rule string

// The rules.
const (
	PrimitiveRole          Rule = "primitive_role"
	DirectUserGrant        Rule = "direct_user_grant"
	UnpairedGetList        Rule = "unpaired_get_list"
	FoldersWithoutProjects Rule = "folders_without_projects"
	CanSetIamPolicy        Rule = "can_set_iam_policy"
	RedundantGrant         Rule = "redundant_grant"
	CreatorDefault         Rule = "creator_default"
)

// Finding is a grant or a custom role that goes against a rule.
type Finding struct {
	Rule     Rule
	Resource tree.Name
	Role     iam.RoleName
	// Member is empty for a finding about a role's definition.
	Member  iam.Member
	Message string
}

// Review is the findings of a subtree.
type Review struct {
	// Findings are ordered by resource, rule, role and member.
	Findings []Finding
	// Unread lists the nodes whose policy or custom roles the asker may not read.
	Unread []tree.Name
}

// Review checks the active nodes under a root. It takes getIamPolicy on the root.
func (v *View) Review(asker iam.Member, root tree.Name) (Review, error) {
	q := v.asked(asker)
	top := q.locate(FieldTarget, root)
	q.requirePolicyRead(FieldTarget, top, "review its grants")
	if err := q.result(); err != nil {
		return Review{}, err
	}
	var review Review
	v.descend(top.Node, func(node *tree.Node) bool {
		at := v.place(node.Name)
		if at == nil || at.State != tree.Active {
			return false
		}
		readsPolicy := v.answerable(asker, at.Name.Kind().Permission("getIamPolicy"), at)
		if readsPolicy {
			review.Findings = append(review.Findings, v.grantFindings(at)...)
		}
		roles := v.roleNames(at.Name)
		if len(roles) > 0 && !v.answerable(asker, iam.RolesGet, at) {
			roles, readsPolicy = nil, false
		}
		for _, role := range roles {
			review.Findings = append(review.Findings, roleCautions(v.role(role).Role)...)
		}
		if !readsPolicy {
			review.Unread = append(review.Unread, at.Name)
		}
		return true
	})
	slices.SortStableFunc(review.Findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Resource, b.Resource), cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Role, b.Role), cmp.Compare(a.Member, b.Member))
	})
	review.Findings = slices.Compact(review.Findings)
	return review, v.err
}

func (v *View) grantFindings(at *place) []Finding {
	var findings []Finding
	for _, grant := range at.policy.Grants() {
		report := func(rule Rule, text string, arguments ...any) {
			if !grant.Uncertain() {
				findings = append(findings, Finding{rule, at.Name, grant.Role, grant.Member, fmt.Sprintf(text, arguments...)})
			}
		}
		if grant.Role.IsPrimitive() {
			report(PrimitiveRole, "%s holds the primitive role %s. Prefer a predefined or custom role with only what is needed.", grant.Member, grant.Role)
		}
		if grant.Member.Kind() == iam.User {
			report(DirectUserGrant, "%s is granted %s directly. Prefer a group, so that access follows membership.", grant.Member, grant.Role)
		}
		if from := v.inheritedFrom(at, &grant); from != nil {
			report(RedundantGrant, "%s already inherits %s from %s.", grant.Member, grant.Role, from.Name)
		}
		if grant.CreatorDefault {
			report(CreatorDefault, "%s still holds %s for having created %s.", grant.Member, grant.Role, at.Name)
		}
	}
	return findings
}

// roleCautions applies the rules for a custom role's definition.
func roleCautions(role *iam.Role) []Finding {
	if role == nil {
		return nil
	}
	var findings []Finding
	report := func(rule Rule, text string, permissions []iam.Permission) {
		if len(permissions) > 0 {
			findings = append(findings, Finding{rule, tree.RoleParent(role.Name), role.Name, "", fmt.Sprintf(text, role.Name, iam.Join(permissions))})
		}
	}
	folders, projects := iam.PermissionSet{iam.FoldersGet, iam.FoldersList}, iam.PermissionSet{iam.ProjectsGet, iam.ProjectsList}
	var unpaired []iam.Permission
	for _, pair := range []iam.PermissionSet{folders, projects} {
		if missing := pair.Without(role.Permissions); len(missing) == 1 {
			unpaired = append(unpaired, missing...)
		}
	}
	report(UnpairedGetList, "%s lacks %s. Get and list should be granted as a pair.", unpaired)
	if len(folders.Without(role.Permissions)) == 0 {
		report(FoldersWithoutProjects, "%s can browse folders but not the projects in them: it lacks %s.", projects.Without(role.Permissions))
	}
	setters := iam.NewPermissionSet(iam.OrganizationsSetIamPolicy, iam.FoldersSetIamPolicy, iam.ProjectsSetIamPolicy)
	report(CanSetIamPolicy, "%s holds %s, with which its holders can grant themselves any other permission.", setters.Without(setters.Without(role.Permissions)))
	return findings
}
