package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
)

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
