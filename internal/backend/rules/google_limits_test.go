package rules_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/plan"
)

const (
	pool     = "iam.googleapis.com/projects/123/locations/global/workloadIdentityPools/ci/"
	staff    = "iam.googleapis.com/locations/global/workforcePools/staff/"
	modified = "api.getAttribute('iam.googleapis.com/modifiedGrantsByRole', "
)

func conditional(on tree.Name, role iam.RoleName, member iam.Member, expression string) rules.ChangePolicy {
	change := enginetest.Granting(on, role, member)
	if expression != "" {
		change.Next.Bindings[0].Condition = iam.Condition{Title: "T", Expression: expression}
	}
	return change
}

func hasOnly(roles int) string {
	return modified + "[]).hasOnly([" + strings.TrimSuffix(strings.Repeat("'roles/a.b',", roles), ",") + "])"
}

func TestGooglesMemberFormsAndFunctionsAreAccepted(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	for _, member := range []iam.Member{
		"serviceAccount:etl@shop.iam.gserviceaccount.com", "serviceAccount:shop.svc.id.goog[default/web]", "domain:example.com",
		"principal://" + pool + "subject/repo:acme/shop:ref:refs/heads/main", "principal://" + pool + "kubernetes.serviceaccount.uid/1",
		"principalSet://" + pool + "*", "principalSet://" + pool + "attribute.repository/acme/shop", "principalSet://" + pool + "namespace/default",
		"principal://" + staff + "subject/ann@example.com", "principalSet://" + staff + "group/admins",
		"principalSet://cloudresourcemanager.googleapis.com/folders/1/type/ServiceAccount", "principal://parametermanager.googleapis.com/projects/1/uid/locations/global/parameters/p",
	} {
		w.Must(enginetest.Granting(w.Org, iam.Browser, member))
	}
	for _, expression := range []string{hasOnly(iam.MaxRolesInHasOnly), "resource.name.startsWith('a') || resource.name.extract('b/{c}/') == 'd'", "'a' in request.auth.access_levels"} {
		w.Must(conditional(w.Org, iam.Browser, enginetest.Ann, expression))
	}
}

func TestWhatGoogleRefusesIsRefusedOnlyWhenNew(t *testing.T) {
	for _, c := range []struct {
		role       iam.RoleName
		member     iam.Member
		expression string
		says       string
	}{
		{iam.Browser, "user:etl@shop.iam.gserviceaccount.com", "", `write "serviceAccount:etl@`},
		{iam.Browser, "group:etl@shop.iam.gserviceaccount.com", "", "is a service account"},
		{iam.Browser, "serviceAccount:projects/shop/serviceaccounts/etl@shop.iam.gserviceaccount.com", "", `write "serviceAccount:etl@`},
		{iam.Browser, "principalSet://goog/public:all", "", "Only deny policies"},
		{iam.Browser, "principal://goog/subject/ann@example.com", "", "Only deny policies"},
		{iam.Browser, "principal://iam.googleapis.com/projects/-/serviceAccounts/etl@shop.iam.gserviceaccount.com", "", "Only deny policies"},
		{iam.Browser, "principalSet://iam.googleapis.com/ci/attribute.repository/acme", "", "named in full"},
		{iam.Browser, iam.Member("principalSet://" + strings.Replace(pool, "123", "shop-prod", 1) + "*"), "", "PROJECT_NUMBER"},
		{iam.Browser, "principalSet://" + pool + "subject/one", "", "named with principal://"},
		{iam.Browser, "principal://" + staff + "group/admins", "", "named with principalSet://"},
		{iam.Owner, "domain:example.com", "", "cannot be an owner"},
		{iam.Browser, enginetest.Ann, "resource.name.contains('a')", "contains()"},
		{iam.Browser, enginetest.Ann, hasOnly(iam.MaxRolesInHasOnly + 1), "lists 11 roles"},
		{iam.Browser, enginetest.Ann, modified + "['roles/a.b']).hasOnly(['roles/a.b'])", "empty list"},
		{iam.Browser, enginetest.Ann, modified + "[]).hasOnly(['roles/' + 'a.b'])", "string constants"},
	} {
		w := enginetest.New(t, pgtest.SQLite(t))
		change := conditional(w.Org, c.role, c.member, c.expression)
		if detail := w.Refused(enginetest.Admin, change, rules.Invalid)[0].Detail; !strings.Contains(detail, c.says) {
			t.Errorf("%+v is refused with: %s", c, detail)
		}

		condition := map[bool]string{true: fmt.Sprintf(`,"condition":{"title":"T","expression":%q}`, c.expression)}[c.expression != ""]
		w.MustLoad(enginetest.Asset(w.Org, fmt.Sprintf(`"iam_policy":{"bindings":[{"role":%q,"members":[%q]},{"role":%q,"members":[%q]%s}]}`,
			iam.OrganizationAdmin, enginetest.Admin, c.role, c.member, condition)))
		w.Must(change)
		w.Must(rules.ChangePolicy{Target: w.Org, Prior: change.Next})
		w.Refused(enginetest.Admin, change, rules.Invalid)
	}
}

func TestOneRoleAndMemberTakeTwentyConditions(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	for i := range iam.MaxConditionsPerGrant {
		w.Must(conditional(w.Org, iam.Browser, enginetest.Ann, fmt.Sprint("request.time.getHours() == ", i)))
	}
	w.Refused(enginetest.Admin, conditional(w.Org, iam.Browser, enginetest.Ann, "true"), rules.TooMany)
	w.Must(conditional(w.Org, iam.Browser, enginetest.Bob, "true"))
	w.Must(conditional(w.Org, iam.Browser, enginetest.Ann, ""))
}

func TestLimitsOfACustomRole(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	project := w.Must(rules.CreateProject{ID: "shop-prod", Parent: w.Org}).Name
	role := func(parent tree.Name, title, description string, permissions ...iam.Permission) rules.PutRole {
		return rules.PutRole{New: true, Parent: parent, ID: "peek", Role: iam.Role{Title: title, Description: description, Stage: iam.StageGA, Permissions: iam.NewPermissionSet(permissions...)}}
	}
	var long []iam.Permission
	for i := range 2000 {
		long = append(long, iam.Permission(fmt.Sprintf("service.someLongResourceName.verb%04d", i)))
	}
	for _, refused := range []rules.PutRole{
		role(w.Org, strings.Repeat("é", 51), "", iam.ProjectsGet), role(w.Org, "T", strings.Repeat("é", 151), iam.ProjectsGet), role(w.Org, "T", "", long...),
		role(project, "T", "", iam.FoldersGet), role(project, "T", "", iam.OrganizationsGet), role(project, "T", "", iam.ProjectsGet, iam.ProjectsList),
	} {
		w.Refused(enginetest.Admin, refused, rules.Invalid)
	}
	w.Must(role(w.Org, strings.Repeat("é", 50), strings.Repeat("é", 150), iam.FoldersGet))
	enginetest.Expect(t, "the advice to a project's role", len(w.Plan(enginetest.Admin, plan.Create, role(project, "T", "", iam.ProjectsGet)).Notices), 0)

	w.MustLoad(`{"name":"projects/shop-prod/roles/peek","title":"T","includedPermissions":["resourcemanager.folders.get"]}`)
	edited := role(project, "Edited", "", iam.FoldersGet, iam.ProjectsGet)
	edited.New = false
	w.Must(edited)
}

func TestDeletedMembersAreCountedAndEvictNobody(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	folder := w.Folder(w.Org, "Full")
	var members []iam.Member
	for i := range iam.MaxPolicyEntries {
		members = append(members, iam.Member(fmt.Sprintf(map[bool]string{true: "deleted:user:u%d@example.com?uid=1", false: "user:u%d@example.com"}[i < 900], i)))
	}
	w.MustLoad(enginetest.PolicyRecord(folder, "", iam.Viewer, members...))
	if detail := w.Refused(enginetest.Admin, enginetest.Granting(folder, iam.Browser, enginetest.Ann), rules.TooMany)[0].Detail; !strings.Contains(detail, "900 of them are deleted: members") {
		t.Error(detail)
	}
	verdict := w.Plan(enginetest.Admin, plan.Create, rules.ChangePolicy{Target: folder, Next: enginetest.Part(rules.OneBinding, iam.Viewer, members[900:]...)})
	enginetest.Expect(t, "what the plan says of removing them", len(verdict.Refusals)+len(verdict.Notices), 0)
}

func TestOnlyAConditionThatCanNeverHoldAgainHasExpired(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	const past, future = "timestamp('2020-01-01T00:00:00Z')", "timestamp('2040-01-01T00:00:00Z')"
	for expression, expired := range map[string]bool{
		"request.time < " + past: true, past + " >= request.time": true, "request.time <= date('2020-01-01') && resource.name == 'a'": true,
		"request.time < " + past + " || request.time < " + past: true,
		"request.time < " + future:                              false, "request.time > " + future: false, "request.time < " + past + " || resource.name == 'a'": false,
		"!(request.time < " + past + ")": false, "request.time.getHours() == 3": false,
	} {
		notices := w.Plan(enginetest.Admin, plan.Create, conditional(w.Org, iam.Browser, enginetest.Ann, expression)).Notices
		enginetest.Expect(t, "whether "+expression+" is warned of", len(notices) == 1, expired)
	}
}
