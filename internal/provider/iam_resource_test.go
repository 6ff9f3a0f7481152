package provider_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"

	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/tftest"
)

// On each kind of target, spellings are kept, and conditions are edited in place.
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

func TestAccRespeltTargetsChangeNothing(t *testing.T) {
	tftest.RequireAcceptance(t)
	pgtest.EitherStore(t, func(t *testing.T, store string) {
		spelt := func(organization, folder, project string) string {
			return providerBlock(admin, store) + "\n" + twoFolders + block("project", "web", `project_id = "web-project"`) +
				block("organization_iam_member", "o", "org_id = "+organization, `role = "roles/viewer"`, "member = "+nameOf(ann)) +
				block("folder_iam_binding", "f", "folder = "+folder, `role = "roles/viewer"`, "members = "+list(ann)) +
				block("project_iam_binding", "p", "project = "+project, `role = "roles/viewer"`, "members = "+list(ann))
		}
		world, logged := enginetest.Open(t, store), 0
		testSteps(t, resource.TestStep{Config: spelt(theOrg+".org_id", theEngineering+".folder_id", theWeb+".number")}, resource.TestStep{
			PreConfig: func() { logged = len(world.Audit("")) },
			Config:    spelt(theOrg+".name", theEngineering+".name", theWeb+".project_id"),
			ConfigPlanChecks: plans("hierarchy_organization_iam_member.o", plancheck.ResourceActionUpdate,
				plancheck.ExpectResourceAction("hierarchy_folder_iam_binding.f", plancheck.ResourceActionUpdate),
				plancheck.ExpectResourceAction("hierarchy_project_iam_binding.p", plancheck.ResourceActionUpdate)),
			PostApplyFunc: func() { enginetest.Expect(t, "the length of the log", len(world.Audit("")), logged) },
		})
	})
}
