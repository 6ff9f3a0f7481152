package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
)

func TestAccRoleDataSource(t *testing.T) {
	half := data("role", "r", `name = "projects/web-project/roles/half"`)
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(ann, half, "lacks iam.roles.get"),
			s.answers(admin, half, isText("data.hierarchy_role.r", "title", "Half"), isSet("data.hierarchy_role.r", "permissions", permission("projects.get"), permission("projects.setIamPolicy"))),
		}
	})
}
