package provider_test

import (
	"fmt"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func chain(prefix, parent string, levels int) (blocks string) {
	for level := 1; level <= levels; level++ {
		blocks += folder(fmt.Sprintf("%s%d", prefix, level), parent)
		parent = fmt.Sprintf("hierarchy_folder.%s%d", prefix, level)
	}
	return blocks
}

func TestAccPlanChecksStructure(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, org, chain("level", theOrg, 11))
		w.Plan().Fails("makes 11 levels of folders. The limit is 10")
		configure(w, org, chain("level", theOrg, 10), chain("sub", theOrg, 2))
		w.Apply().Quiet()
		configure(w, org, chain("level", theOrg, 10), chain("sub", "hierarchy_folder.level9", 2))
		w.Plan().Fails("is at level 9", "adds 2")
		configure(w, org, chain("level", theOrg, 10), chain("sub", "hierarchy_folder.level8", 2))
		w.Plan().OK()

		// Several independent faults show in one plan.
		configure(w, org, chain("level", theOrg, 10), chain("sub", w.Attribute("hierarchy_folder.sub2", "name"), 2),
			namedFolder("twin", "level1", theOrg), folder("Lost", "folders/999"), namedFolder("a", "Same", theOrg), namedFolder("b", "Same", theOrg),
			block("organization", "again", `domain = "EXAMPLE.com"`))
		bothWays(w, failing("cannot move into itself", `The folder name "level1" is taken`, "There is no folders/999",
			"Another resource of this plan creates it", "The domain example.com is taken"))

		// A name that an earlier change frees can be used, with a warning: the dependency cannot be seen.
		configure(w, org, chain("level", theOrg, 10), namedFolder("sub1", "Renamed", theOrg), folder("sub2", "hierarchy_folder.sub1"),
			namedFolder("heir", "sub1", theOrg, after("hierarchy_folder.sub1")))
		w.Apply(strict).OK("has yet to give up")

		wide := func(count int) {
			configure(w, org, block("folder", "wide", fmt.Sprint("count = ", count), "parent = "+nameOf(theOrg), `display_name = "Folder ${count.index}"`))
		}
		wide(297) // Beside the three that are there, whose removal frees nothing yet.
		w.Plan().OK()
		wide(298)
		w.Plan().Fails("would hold 301 active folders")
	})
}

// Each fault is named at plan, and nothing is written.
func TestAccPlanRefusesBadRolesGroupsAndPolicies(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		big := func(count int) string {
			return iamBlock("binding", "big", theFinance, "count = 7", `role = "roles/s${count.index}.viewer"`,
				fmt.Sprintf(`members = [for i in range(count.index == 0 ? %d : 214) : "user:u${i}@example.com"]`, count))
		}
		configure(w, twoFolders, big(214)) // With the creator's two, 1,500.
		w.Plan().OK()
		configure(w, twoFolders, big(215), project("web", theOrg), customRole("myRole", theOrg, "storage.objects.get"),
			customRole("typo", theOrg, "resourcemanager.folders.lst"),
			member("a", theEngineering, "roles/myRole", ann, after("hierarchy_custom_role.myRole")),
			member("b", theEngineering, "folderViewr", ann), member("c", theWeb, "folderViewer", ann),
			member("d", theEngineering, "roles/editor", ann, condition("T", "true")), member("e", theEngineering, "roles/browser", "allUsers", condition("T", "true")),
			member("f", theEngineering, "roles/viewer", "deleted:user:old@example.com?uid=1"), member("g", theEngineering, orgName+"/roles/missing", ann),
			binding("h", theWeb, "roles/viewer", `[for i in range(251) : "group:g${i}@example.com"]`),
			group("one", list("group:two@example.com")), group("two", "[hierarchy_group.one.member]"))
		w.Apply().Fails(`Did you mean "`+orgName+`/roles/myRole"?`, `Did you mean "resourcemanager.folders.list"?`,
			`Did you mean "roles/resourcemanager.folderViewer"?`, "cannot be granted on a project", "roles/editor takes no condition",
			"allUsers takes no condition", "none can be added", "There is no custom role", "would name 251 groups and domains",
			"would have 1501 member entries", "roles/s0.viewer: 215", "would contain itself")
		w.CLI("tree").Fails("does not exist")
	})
}

func TestAccPolicyOverItsLimit(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, iamBlock("policy", "p", theFinance,
			`bindings = [for r in range(3) : { role = "roles/s${r}.viewer", members = [for i in range(501) : "user:u${r}x${i}@example.com"] }]`))
		w.Plan().Fails("would have 1503 member entries")
	})
}
