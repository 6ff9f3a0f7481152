package provider_test

import (
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
)

func TestAccFolderDataSource(t *testing.T) {
	const byPath, byID = "data.hierarchy_folder.by_path", "data.hierarchy_folder.by_id"
	askAboutSample(t, func(s sample) []resource.TestStep {
		return []resource.TestStep{
			s.refuses(ann, data("folder", "none", "parent = "+nameOf(s.team), `path = "Nope"`), `There is no folder "Nope"`),
			s.answers(admin, data("folder", "by_path", "parent = "+nameOf(orgName), `path = "Engineering/Team"`)+data("folder", "by_id", "folder = "+byPath+".folder_id"),
				isText(byID, "name", s.team), isText(byID, "parent", engineering), isText(byID, "creator", admin), isList(byPath, "ancestors", engineering, orgName)),
		}
	})
}
