package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
	"github.com/hashicorp/terraform-plugin-testing/statecheck"
	"github.com/hashicorp/terraform-plugin-testing/tfjsonpath"
)

func TestAccFindingsDataSource(t *testing.T) {
	config := data("findings", "f", "root = "+nameOf(engineering))
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(ann, config, "review its grants"),
			s.answers(admin, config, lists("data.hierarchy_findings.f", "findings",
				fields{"rule": "direct_user_grant", "member": ann}, fields{"rule": "redundant_grant", "member": ann},
				fields{"rule": "can_set_iam_policy", "role": "projects/web-project/roles/half"},
				fields{"rule": "creator_default", "member": admin}, fields{"rule": "direct_user_grant", "member": admin}, fields{"rule": "primitive_role", "member": admin}),
				statecheck.ExpectKnownValue("data.hierarchy_findings.f", tfjsonpath.New("findings").AtSliceIndex(2).AtMapKey("member"), knownvalue.Null())),
		}
	})
}
