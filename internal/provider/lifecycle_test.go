package provider_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-testing/compare"
	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
	"github.com/hashicorp/terraform-plugin-testing/tfjsonpath"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/provider"
	"terraform-provider-hierarchy/internal/tftest"
)

// runSteps runs terraform-plugin-testing's steps on each kind of store. It
// checks after each that the next plan is empty, and destroys all at the end.
func runSteps(t *testing.T, steps func() []resource.TestStep) {
	tftest.RequireAcceptance(t)
	pgtest.EachStore(t, func(t *testing.T, store string) {
		all := steps()
		for i := range all {
			if all[i].Config != "" {
				all[i].Config += fmt.Sprintf("\nprovider \"hierarchy\" {\n principal = %q\n store = %q\n}", admin, store)
			}
		}
		var last *provider.Server
		closeLast := func() {
			if last != nil {
				last.Close()
			}
		}
		t.Cleanup(closeLast)
		resource.Test(t, resource.TestCase{
			ProtoV6ProviderFactories: map[string]func() (tfprotov6.ProviderServer, error){"hierarchy": func() (tfprotov6.ProviderServer, error) {
				closeLast()
				last = provider.NewServer(provider.Options{Version: "test"})
				return last, nil
			}},
			Steps: all,
		})
	})
}

func is(address, attribute string, value knownvalue.Check) statecheck.StateCheck {
	return statecheck.ExpectKnownValue(address, tfjsonpath.New(attribute), value)
}

func isText(address, attribute, text string) statecheck.StateCheck {
	return is(address, attribute, knownvalue.StringExact(text))
}

func isSet(address, attribute string, texts ...string) statecheck.StateCheck {
	checks := []knownvalue.Check{}
	for _, text := range texts {
		checks = append(checks, knownvalue.StringExact(text))
	}
	return is(address, attribute, knownvalue.SetExact(checks))
}

func plans(address string, action plancheck.ResourceActionType, more ...plancheck.PlanCheck) resource.ConfigPlanChecks {
	return resource.ConfigPlanChecks{PreApply: append(more, plancheck.ExpectResourceAction(address, action))}
}

// imports checks terraform import against the state, and that an import block plans nothing else.
func imports(address string, respelt ...string) []resource.TestStep {
	return []resource.TestStep{
		{ResourceName: address, ImportState: true, ImportStateVerify: true, ImportStateVerifyIgnore: respelt},
		{ResourceName: address, ImportState: true, ImportStateKind: resource.ImportBlockWithID},
	}
}

func TestAccOrganization(t *testing.T) {
	runSteps(t, func() []resource.TestStep {
		return append([]resource.TestStep{
			{
				Config:           org,
				ConfigPlanChecks: plans(theOrg, plancheck.ResourceActionCreate, plancheck.ExpectKnownValue(theOrg, tfjsonpath.New("org_id"), knownvalue.StringExact(orgID))),
				ConfigStateChecks: []statecheck.StateCheck{
					isText(theOrg, "name", orgName), isText(theOrg, "creator", admin),
					is(theOrg, "create_time", knownvalue.StringRegexp(regexp.MustCompile(`^\d{4}-.*Z$`))),
					isSet(theOrg, "creator_roles", role("organizationAdmin"), role("folderAdmin"), role("projectCreator"), "roles/iam.organizationRoleAdmin"),
				},
			},
			{
				Config:           block("organization", "o", `domain = "Example.COM"`, "org_id = "+nameOf(orgName), "deletion_protection = true"),
				ConfigPlanChecks: plans(theOrg, plancheck.ResourceActionUpdate),
			},
			{Config: block("organization", "o", `domain = "other.example"`), ExpectError: regexp.MustCompile("protected from deletion")},
			{Config: org},
			{
				Config:            block("organization", "o", `domain = "example.com"`, `org_id = "42"`),
				ConfigPlanChecks:  plans(theOrg, plancheck.ResourceActionReplace),
				ConfigStateChecks: []statecheck.StateCheck{isText(theOrg, "name", "organizations/42")},
			},
		}, imports(theOrg)...)
	})
}

// Case 6: a folder with children and bindings moves in place, and all below it inherits anew.
func TestAccFolder(t *testing.T) {
	const team = "hierarchy_folder.team"
	config := func(name, parent string) string {
		return twoFolders + namedFolder("team", name, parent) + project("web", team) +
			binding("own", team, "roles/viewer", list(bob)) + binding("above", theEngineering, "folderViewer", list(ann)) +
			data("effective_permissions", "ann", "principal = "+nameOf(ann), "resource = hierarchy_project.web.name", after(team, "hierarchy_folder_iam_binding.above"))
	}
	runSteps(t, func() []resource.TestStep {
		sameID := statecheck.CompareValue(compare.ValuesSame())
		return append([]resource.TestStep{
			{
				Config: config("Team", theEngineering),
				ConfigStateChecks: []statecheck.StateCheck{
					sameID.AddStateValue(team, tfjsonpath.New("folder_id")), isText(team, "lifecycle_state", "ACTIVE"),
					isSet(team, "creator_roles", role("folderAdmin"), role("folderEditor")),
					isSet("data.hierarchy_effective_permissions.ann", "roles", role("folderViewer")),
				},
			},
			{
				Config: config("Équipe 二", theFinance),
				ConfigPlanChecks: plans(team, plancheck.ResourceActionUpdate,
					plancheck.ExpectResourceAction("hierarchy_project.web", plancheck.ResourceActionNoop),
					plancheck.ExpectResourceAction("hierarchy_folder_iam_binding.own", plancheck.ResourceActionNoop)),
				ConfigStateChecks: []statecheck.StateCheck{
					sameID.AddStateValue(team, tfjsonpath.New("folder_id")), isText(team, "parent", finance),
					isSet("data.hierarchy_effective_permissions.ann", "roles"),
				},
			},
		}, imports(team)...)
	})
}

// Case 5: a project goes from the organization through two folders and back.
func TestAccProject(t *testing.T) {
	const web = "hierarchy_project.web"
	runSteps(t, func() []resource.TestStep {
		sameNumber := statecheck.CompareValue(compare.ValuesSame())
		var steps []resource.TestStep
		for i, stop := range []struct{ parent, more, name string }{
			{"", "", "web-project"},
			{theOrg, "labels = {}", "web-project"},
			{theEngineering, `display_name = "The Web!"`, "The Web!"},
			{theFinance, `labels = { env = "prod", "größe" = "" }`, "web-project"},
			{theOrg, `labels = { env = "dev" }`, "web-project"},
		} {
			step := resource.TestStep{
				Config: twoFolders + project("web", stop.parent, stop.more) + binding("own", web, "roles/viewer", list(bob)),
				ConfigStateChecks: []statecheck.StateCheck{
					sameNumber.AddStateValue(web, tfjsonpath.New("number")), isText(web, "display_name", stop.name), isSet(web, "creator_roles", "roles/owner"),
				},
			}
			if i > 0 {
				step.ConfigPlanChecks = plans(web, plancheck.ResourceActionUpdate,
					plancheck.ExpectResourceAction("hierarchy_project_iam_binding.own", plancheck.ResourceActionNoop))
			}
			steps = append(steps, step)
		}
		return append(append(steps, imports(web)...), resource.TestStep{
			Config: twoFolders + project("web", ""), ExpectError: regexp.MustCompile("cannot leave its organization"),
		}, resource.TestStep{Config: twoFolders})
	})
}

// Cases 1 and 24, on each kind of target: spellings are kept, and conditions are edited in place.
func TestAccIAMResources(t *testing.T) {
	targets := map[string]string{"organization": theOrg, "folder": theEngineering, "project": "hierarchy_project.web"}
	for kind, target := range targets {
		base := twoFolders + project("web", theOrg)
		plain, timed := fmt.Sprintf("hierarchy_%s_iam_binding.plain", kind), fmt.Sprintf("hierarchy_%s_iam_binding.timed", kind)
		single := fmt.Sprintf("hierarchy_%s_iam_member.single", kind)
		config := func(members, title, who string) string {
			when := condition(title, "request.time < timestamp('2099-01-01T00:00:00Z')")
			return base + binding("plain", target, "roles/browser", members) + binding("timed", target, "roles/browser", list(bob), when) +
				member("single", target, "projectMover", who, when)
		}
		t.Run(kind+" binding and member", func(t *testing.T) {
			runSteps(t, func() []resource.TestStep {
				steps := []resource.TestStep{
					{
						Config:            config(list("user:Zed@Example.com", "user:Ann@Example.com"), "First title", "user:Ann@Example.com"),
						ConfigStateChecks: []statecheck.StateCheck{isSet(plain, "members", "user:Ann@Example.com", "user:Zed@Example.com"), isSet(timed, "members", bob)},
					},
					{
						Config: config(list("user:Ann@Example.com", "domain:example.com"), "Second title", ann),
						ConfigPlanChecks: plans(plain, plancheck.ResourceActionUpdate,
							plancheck.ExpectResourceAction(timed, plancheck.ResourceActionUpdate), plancheck.ExpectResourceAction(single, plancheck.ResourceActionUpdate)),
						ConfigStateChecks: []statecheck.StateCheck{is(timed, "id", knownvalue.StringRegexp(regexp.MustCompile(`roles/browser Second title$`)))},
					},
				}
				steps = append(steps, imports(plain, "members")...)
				return append(append(steps, imports(timed)[0], imports(single)[0]), resource.TestStep{
					Config: config(list(), "Second title", bob), ConfigPlanChecks: plans(single, plancheck.ResourceActionReplace),
				})
			})
		})
		t.Run(kind+" policy", func(t *testing.T) {
			address := fmt.Sprintf("hierarchy_%s_iam_policy.all", kind)
			// The administrator keeps, on the organization, all that the rest of the test takes.
			rights := map[bool]string{true: `{ role = "roles/owner", members = ["user:admin@example.com"] },
				{ role = "roles/resourcemanager.folderAdmin", members = ["user:admin@example.com"] },
				{ role = "roles/resourcemanager.organizationAdmin", members = ["user:admin@example.com"] },`}[kind == "organization"]
			policy := func(bindings ...string) string {
				return twoFolders + project("web", theOrg, after("hierarchy_organization_iam_member.deleter")) +
					member("deleter", theOrg, "projectDeleter", admin) +
					iamBlock("policy", "all", target, "bindings = ["+rights+strings.Join(bindings, ",\n")+"]")
			}
			if kind == "organization" {
				policy = func(bindings ...string) string {
					return org + "\n" + iamBlock("policy", "all", target, "bindings = ["+rights+strings.Join(bindings, ",\n")+"]")
				}
			}
			runSteps(t, func() []resource.TestStep {
				return append([]resource.TestStep{
					{Config: policy(`{ role = "roles/viewer", members = ["user:Ann@Example.com"] }`, `{ role = "roles/editor", members = [] }`)},
					{
						Config:           policy(`{ role = "roles/browser", members = ["user:Ann@Example.com"], condition = { title = "T", expression = "true", description = "D" } }`),
						ConfigPlanChecks: plans(address, plancheck.ResourceActionUpdate),
					},
				}, imports(address, "bindings")...)
			})
		})
	}
}

func TestAccGroup(t *testing.T) {
	const devs = "hierarchy_group.devs"
	runSteps(t, func() []resource.TestStep {
		return append([]resource.TestStep{
			{
				Config:            org + "\n" + group("devs", list("user:Ann@Example.com")),
				ConfigStateChecks: []statecheck.StateCheck{isText(devs, "member", "group:devs@example.com"), isText(devs, "id", orgID+" devs@example.com")},
			},
			{Config: org + "\n" + group("devs", list(bob, "group:other@example.com")), ConfigPlanChecks: plans(devs, plancheck.ResourceActionUpdate)},
		}, imports(devs)...)
	})
}

func TestAccCustomRole(t *testing.T) {
	const reader = "hierarchy_custom_role.reader"
	base := org + "\n" + project("web", theOrg)
	edited := base + block("custom_role", "reader", `parent = "projects/${hierarchy_project.web.number}"`, `role_id = "reader"`, `title = "Edited"`,
		`description = "Reads"`, `stage = "BETA"`, `permissions = ["storage.objects.get", "iam.googleapis.com/workforcePools.get"]`)
	runSteps(t, func() []resource.TestStep {
		return append([]resource.TestStep{
			{
				Config:            base + customRole("reader", "hierarchy_project.web", "storage.objects.get"),
				ConfigStateChecks: []statecheck.StateCheck{isText(reader, "name", "projects/web-project/roles/reader"), isText(reader, "stage", "GA")},
			},
			{Config: edited, ConfigPlanChecks: plans(reader, plancheck.ResourceActionUpdate)},
		}, imports(reader, "parent")...)
	})
}
