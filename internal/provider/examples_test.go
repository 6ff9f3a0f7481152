package provider_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/provider"
	"terraform-provider-hierarchy/internal/tftest"
)

const examples = "../../examples"

// exampleOutputs are what the examples must come to. One with an output that is not here fails.
var exampleOutputs = map[string]string{
	"alice_can_see_web":          "true",
	"who_can_delete_engineering": `["` + admin + `"]`,
	"who_would_lose_access":      `["user:alice@example.com"]`,
	"tree":                       "Engineering (" + engineering + ")",
	"ancestors_of_web":           `["` + engineering + `","` + orgName + `"]`,
	"mover_permissions":          `["resourcemanager.folders.move","resourcemanager.projects.move"]`,
	"primitive_roles":            "holds the primitive role roles/owner",
	"alice_sees":                 `["Engineering/web-prod"]`,
	"alice_is_granted":           `["roles/resourcemanager.folderAdmin","roles/resourcemanager.folderEditor"]`,
	"alice_may_move_it":          "true",
	"created_by":                 "user:alice@example.com",
	"dana_on_checkout":           "roles/resourcemanager.folderViewer on Engineering, inherited through group:engineers@example.com",
}

func applyExample(t *testing.T, w *workspace) {
	t.Helper()
	w.Apply().OK()
	for _, name := range w.Outputs() {
		if want, listed := exampleOutputs[name]; !listed || !strings.Contains(w.Output(name), want) {
			t.Fatalf("the output %s is %s, but should hold %q", name, w.Output(name), want)
		}
	}
}

func withProvider(w *workspace) { w.Copy(filepath.Join(examples, "provider")) }

// exampleRunners maps a pattern of folders to how each is run, and the files that this runs.
var exampleRunners = map[string]struct {
	files []string
	run   func(t *testing.T, w *workspace)
}{
	"provider": {[]string{"provider.tf"}, func(_ *testing.T, w *workspace) { w.Settled() }},
	"resources/*": {[]string{"resource.tf", "import.sh"}, func(t *testing.T, w *workspace) {
		withProvider(w)
		applyExample(t, w)
		w.Terraform("state", "rm", strings.Fields(w.Read("import.sh"))[2]).OK()
		w.Exec("sh", "import.sh").OK("Import successful")
		w.Settled()
	}},
	"data-sources/*": {[]string{"data-source.tf"}, func(t *testing.T, w *workspace) {
		withProvider(w)
		applyExample(t, w)
	}},
	"granting/*": {[]string{"main.tf"}, func(t *testing.T, w *workspace) {
		applyExample(t, w)
		w.Destroy().OK()
	}},
	"demo": {[]string{"*.tf"}, func(t *testing.T, w *workspace) {
		applyExample(t, w)
		w.Plan("-var=move_checkout_to_finance=true").Fails("lacks resourcemanager.projects.move")
		w.Plan("-var=move_analytics_to_finance=true").OK("Gains access: - group:accountants", "Loses access: - group:engineers")
	}},
	"landing-zone": {[]string{"*.tf", "tests/*.tftest.hcl", "tests/expect/*.tf"}, func(t *testing.T, w *workspace) {
		w.Terraform("get").OK()
		w.Terraform("test").OK("4 passed, 0 failed")
		w.Apply().Quiet()
		drawn := w.CLI("tree").OK().Stdout
		if folders, projects := strings.Count(drawn, "(folders/"), strings.Count(drawn, "(projects/"); folders != 12 || projects != 30 {
			t.Fatalf("there are %d folders and %d projects, not 12 and 30", folders, projects)
		}
	}},
	"check": {[]string{"main.tf", "plan.json"}, func(t *testing.T, w *workspace) {
		w.Copy(filepath.Join(examples, "export"))
		w.CLI("load", "resources.json", "policies.json").OK()
		failsCheck(t, w.CLI("check", "plan.json", "--principal", admin), "google_project.till works only in some orders", "main.tf:22")
	}},
	"export": {[]string{"resources.json", "policies.json"}, func(_ *testing.T, w *workspace) {
		withProvider(w)
		w.CLI("load", "resources.json", "policies.json").OK()
		w.Write("main.tf", w.CLI("generate", "organizations/500100").OK().Stdout)
		w.Apply().OK("15 imported, 0 added, 0 changed, 0 destroyed")
	}},
}

func TestAccExamples(t *testing.T) {
	for pattern, runner := range exampleRunners {
		folders, _ := filepath.Glob(filepath.Join(examples, pattern))
		for _, folder := range folders {
			t.Run(strings.TrimPrefix(folder, examples+"/"), func(t *testing.T) {
				t.Parallel()
				w := tftest.New(t, pgtest.SQLite(t))
				w.Copy(folder)
				runner.run(t, w)
			})
		}
	}
}

func TestEveryExampleFileIsRun(t *testing.T) {
	var run []string
	for pattern, runner := range exampleRunners {
		for _, file := range runner.files {
			found, _ := filepath.Glob(filepath.Join(examples, pattern, file))
			run = append(run, found...)
		}
	}
	if err := filepath.WalkDir(examples, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !slices.Contains(run, path) {
			t.Errorf("no test runs %s", path)
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
}

func TestEveryResourceAndDataSourceHasAnExample(t *testing.T) {
	schemas, err := provider.NewServer(provider.Options{}).GetProviderSchema(t.Context(), &tfprotov6.GetProviderSchemaRequest{})
	if err != nil || len(schemas.Diagnostics) > 0 {
		t.Fatal(err, schemas.Diagnostics)
	}
	for folder, types := range map[string]map[string]*tfprotov6.Schema{"resources": schemas.ResourceSchemas, "data-sources": schemas.DataSourceSchemas} {
		for name := range types {
			if _, err := os.Stat(filepath.Join(examples, folder, name)); err != nil {
				t.Error(err)
			}
		}
	}
}
