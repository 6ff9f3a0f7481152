package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/compare"
	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
	"github.com/hashicorp/terraform-plugin-testing/tfjsonpath"
)

// A folder with children and bindings moves in place, and all below it inherits anew.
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
