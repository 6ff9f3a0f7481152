package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
)

func TestAccTreeDataSource(t *testing.T) {
	const drawn = "data.hierarchy_tree.t"
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(bob, data("tree", "t", "root = "+nameOf(orgName)), bob+" lacks resourcemanager.folders.list"),
			s.answers(admin, data("tree", "t", "root = "+nameOf(engineering)),
				lists(drawn, "folders", fields{"path": "Team", "parent": engineering}), lists(drawn, "projects", fields{"path": `Team/Say "hi"!`}),
				isText(drawn, "text", "Engineering ("+engineering+")\n└── Team ("+s.team+")\n    └── Say \"hi\"! (projects/web-project)\n"),
				isText(drawn, "mermaid", "flowchart LR\n  n0[\"Engineering<br/>"+engineering+"\"]\n  n1[\"Team<br/>"+s.team+"\"]\n  n0 --> n1\n"+
					"  n2([\"Say #34;hi#34;#33;<br/>projects/web-project\"])\n  n1 --> n2\n")),
		}
	})
}
