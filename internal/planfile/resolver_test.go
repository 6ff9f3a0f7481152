package planfile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/plan/check"
	"terraform-provider-hierarchy/internal/soak"
)

const twoFolders = `
resource "google_folder" "top" {
  for_each     = toset(["AAA", "BBB"])
  display_name = each.key
  parent       = "organizations/ORG"
}
`

// withChild is a plan of two new folders, and a third whose parent is an expression.
func withChild(t *testing.T, parent, more string, files ...string) *fixture {
	f := newFixture(t, twoFolders+more+"\nresource \"google_folder\" \"child\" {\n display_name = \"Child\"\n parent = "+parent+"\n}\n", files...)
	f.createFolder(`google_folder.top["AAA"]`, "AAA", f.Org)
	f.createFolder(`google_folder.top["BBB"]`, "BBB", f.Org)
	f.createFolder("google_folder.child", "Child", unknown)
	return f
}

func TestAParentIsWorkedOutOrUnknown(t *testing.T) {
	t.Parallel()
	const a, b, underB = `google_folder.top["AAA"]`, `google_folder.top["BBB"]`, "allowed example.com/BBB/Child"
	for parent, want := range map[string]string{
		b + ".name":                        underB,
		`"folders/${` + b + `.folder_id}"`: underB,
		`local.ids[upper("bbb")]`:          underB,
		`local.ids[yamldecode(file("${path.module}/a.yaml")).under]`:    underB,
		`local.ids[trimsuffix(one(fileset(".", "**/B*.txt")), ".txt")]`: underB,
		`module.pick["x"].chosen`:                                       underB,
		`try(local.ids["none"], ` + b + `.id)`:                          underB,
		`"folders/${split("/", ` + b + `.id)[1]}"`:                      underB,
		a + ".parent": "allowed example.com/Child",

		`try(local.ids[uuidv5("dns", "x")], ` + a + `.id)`:        "unknown ",
		`try(local.ids[file("missing")], ` + a + `.id)`:           "unknown ",
		`try(local.ids[file("/dev/zero")], ` + a + `.id)`:         "unknown ",
		`try(local.ids[provider::x::y()], ` + a + `.id)`:          "unknown ",
		`sort(values(local.ids))[0]`:                              "unknown ",
		`length(` + a + `.id) > 25 ? ` + a + `.id : ` + b + `.id`: "unknown ",
		`local.ids[terraform.workspace]`:                          "unknown ",
		`local.circular`:                                          "unknown ",
	} {
		t.Run(parent, func(t *testing.T) {
			found := withChild(t, parent, `
locals {
  ids      = { for name, folder in google_folder.top : name => folder.id }
  circular = "${local.circular}"
}
module "pick" {
  source   = "./pick"
  for_each = { x = 1 }
  from     = { ids = local.ids }
}`, "a.yaml", "under: BBB", "BBB.txt", "", "pick/main.tf", `
variable "from" { type = object({ ids = map(string), key = optional(string, "BBB") }) }
output "chosen" { value = var.from.ids[var.from.key] }`).judge().is("google_folder.child", want)
			if encoded, _ := json.Marshal(found.Report); bytes.Contains(encoded, []byte("9000000")) {
				t.Errorf("a stand-in is shown: %s", encoded)
			}
		})
	}
}

func TestEvaluationEnds(t *testing.T) {
	t.Parallel()
	doubling := func(step string) string {
		text := "locals {\n l0 = \"0123456789abcdef\"\n"
		for i := 1; i <= 60; i++ {
			text += fmt.Sprintf(" l%d = %s\n", i, strings.ReplaceAll(step, "X", fmt.Sprint("local.l", i-1)))
		}
		return text + " big = local.l60\n}"
	}
	aliases := "a0: &a0 [x, x]\n"
	for i := 1; i < 60; i++ {
		aliases += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i, i-1)
	}
	cases := map[string]string{
		"strings": doubling(`"${X}${X}"`), "aliases": `locals { big = yamldecode(file("a.yaml")) }`,
		"a width": `locals { big = format("%999999999d", 1) }`, "a product": `locals { big = setproduct(range(999), range(999), range(999)) }`,
		"a template": `locals { big = templatefile("self.tpl", {}) }`, "a number": `locals { big = "${"1e9999999" * 1}x" }`,
	}
	if soak.Enabled() { // These use up the whole meter.
		cases["lists"], cases["loops"] = doubling(`[X, X]`), `locals { big = [for a in range(999) : [for b in range(999) : [for c in range(999) : c]]] }`
	}
	for name, locals := range cases {
		t.Run(name, func(t *testing.T) {
			withChild(t, `google_folder.top[length(local.big) > 0 ? "AAA" : "BBB"].name`, locals, "a.yaml", aliases, "self.tpl", `${templatefile("self.tpl", {})}`).
				judge().is("google_folder.child", "unknown ").gives(check.Incomplete)
		})
	}
}

func TestASourceThatIsNotThePlansIsNotTrusted(t *testing.T) {
	t.Parallel()
	for reason, edit := range map[string][2]string{
		`it does not make google_folder.top["BBB"]`:             {`"BBB"])`, `"CCC"])`},
		`it gives the display_name of google_folder.top["AAA"]`: {`= each.key`, `= "${each.key}s"`},
		"the display_name of google_folder.child":               {`"Child"`, `"Other"`},
		"the parent of google_folder.child":                     {`= local.id`, `= local.other`},
		"the depends_on of google_folder.child":                 {`: local.id`, ": local.id\n depends_on = [google_folder.top]"},
		"the parent of google_folder.child is":                  {`top["BBB"].id`, `top["AAA"].id`},
		"the plan lacks google_folder.renamed":                  {`"child"`, `"renamed"`},
		"it lacks google_folder.child":                          {`resource "google_folder" "child"`, `output "x"`},
	} {
		t.Run(reason, func(t *testing.T) {
			f := withChild(t, `local.id == "" ? google_folder.top["BBB"].id : local.id`, `locals { id = google_folder.top["AAA"].id }`)
			source, err := os.ReadFile(filepath.Join(f.dir, "main.tf"))
			f.Check(err)
			f.write("main.tf", strings.Replace(string(source), edit[0], edit[1], 1))
			f.judge().is("google_folder.child", "unknown ").finds(check.KindCaution, "is not the plan's", reason)
		})
	}
}

func TestWithoutTheSourceOnlyAPlainReferenceIsFollowed(t *testing.T) {
	t.Parallel()
	for parent, want := range map[string]string{`google_folder.top["BBB"].name`: "allowed example.com/BBB/Child", "local.id": "unknown "} {
		for said, spoil := range map[string]func(*fixture){
			"There is no configuration": func(f *fixture) { f.dir = t.TempDir() },
			"overrides other files":     func(f *fixture) { f.write("override.tf", "locals {}") },
			"written in JSON":           func(f *fixture) { f.write("more.tf.json", `{"locals": {}}`) },
			"nests deeper":              func(f *fixture) { f.write("more.tf", "locals { x = "+strings.Repeat("(", 100_000)) },
			"not valid HCL":             func(f *fixture) { f.write("more.tf", "locals {") },
		} {
			f := withChild(t, parent, `locals { id = google_folder.top["AAA"].id }`)
			spoil(f)
			f.judge().is("google_folder.child", want).finds(check.KindCaution, said)
		}
	}
}

func TestADeferredPolicyAndItsDynamicBlocksAreEvaluated(t *testing.T) {
	t.Parallel()
	f := newFixture(t, `
resource "google_project" "web" {
  project_id = "web-${random_id.x.hex}"
  name       = "Website"
  org_id     = "ORG"
}
data "google_iam_policy" "p" {
  dynamic "binding" {
    for_each = { "roles/owner" = "user:admin@example.com", "roles/viewer" = "serviceAccount:${google_project.web.number}@cloudservices.gserviceaccount.com" }
    iterator = b
    content {
      role    = b.key
      members = [b.value]
    }
  }
}
resource "google_project_iam_policy" "p" {
  project     = google_project.web.project_id
  policy_data = data.google_iam_policy.p.policy_data
}`)
	f.change("google_project.web", "create", nil, object{"project_id": unknown, "name": "Website", "org_id": f.Org.ID(), "number": unknown})
	f.change("google_project_iam_policy.p", "create", nil, object{"project": unknown, "policy_data": unknown})
	f.change("google_iam_policy.p", "read", nil, object{"binding": unknown, "policy_data": unknown})
	f.changes[2]["mode"] = "data"
	found := f.judge().is("google_project.web", "unknown ").is("google_project_iam_policy.p", "allowed ")
	enginetest.Expect(t, "the first gain", fmt.Sprint(found.Access.Gained[0]),
		"{serviceAccount:(known after apply)@cloudservices.gserviceaccount.com roles/viewer example.com/google_project.web }")
}

func TestANameMadeOfANewIDIsUnknown(t *testing.T) {
	t.Parallel()
	f := newFixture(t, twoFolders+`resource "google_folder" "child" { display_name = "Analytics for ${google_folder.top["AAA"].folder_id}" }`)
	f.createFolder(`google_folder.top["AAA"]`, "AAA", f.Org)
	f.createFolder("google_folder.child", unknown, f.Org)
	f.judge().is("google_folder.child", "unknown ").gives(check.Incomplete)
}

func TestWithoutTheSourceANullVariableDoesNotSayWhoActs(t *testing.T) {
	t.Parallel()
	f := newFixture(t, `provider "google" { impersonate_service_account = coalesce(var.who, "ci@ops.iam.gserviceaccount.com") }
variable "who" {}
resource "google_folder" "web" {}`)
	f.document["variables"] = object{"who": object{"value": nil}}
	f.createFolder("google_folder.web", "Web", f.Org)
	f.judge().is("google_folder.web", "refused")
	f.dir = t.TempDir()
	f.judge().is("google_folder.web", "unknown")
}
