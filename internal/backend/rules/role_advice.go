package rules

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Rule is a piece of Google's advice on granting access.
type Rule string

// The rules for a custom role's definition.
const (
	UnpairedGetList        Rule = "unpaired_get_list"
	FoldersWithoutProjects Rule = "folders_without_projects"
	CanSetIamPolicy        Rule = "can_set_iam_policy"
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

// RoleFindings applies the rules for a custom role's definition.
func RoleFindings(role *iam.Role) []Finding {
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
		if missing := pair.Without(role.Permissions); len(missing) == 1 && fitsRole(role, missing[0]) {
			unpaired = append(unpaired, missing...)
		}
	}
	report(UnpairedGetList, "%s lacks %s. Get and list should be granted as a pair.", unpaired)
	if len(folders.Without(role.Permissions)) == 0 && fitsRole(role, iam.ProjectsList) {
		report(FoldersWithoutProjects, "%s can browse folders but not the projects in them: it lacks %s.", projects.Without(role.Permissions))
	}
	setters := iam.NewPermissionSet(iam.OrganizationsSetIamPolicy, iam.FoldersSetIamPolicy, iam.ProjectsSetIamPolicy)
	report(CanSetIamPolicy, "%s holds %s, with which its holders can grant themselves any other permission.", setters.Without(setters.Without(role.Permissions)))
	return findings
}
