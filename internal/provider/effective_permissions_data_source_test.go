package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
)

func TestAccEffectivePermissionsDataSource(t *testing.T) {
	const own = "data.hierarchy_effective_permissions.p"
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(ann, data("effective_permissions", "p", "resource = "+nameOf(s.team), "principal = "+nameOf(bob)), "ask about another principal"),
			s.answers(ann, data("effective_permissions", "p", "resource = "+nameOf(s.team), "test_permissions = "+list(permission("folders.get"), permission("folders.move"))),
				isText(own, "principal", ann), isSet(own, "roles", role("folderViewer")),
				is(own, "allowed", knownvalue.Bool(false)), isSet(own, "missing_permissions", permission("folders.move")),
				lists(own, "grants", fields{"member": ann, "resource": s.team}, fields{"member": devs, "resource": engineering})),
		}
	})
}
