package cli_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func reported(name string) string { return "testdata/cases/" + name + "/in.ndjson" }

// write makes a file in a folder of the test's, and returns its path.
func (s *shell) write(name, content string) string {
	path := filepath.Join(filepath.Dir(s.store), name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		s.t.Fatal(err)
	}
	return path
}

// answers expects the first word of an explanation about web-prod, and the kinds of its caveats.
func (s *shell) answers(user, permissions, want string) {
	s.t.Helper()
	line, status := fmt.Sprintf("explain --principal user:%s@acme.example --resource web-prod --permission %s", user, permissions), 1
	if want == "Allowed" {
		status = 0
	}
	text, _ := s.run(status, line)
	encoded, _ := s.run(status, line+" --format json")
	var answer struct{ Caveats []struct{ Kind string } }
	if err := json.Unmarshal([]byte(encoded), &answer); err != nil || answer.Caveats == nil {
		s.t.Fatal(err, encoded)
	}
	got, _, _ := strings.Cut(text, ":")
	for _, caveat := range answer.Caveats {
		got += " " + caveat.Kind
	}
	if got != want {
		s.t.Errorf("%s gives %q, not %q:\n%s", line, got, want, text)
	}
}

const deleteProject, deleteInstance = "resourcemanager.projects.delete", "compute.instances.delete"

func TestABuiltInRoleIsPartial(t *testing.T) {
	s := newShell(t, reported("owner-denied-stub-role"))
	s.answers("bob", deleteInstance, "Cannot tell partial_role")
	s.answers("bob", "resourcemanager.folders.delete", "Denied")
	s.answers("me", deleteInstance, "Denied")
	s.answers("bob", deleteInstance+" --permission resourcemanager.folders.delete --permission "+deleteProject, "Denied")
	s.answers("bob", deleteProject+" --permission resourcemanager.projects.get", "Allowed")

	s.run(0, "load --complete-catalog testdata/cases/misspelt-permission/roles.json")
	s.answers("bob", deleteInstance, "Allowed")
	s.answers("bob", "storage.objects.get", "Denied")
	s.prints(1, "explain --principal user:bob@acme.example --resource web-prod --permission compute.instance.delete", `Did you mean "compute.instances.delete"`)
}

func TestAPolicyThatWasNeverLoaded(t *testing.T) {
	s := newShell(t)
	s.prints(0, "load "+reported("unknown-ancestor-policy"), "have no policy loaded", "organizations/100")
	s.answers("ann", deleteProject, "Cannot tell unknown_policy unknown_policy")
	s.answers("bob", deleteProject, "Allowed")
	s.prints(1, "move-preview --resource web-prod --destination 100 --principal user:bob@acme.example", "Cannot tell:", "never loaded")
	s.prints(0, "findings --json", `"kind": "unknown_policy"`, `"rule": "primitive_role"`)

	empty := s.write("empty.json", `{"etag": "ACAB"}`)
	s.prints(1, "load "+empty, "--resource")
	s.run(0, "load --resource organizations/100 "+empty)
	s.answers("ann", deleteProject, "Cannot tell unknown_policy")
	s.run(0, "load --resource 200 "+empty)
	s.answers("ann", deleteProject, "Denied")
}

// An export of an organization's policies leaves out the empty ones, whichever file is loaded first.
func TestAnExportCoversThePoliciesThatItLeavesOut(t *testing.T) {
	const line = "explain --principal user:x@example.com --resource data-warehouse --permission " + deleteProject
	for _, files := range [][]string{{resources, policies}, {policies, resources}} {
		s := newShell(t, files[0])
		s.run(0, "load "+files[1])
		s.prints(1, line, "Denied:")
	}
	newShell(t, resources).prints(1, line, "Cannot tell:")
}

func TestConditionsOnTheServiceAndUndefinedRoles(t *testing.T) {
	s := newShell(t, reported("owner-denied-stub-role"))
	s.run(0, "load --resource folders/200 "+s.write("policy.json", `{"bindings": [
		{"role": "roles/x.y", "members": ["user:is@acme.example"], "condition": {"title": "t", "expression": "resource.service == 'storage.googleapis.com'"}},
		{"role": "roles/x.y", "members": ["user:not@acme.example"], "condition": {"title": "t", "expression": "resource.service != 'storage.googleapis.com'"}},
		{"role": "roles/x.undefined", "members": ["user:ann@acme.example"]}]}
		{"name": "roles/x.y", "includedPermissions": ["storage.objects.delete", "resourcemanager.projects.delete"]}`))
	s.answers("is", "storage.objects.delete", "Cannot tell condition")
	s.answers("not", "storage.objects.delete", "Cannot tell condition")
	s.answers("is", deleteProject, "Denied")
	s.answers("not", deleteProject, "Allowed")
	s.answers("ann", deleteProject, "Cannot tell undefined_role")
	s.prints(0, "explain --principal user:is@acme.example --resource web-prod --json", "\"conditional_permissions\": [\n    \"storage.objects.delete\"\n  ]")
}

func TestWhoCanAndWhereCan(t *testing.T) {
	s := newShell(t, reported("empty-group-no-hint"))
	const who, where = "who-can --resource acme.example/Eng/Web --permission " + deleteProject, "where-can --principal user:dev@acme.example --permission " + deleteProject
	s.answers("dev", deleteProject, "Cannot tell unknown_group_members")
	s.prints(0, who, "held by 1 member, as far as the store can tell", "group:eng@acme.example  roles/owner  from Eng (folders/200)", "members are not known")
	s.prints(0, where+" --json", `"resources": []`, "unknown_group_members")

	s.run(0, "load "+s.write("members.csv", "group,email,type\neng@acme.example,dev@acme.example,USER\n"))
	s.prints(0, who+" --json", "\"principals\": [\n    \"user:dev@acme.example\"", `"caveats": []`)
	s.prints(0, where, "in 1 place.", "acme.example/Eng (folders/200)  roles/owner  granted here  through group:eng@acme.example")
	s.prints(0, where+" web-prod --json", `"name": "projects/web-prod"`, `"path": "acme.example/Eng/web-prod"`, `"inherited": true`)
}

func TestEveryWayToNameANode(t *testing.T) {
	s := newShell(t, resources, policies)
	for _, name := range []string{"web-prod", "500301", "projects/500301", "//cloudresourcemanager.googleapis.com/projects/web-prod", "example.com/Engineering/web-prod", "example.com/Engineering/web-prod/"} {
		s.prints(0, "tree "+name, "Web Production (projects/web-prod)")
		s.prints(0, "log --limit 1 --resource "+name, "iam_policy.load  projects/web-prod")
	}
	for name, meant := range map[string]string{"web-prd": "web-prod", "projects/web-prd": "projects/web-prod", "example.com/Finanse": "example.com/Finance", "Analytics": "example.com/Engineering/Analytics"} {
		s.prints(1, "tree "+name, fmt.Sprintf("Did you mean %q", meant))
	}
}

func TestLimitingWhatIsShown(t *testing.T) {
	s := newShell(t, resources, policies)
	s.Clock = func() time.Time { return time.Date(2030, 2, 1, 0, 0, 0, 0, time.UTC) }
	s.run(0, "load --resource ledger-prod "+s.write("policy.yaml", "bindings:\n- members:\n  - user:lee@example.com\n  role: roles/viewer\n"))
	for line, lines := range map[string]int{
		"tree --depth 0": 1, "tree --depth 1": 3, "log --since 7d": 2, "log --since 2030-01-02 --json": 3, "log --limit 2 --format json": 4, "log --limit 0": 0,
	} {
		if out, _ := s.run(0, line); strings.Count(out, "\n") != lines {
			t.Errorf("%s should print %d lines:\n%s", line, lines, out)
		}
	}
	s.prints(0, "move-preview --resource 500203 --destination example.com/Finance", "whoever has the permissions", "Loses access")
	s.prints(1, "move-preview --resource 500201 --destination 500203", "Denied: nobody may")
	s.prints(0, "generate", `resource "hierarchy_organization"`)
	s.run(0, "load testdata/cases/yaml-cr/in.yaml")
	s.prints(1, "generate", "2 organizations")
}
