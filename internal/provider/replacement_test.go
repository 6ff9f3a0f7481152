package provider_test

import (
	"fmt"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

// Terraform plans a -replace as an update first, which must leave no trace.
func TestAccReplacementWithOtherChanges(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, org, namedFolder("f", "First", theOrg, restore), group("a", list(ann)))
		w.Apply().OK()
		configure(w, org, namedFolder("f", "Second", theOrg, restore), namedFolder("heir", "First", theOrg, after("hierarchy_folder.f")),
			block("group", "a", "org_id = "+nameOf(theOrg), `email = "new@example.com"`, "members = []"),
			block("group", "heir", "org_id = "+nameOf(theOrg), `email = "a@example.com"`, "members = []", after("hierarchy_group.a")))
		w.Apply("-replace=hierarchy_folder.f").Warns(2).OK("4 added, 0 changed, 2 destroyed", "example.com has yet to give up")
		w.Settled()
	})
}

func TestAccReplacingAnOrganization(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		const follow = "lifecycle { replace_triggered_by = [hierarchy_organization.o] }"
		configure(w, org, folder("Team", theOrg, follow), project("web", theTeam, follow), member("m", theWeb, "roles/viewer", ann, follow))
		w.Apply().OK()
		w.Apply("-replace=" + theOrg).OK("4 added, 0 changed, 4 destroyed")
		other := block("organization", "o", `domain = "other.example"`)
		configure(w, other, folder("Team", theOrg), project("web", theTeam))
		w.Plan().OK("needs projects/web-project replaced too")
		configure(w, other, folder("Team", theOrg, follow), project("web", theTeam, follow), member("m", theWeb, "roles/viewer", ann, follow))
		w.Apply().OK("4 added, 0 changed, 4 destroyed")
		w.Settled()
	})
}

func TestAccForgottenObjectIsNotTakenForTainted(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders)
		w.Apply().OK()
		configure(w, org, folder("Finance", theOrg), namedFolder("again", "Engineering", theOrg), "removed {\n from = "+theEngineering+"\n lifecycle { destroy = false }\n}")
		if tftest.IsOpenTofu() { // It refreshes the object first, as it does a tainted one.
			bothWays(w, passing("The plan counts on "+engineering+" being replaced"))
			return
		}
		bothWays(w, failing(`The folder name "Engineering" is taken`))
	})
}

func TestAccTaintedBindingEvictsNobodyThatItsStateShows(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann, bob)))
		w.Apply().OK()
		w.Terraform("taint", "hierarchy_folder_iam_binding.b").OK()
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann)))
		w.Apply(strict).Quiet()
	})
}

// Terraform drops the warnings of the call in which it plans a replacement's create.
func TestAccReplacementKeepsItsWarnings(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann)))
		w.Apply().OK()
		configure(w, twoFolders, binding("b", theFinance, "folderEditor", list(ann)))
		w.Plan().OK(admin + " loses roles/resourcemanager.folderEditor")
		w.Plan(strict).Fails("removes other members")
		w.Plan(stale, warn, as(bob)).OK("Warning: Permission denied")
	})
}

func TestAccReplacementMakesRoomForWhatDependsOnIt(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		groups := func(prefix string, count int) string {
			return fmt.Sprintf(`[for i in range(%d) : "group:%s${i}@example.com"]`, count, prefix)
		}
		configure(w, twoFolders, binding("a", theFinance, "roles/viewer", groups("old", 200)), group("a", list("group:b@example.com")), group("b", list()))
		w.Apply().OK()
		configure(w, twoFolders, binding("a", theFinance, "roles/browser", groups("old", 1)),
			binding("b", theFinance, "roles/editor", groups("new", 100), after("hierarchy_folder_iam_binding.a")),
			block("group", "a", "org_id = "+nameOf(theOrg), `email = "c@example.com"`, "members = []"),
			block("group", "b", "org_id = "+theOrg+".org_id", `email = "b@example.com"`, `members = ["group:a@example.com"]`, after("hierarchy_group.a")))
		w.Apply().OK()
		w.Settled()
	})
}

func TestAccReplacement(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		blocks := []string{
			twoFolders, project("web", theOrg), group("devs", list(ann)), customRole("reader", theOrg, "storage.objects.get"),
			binding("b", theEngineering, "hierarchy_custom_role.reader", "[hierarchy_group.devs.member]"),
		}
		configure(w, blocks...)
		w.Apply().OK()
		unchanged(t, w, func() { w.Apply("-replace=" + theWeb).Fails(`The project id "web-project" is reserved`) })
		w.Apply("-replace="+theEngineering, "-replace=hierarchy_group.devs", "-replace=hierarchy_custom_role.reader").OK("4 added, 0 changed, 4 destroyed")

		for _, arguments := range [][]string{{serial}, {stale}} {
			before := w.Attribute(theEngineering, "name")
			w.Terraform("taint", theEngineering).OK()
			w.Terraform("taint", "hierarchy_group.devs").OK()
			w.Apply(arguments...).OK("3 added, 0 changed, 3 destroyed")
			if w.Attribute(theEngineering, "name") == before {
				t.Fatalf("the new folder has the old one's name, %s", before)
			}
		}
		w.Terraform("taint", theWeb).OK()
		w.Plan().Fails("is reserved")
		blocks[1] = project("web", theOrg, "restore_if_deleted = true")
		configure(w, blocks...)
		w.Apply().OK("will be restored")
		w.Settled()
	})
}
