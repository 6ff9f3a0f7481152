package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
)

func TestAccAccessDataSource(t *testing.T) {
	const holders = "data.hierarchy_access.a"
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(ann, data("access", "a", "resource = "+nameOf(s.team), `permission = "resourcemanager.folders.gett"`), `Did you mean "resourcemanager.folders.get"?`),
			s.answers(admin, data("access", "a", "resource = "+nameOf(engineering), `permission = "resourcemanager.folders.get"`),
				isSet(holders, "members", admin, devs), isSet(holders, "principals", admin, ann),
				lists(holders, "grants", fields{"member": devs, "resource": engineering}, fields{"role": role("folderAdmin")}, fields{"role": role("organizationAdmin")})),
		}
	})
}
