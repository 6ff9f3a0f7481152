package planfile_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/plan/check"
)

const (
	ci       = "serviceAccount:ci@ops.iam.gserviceaccount.com"
	asCI     = "provider \"google\" {\n alias = \"ci\"\n impersonate_service_account = local.ci\n}\nlocals { ci = \"ci@ops.iam.gserviceaccount.com\" }\n"
	theGrant = `google_organization_iam_member.ci["a"]`
)

func TestWhatOrdersAGrantAndItsUse(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ line, more, want string }{
		"nothing":                   {"", "", "depends_on_order"},
		"depends_on":                {"depends_on = [google_organization_iam_member.ci]", "", "allowed"},
		"a local":                   {"tags = local.x", "locals { x = google_organization_iam_member.ci }", "allowed"},
		"its key":                   {"tags = " + theGrant + ".etag", "", "allowed"},
		"another key":               {`tags = google_organization_iam_member.ci["b"].etag`, "", "depends_on_order"},
		"a resource with no change": {"depends_on = [time_sleep.x]", `resource "time_sleep" "x" { depends_on = [google_organization_iam_member.ci] }`, "allowed"},
		"an output":                 {"tags = module.m.passed", "module \"m\" {\n source = \"./m\"\n in = google_organization_iam_member.ci\n}", "allowed"},
		"another output":            {"tags = module.m.constant", "module \"m\" {\n source = \"./m\"\n in = google_organization_iam_member.ci\n}", "depends_on_order"},
		"a module's depends_on":     {"tags = module.m.constant", "module \"m\" {\n source = \"./m\"\n depends_on = [google_organization_iam_member.ci]\n}", "allowed"},
		"a nested block":            {"lifecycle {\n precondition {\n condition = length(google_organization_iam_member.ci) > 0\n}\n}", "", "allowed"},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, asCI+c.more+`
resource "google_organization_iam_member" "ci" { for_each = toset(["a", "b"]) }
resource "google_folder" "web" {
  provider = google.ci
  `+c.line+"\n}", "m/main.tf", "variable \"in\" {}\noutput \"passed\" { value = var.in }\noutput \"constant\" { value = 1 }")
			f.change(theGrant, "create", nil, object{"org_id": f.Org.ID(), "role": iam.FolderCreator, "member": ci})
			f.change(`google_organization_iam_member.ci["b"]`, "create", nil, object{"org_id": f.Org.ID(), "role": iam.Browser, "member": ci})
			f.createFolder("google_folder.web", "Web", f.Org)
			found := f.judge().is(theGrant, "allowed").is("google_folder.web", c.want)
			if c.want != "allowed" {
				found.finds(check.KindOrder, "at google_folder.web", "[google_organization_iam_member.ci]", "folders.create")
			} else if name == "a local" {
				f.dir = t.TempDir()
				f.judge().is("google_folder.web", "unknown")
			}
		})
	}
}

func TestDestroysFollowTheState(t *testing.T) {
	t.Parallel()
	for want, dependsOn := range map[string][]string{"allowed": {"google_folder.outer"}, "depends_on_order": nil} {
		f := newFixture(t, "")
		name, outer := f.existingFolder(f.Org, "Outer")
		_, inner := f.existingFolder(name, "Inner")
		f.change("google_folder.outer", "delete", outer, nil)
		f.change("google_folder.inner", "delete", inner, nil, dependsOn...)
		if found := f.judge().is("google_folder.outer", want); dependsOn == nil {
			found.finds(check.KindOrder, "at google_folder.inner", "[google_folder.outer]", "apply that before removing either")
		}
	}
}

func TestARemovedFolderIsDeletedBeforeItsChildMovesOut(t *testing.T) {
	t.Parallel()
	f := newFixture(t, `resource "google_folder" "inner" {}`)
	name, outer := f.existingFolder(f.Org, "Outer")
	_, inner := f.existingFolder(name, "Inner")
	f.change("google_folder.outer", "delete", outer, nil)
	f.change("google_folder.inner", "update", inner, with(inner, "parent", f.Org), "google_folder.outer")
	f.judge().is("google_folder.outer", "refused").is("google_folder.inner", "unknown").finds(check.KindNotEmpty, "create_before_destroy")

	f.write("terraform.tfstate", `{"resources": [{"mode": "managed", "type": "google_folder", "name": "outer", "instances": [{"create_before_destroy": true}]}]}`)
	f.judge().gives(check.Pass)
}

func TestAReplacementHasItsStatedOrder(t *testing.T) {
	t.Parallel()
	for actions, want := range map[string]string{"delete,create": "allowed", "create,delete": "refused"} {
		f := newFixture(t, `resource "google_folder" "web" {}`)
		_, web := f.existingFolder(f.Org, "Web")
		f.change("google_folder.web", actions, web, object{"display_name": "Web", "parent": f.Org, "name": unknown})
		f.judge().is("google_folder.web", want)
	}
}
