package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
)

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
