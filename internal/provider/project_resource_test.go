package provider_test

import (
	"regexp"
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/compare"
	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
	"github.com/hashicorp/terraform-plugin-testing/tfjsonpath"
)

// A project goes from the organization through two folders and back.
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
