package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
)

func TestAccMovePreviewDataSource(t *testing.T) {
	const preview = "data.hierarchy_move_preview.p"
	to := "destination = " + nameOf(finance)
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(ann, data("move_preview", "p", `resource = "projects/web-project"`, to, "principal = "+nameOf(admin)), "ask about another principal"),
			s.answers(admin, data("move_preview", "p", "resource = "+nameOf(s.team), to),
				is(preview, "allowed", knownvalue.Bool(true)), isList(preview, "blockers"), lists(preview, "gained"),
				lists(preview, "lost", fields{"member": devs, "role": role("folderViewer"), "resource": engineering})),
		}
	})
}
