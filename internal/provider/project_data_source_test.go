package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/knownvalue"
)

func TestAccProjectDataSource(t *testing.T) {
	const web = "data.hierarchy_project.p"
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(bob, data("project", "p", `project = "web-project"`), "lacks resourcemanager.projects.get"),
			s.answers(admin, data("project", "p", "project = "+nameOf(s.number)),
				isText(web, "project_id", "web-project"), isList(web, "ancestors", s.team, engineering, orgName),
				is(web, "labels", knownvalue.MapExact(map[string]knownvalue.Check{"a": knownvalue.StringExact("b")}))),
		}
	})
}
