package provider_test

import (
	"regexp"
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
	"github.com/hashicorp/terraform-plugin-testing/plancheck"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
	"github.com/hashicorp/terraform-plugin-testing/tfjsonpath"
)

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
