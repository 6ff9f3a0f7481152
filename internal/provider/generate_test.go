package provider_test

import (
	"os"
	"path/filepath"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func absolute(t *testing.T, path string) string {
	path, err := filepath.Abs(path)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// importsUnchanged generates a subtree's configuration, and applies it.
func importsUnchanged(t *testing.T, w *workspace, root, principal, count string) {
	t.Helper()
	configure(w)
	w.Write("generated.tf", w.CLI("generate", root).OK().Stdout)
	unchanged(t, w, func() { w.Apply(as(principal)).OK(count + " imported, 0 added, 0 changed, 0 destroyed") })
	w.Settled(as(principal))
	expectEqual(t, "what terraform fmt makes of it", w.Exec("sh", "-c", "terraform fmt - <generated.tf").OK().Stdout, w.Read("generated.tf"))
}

func TestAccGenerateWhatCouldNotBeCreated(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		w.CLI("load", absolute(t, "../cli/testdata/hostile.json")).OK()
		importsUnchanged(t, w, "organizations/1", admin, "21")
		w.Exec("cat", "generated.tf").OK(`resource "hierarchy_folder" "it_same"`, `resource "hierarchy_folder" "folder_6"`,
			"role = hierarchy_custom_role.odd.name", "The export did not give this project's id", "oddKind:x: roles/owner")
	})
}

func TestAccGenerateWhatTerraformCreated(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders, project("web", theFinance), group("a", list("group:b@example.com")), group("b", list(ann)),
			member("m", theFinance, "folderViewer", "group:a@example.com", condition("T", "true")))
		w.Apply().OK()
		importsUnchanged(t, w.Other(), orgName, admin, "16")
		importsUnchanged(t, w.Other(), finance, admin, "6")
	})
}

func TestAccPublicSamples(t *testing.T) {
	samples := absolute(t, "../../../shared/data")
	if _, err := os.Stat(samples); err != nil {
		t.Skipf("the public samples are not beside the checkout: %v", err)
	}
	pair := func(name string) []string {
		return []string{"load", filepath.Join(samples, "exports", name+"-iam-policy.ndjson"), filepath.Join(samples, "exports", name+"-resource.ndjson")}
	}
	tftest.Run(t, func(t *testing.T, w *workspace) {
		w.CLI("load", filepath.Join(samples, "exports/forseti-org-policy.ndjson")).Fails("forseti-org-policy.ndjson, line 1", "nothing to load")
		w.CLI(pair("demo")...).OK("1 organization 1 new", "2 folders 2 new", "3 projects 3 new", "28 bindings")
		w.CLI(pair("forseti")...).OK("1 organization 1 new", "3 folders 3 new", "4 projects 4 new", "14 bindings", "2 custom roles 2 new")
		w.CLI("load", "--complete-catalog", filepath.Join(samples, "roles.jsonl.gz")).OK("2387 predefined roles")
		importsUnchanged(t, w.Other(), "organizations/1071234196403", ann, "34")

		// Nobody in this sample may read its custom roles until its administrator says so.
		const administrator = "user:a_user@forseti.test"
		configure(w, member("roles", "organizations/111222333", "roles/iam.organizationRoleAdmin", administrator),
			data("role", "owner", `name = "roles/owner"`), output("count", "length(data.hierarchy_role.owner.permissions)"))
		w.Apply(as(administrator)).OK("count = 13568")
		importsUnchanged(t, w.Other(), "organizations/111222333", administrator, "25")
	})
}
