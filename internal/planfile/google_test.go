package planfile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/soak"
)

func TestAFolderIsRenamedBeforeItMoves(t *testing.T) {
	t.Parallel()
	f := newFixture(t, `resource "google_folder" "web" {}`)
	destination := f.Folder(f.Org, "Taken")
	_, web := f.existingFolder(f.Org, "Web")
	f.change("google_folder.web", "update", web, with(with(web, "parent", destination), "display_name", "Taken"))
	f.judge().is("google_folder.web", "refused").finds(check.KindNameTaken, `"Taken"`)
}

func TestGoogleKeepsNoLastAdministrator(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "")
	f.change("google_organization_iam_member.me", "delete", object{"org_id": f.Org.ID(), "role": iam.OrganizationAdmin, "member": enginetest.Admin}, nil)
	f.judge().is("google_organization_iam_member.me", "allowed").finds(check.KindLockout, "no administrator")
}

func TestRevokingOnesOwnAccessFailsAsItIsReadBack(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "")
	f.Must(enginetest.Granting(f.Org, iam.OrganizationAdmin, ci))
	f.principal = ci
	f.change("google_organization_iam_member.me", "delete", object{"org_id": f.Org.ID(), "role": iam.OrganizationAdmin, "member": ci}, nil)
	f.judge().is("google_organization_iam_member.me", "refused").finds(check.KindDenied, "reads it back")
}

func TestALockoutIsWarnedOf(t *testing.T) {
	t.Parallel()
	f := newFixture(t, `resource "google_project_iam_policy" "p" {}`)
	f.Must(rules.CreateProject{ID: "orphan-project"})
	f.change("google_project_iam_policy.p", "create", nil, object{"project": "orphan-project", "policy_data": `{"bindings": [{"role": "roles/viewer", "members": ["user:admin@example.com"]}]}`})
	f.judge().finds(check.KindLockout, "locks out user:admin@example.com", "projects.setIamPolicy").finds(check.KindEviction, "loses roles/owner")
}

func TestADenialThatTheStoresGapsCouldOverturnIsUnknown(t *testing.T) {
	t.Parallel()
	for reason, grant := range map[string]iam.Grant{
		"its members are not known":         {Role: iam.FolderCreator, Member: "group:ops@example.com"},
		"no definition of roles/some.admin": {Role: "roles/some.admin", Member: ci},
		"under the condition":               {Role: iam.FolderCreator, Member: ci, Condition: iam.Condition{Title: "t", Expression: `resource.matchTag("1/env", "dev")`}},
		"":                                  {Role: iam.FolderViewer, Member: "group:ops@example.com"},
	} {
		f := newFixture(t, `resource "google_folder" "web" {}`)
		f.Must(rules.ChangePolicy{Target: f.Org, Next: &rules.PolicyPart{Extent: rules.OneMember, Bindings: []iam.Binding{{BindingKey: grant.BindingKey(), Members: []iam.Member{grant.Member}}}}})
		f.principal = ci
		f.createFolder("google_folder.web", "Web", f.Org)
		if found := f.judge(); reason == "" {
			found.is("google_folder.web", "refused")
		} else {
			found.is("google_folder.web", "unknown").finds(check.KindUnknown, reason).gives(check.Incomplete)
		}
	}
	for parent, reason := range map[string]string{"folders/7": "was never loaded", "folders/8": "ancestors are not known"} {
		f := newFixture(t, `resource "google_folder" "web" {}`)
		f.MustLoad(enginetest.FolderRecord(7, f.Org, "Loaded"))
		f.principal = ci
		f.createFolder("google_folder.web", "Web", parent)
		f.judge().is("google_folder.web", "unknown").finds(check.KindUnknown, reason)
	}
}

func TestAnUnknownBindingMayEvictWhatAChangeReliesOn(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "resource \"google_folder\" \"web\" {}\nresource \"google_organization_iam_binding\" \"b\" { role = random_id.x.hex }")
	f.createFolder("google_folder.web", "Web", f.Org)
	f.change("google_organization_iam_binding.b", "create", nil, object{"org_id": f.Org.ID(), "role": unknown, "members": []iam.Member{enginetest.Ann}})
	f.judge().is("google_folder.web", "unknown").finds(check.KindUnknown, "google_organization_iam_binding.b may take it away")
}

func TestWhoActsForARemovedBlockIsKnownFromTheStateOrIfAllAgree(t *testing.T) {
	t.Parallel()
	for providers, want := range map[string]string{`provider "google" {}`: "allowed", asCI: "unknown", asCI + `provider "google" {}`: "unknown"} {
		f := newFixture(t, providers)
		_, web := f.existingFolder(f.Org, "Web")
		f.change("google_folder.web", "delete", web, nil)
		if f.judge().is("google_folder.web", want); want == "unknown" {
			f.write("terraform.tfstate", `{"resources": [{"mode": "managed", "type": "google_folder", "name": "web", "provider": "provider[\"hashicorp/google\"].ci", "instances": [{}]}]}`)
			f.judge().is("google_folder.web", "refused")
		}
	}
}

func TestLimitsAndCompetitorsWithinThePlan(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "")
	f.principal = ""
	for i := range tree.MaxFolderFanOut + 1 {
		f.createFolder(fmt.Sprintf("google_folder.f[%d]", i), fmt.Sprint("Folder ", i), "folders/7")
	}
	f.change("google_folder_iam_binding.a", "create", nil, object{"folder": "7", "role": iam.Viewer, "members": []iam.Member{enginetest.Ann}})
	f.change("google_folder_iam_member.b", "create", nil, object{"folder": "folders/7", "role": iam.Viewer, "member": enginetest.Bob})
	f.judge().gives(check.Fail).finds(check.KindLimit, "too many folders").finds(check.KindCompeting, "google_folder_iam_binding.a")
}

func TestTheRefreshedStateWinsOverTheStore(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "resource \"google_folder\" \"web\" {}\nresource \"google_folder\" \"new\" {}")
	_, web := f.existingFolder(f.Org, "Web")
	f.change("google_folder.web", "no-op", with(web, "display_name", "Renamed"), with(web, "display_name", "Renamed"))
	f.createFolder("google_folder.new", "Web", f.Org)
	f.judge().gives(check.Pass)
}

func TestASensitiveValueIsNotShownInAnyForm(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "")
	for i, secret := range []string{"user:Top-Secret@example.com", "serviceaccount:secret@example.com", "bad\"\nSECRET" + strings.Repeat("x", 200)} {
		change := f.change(fmt.Sprint("google_organization_iam_member.m", i), "create", nil, object{"org_id": f.Org.ID(), "role": iam.Viewer, "member": secret})
		change["after_sensitive"] = object{"member": true}
	}
	change := f.change("google_folder_iam_policy.p", "create", nil, object{"folder": "7", "policy_data": `{"bindings": [{"role": "roles/viewer", "members": ["user:in-secret@example.com"]}]}`})
	change["after_sensitive"] = object{"policy_data": true}
	if encoded, _ := json.Marshal(f.judge().finds(check.KindInvalid, "(sensitive)").Report); bytes.Contains(bytes.ToLower(encoded), []byte("secret")) {
		t.Errorf("a secret is shown: %s", encoded)
	}
}

func TestALargePlanIsJudgedWhole(t *testing.T) {
	t.Parallel()
	projects := soak.Size(500, 50_000)
	f := newFixture(t, twoFolders+fmt.Sprintf(`
resource "google_project" "p" {
  for_each  = merge([for i in range(%d) : { for k in range(100) : "project-${i * 100 + k}" => k %% 2 == 0 ? "AAA" : "BBB" }]...)
  folder_id = google_folder.top[each.value].name
}
resource "google_project_iam_member" "m" {
  for_each = google_project.p
  project  = each.value.number
}`, projects/100))
	f.createFolder(`google_folder.top["AAA"]`, "AAA", f.Org)
	f.createFolder(`google_folder.top["BBB"]`, "BBB", f.Org)
	for i := range projects {
		id := fmt.Sprint("project-", i)
		f.change(fmt.Sprintf("google_project.p[%q]", id), "create", nil, object{"project_id": id, "name": id, "folder_id": unknown, "number": unknown})
		f.change(fmt.Sprintf("google_project_iam_member.m[%q]", id), "create", nil, object{"project": unknown, "role": iam.Viewer, "member": enginetest.Ann})
	}
	found := f.judge().gives(check.Pass).is(`google_project_iam_member.m["project-99"]`, "allowed example.com/BBB/project-99")
	enginetest.Expect(t, "the number of gains", len(found.Access.Gained), 2*projects)
}

func TestAShortSecretElsewhereHidesNothing(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "")
	f.createFolder("google_folder.prod", "production", f.Org)
	f.change("random_password.p", "create", nil, object{"result": "prod"})["after_sensitive"] = object{"result": true}
	f.judge().is("google_folder.prod", "allowed example.com/production")
}
