package provider_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

const (
	admin = "user:admin@example.com"
	ann   = "user:ann@example.com"
	bob   = "user:bob@example.com"

	// These are derived from the names of the nodes, and so are the same in every store.
	orgID       = "804028893126"
	orgName     = "organizations/" + orgID
	engineering = "folders/843810215845"
	finance     = "folders/301149140445"

	requirement = `terraform {
  required_providers {
    hierarchy = { source = "terraform.local/local/hierarchy" }
  }
}`
	providers = `
variable "as" { default = "user:admin@example.com" }
variable "checks" { default = "enforce" }
provider "hierarchy" {
  principal   = var.as
  plan_checks = var.checks
}
provider "hierarchy" {
  alias       = "bob"
  principal   = "user:bob@example.com"
  plan_checks = var.checks
}`
	org    = `resource "hierarchy_organization" "o" { domain = "example.com" }`
	theOrg = "hierarchy_organization.o"
	byBob  = "provider = hierarchy.bob"
	warn   = "-var=checks=warn"
	strict = "-var=checks=strict"
	stale  = "-refresh=false"
	serial = "-parallelism=1"

	restore    = "restore_if_deleted = true"
	onlyViewer = "api.getAttribute('iam.googleapis.com/modifiedGrantsByRole', []).hasOnly(['roles/viewer'])"
)

// twoFolders is the organization with hierarchy_folder.engineering and hierarchy_folder.finance.
var twoFolders = org + "\n" + folder("Engineering", theOrg) + folder("Finance", theOrg)

const (
	theEngineering = "hierarchy_folder.engineering"
	theFinance     = "hierarchy_folder.finance"
	theTeam        = "hierarchy_folder.team"
	theWeb         = "hierarchy_project.web"
)

type workspace = tftest.Workspace

func configure(w *workspace, blocks ...string) {
	w.Write("main.tf", append([]string{requirement, providers}, blocks...)...)
}

func as(principal string) string { return "-var=as=" + principal }

func after(addresses ...string) string { return "depends_on = [" + strings.Join(addresses, ", ") + "]" }

func block(kind, label string, lines ...string) string {
	return fmt.Sprintf("resource %q %q {\n  %s\n}\n", "hierarchy_"+kind, label, strings.Join(lines, "\n  "))
}

func data(kind, label string, lines ...string) string {
	return "data" + strings.TrimPrefix(block(kind, label, lines...), "resource")
}

func output(name, expression string) string {
	return fmt.Sprintf("output %q { value = %s }", name, expression)
}

func importing(address, id string) string {
	return fmt.Sprintf("import {\n  to = %s\n  id = %q\n}", address, id)
}

// nameOf refers to the name of a resource, or quotes a name given outright.
func nameOf(node string) string {
	if strings.HasPrefix(node, "hierarchy_") {
		return node + ".name"
	}
	return fmt.Sprintf("%q", node)
}

// folder is labelled with its name in lower case.
func folder(name, parent string, more ...string) string {
	return namedFolder(strings.ToLower(name), name, parent, more...)
}

func namedFolder(label, name, parent string, more ...string) string {
	return block("folder", label, append([]string{"parent = " + nameOf(parent), fmt.Sprintf("display_name = %q", name)}, more...)...)
}

// project has the id LABEL-project. With no parent it has no organization.
func project(label, parent string, more ...string) string {
	if parent != "" {
		more = append(more, "parent = "+nameOf(parent))
	}
	return block("project", label, append(more, fmt.Sprintf(`project_id = "%s-project"`, label))...)
}

// role completes the short name of a Resource Manager role.
func role(short string) string {
	if strings.Contains(short, "/") {
		return short
	}
	return "roles/resourcemanager." + short
}

func list(values ...string) string {
	if len(values) == 0 {
		return "[]"
	}
	return `["` + strings.Join(values, `", "`) + `"]`
}

// iamBlock is an IAM resource of whichever kind its target is.
func iamBlock(extent, label, target string, lines ...string) string {
	kind, argument := "folder", "folder"
	if strings.Contains(target, "organization") {
		kind, argument = "organization", "org_id"
	} else if strings.Contains(target, "project") {
		kind, argument = "project", "project"
	}
	return block(kind+"_iam_"+extent, label, append([]string{argument + " = " + nameOf(target)}, lines...)...)
}

func roleLine(short string) string {
	if strings.HasPrefix(short, "hierarchy_") {
		return "role = " + nameOf(short)
	}
	return "role = " + nameOf(role(short))
}

func binding(label, target, short, members string, more ...string) string {
	return iamBlock("binding", label, target, append([]string{roleLine(short), "members = " + members}, more...)...)
}

func member(label, target, short, who string, more ...string) string {
	return iamBlock("member", label, target, append([]string{roleLine(short), fmt.Sprintf("member = %q", who)}, more...)...)
}

func condition(title, expression string) string {
	return fmt.Sprintf("condition {\n title = %q\n expression = %q\n }", title, expression)
}

func group(label, members string) string {
	return block("group", label, "org_id = "+theOrg+".org_id", fmt.Sprintf(`email = "%s@example.com"`, label), "members = "+members)
}

func customRole(label, parent string, permissions ...string) string {
	return block("custom_role", label, "parent = "+nameOf(parent), fmt.Sprintf("role_id = %q", label), `title = "A role"`, "permissions = "+list(permissions...))
}

func permission(short string) string { return "resourcemanager." + short }

// expectAccess asks the store itself, through the explain command.
func expectAccess(t *testing.T, w *workspace, who, short, on string, want bool) {
	t.Helper()
	result := w.CLI("explain", "--principal", who, "--resource", on, "--permission", permission(short))
	if result.Has("Allowed:") != want || result.Has("Denied:") == want {
		t.Fatalf("%s holding %s on %s should be %v:\n%s%s", who, short, on, want, result.Stdout, result.Stderr)
	}
}

func expectEqual(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is\n%s\nbut should be\n%s", what, got, want)
	}
}

// unchanged asserts that what fn does leaves no trace in the audit log.
func unchanged(t *testing.T, w *workspace, fn func()) {
	t.Helper()
	before := w.CLI("log", "--json")
	fn()
	now := w.CLI("log", "--json")
	expectEqual(t, "the audit log", now.Stdout+now.Stderr, before.Stdout+before.Stderr)
}

// bothWays plans with one resource at a time and with ten, which visit them in different orders.
func bothWays(w *workspace, check func(tftest.Result), arguments ...string) {
	check(w.Plan(append(arguments, serial)...))
	check(w.Plan(append(arguments, "-parallelism=10")...))
}

func failing(texts ...string) func(tftest.Result) {
	return func(r tftest.Result) { r.Fails(texts...) }
}

func passing(texts ...string) func(tftest.Result) {
	return func(r tftest.Result) { r.OK(texts...) }
}

// unknown is a string that no plan knows.
func unknown(label, value string) string {
	return fmt.Sprintf("resource \"terraform_data\" %q { input = %s }", label, value)
}
