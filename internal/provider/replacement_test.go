package provider_test

import (
	"fmt"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

const restore = "restore_if_deleted = true"

func TestAccRestoreWithAnUnknownArgument(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		blocks := org + "\n" + unknown("x", "false") + "\n" + project("web", theOrg, restore, "deletion_protection = terraform_data.x.output") +
			folder("Finance", theOrg, restore, "deletion_protection = terraform_data.x.output")
		configure(w, blocks)
		w.Apply().OK()
		configure(w, org)
		w.Apply().OK()
		configure(w, blocks)
		w.Apply().OK("3 added")
		expectEqual(t, "the folder", w.Attribute(theFinance, "name"), finance)
	})
}

// Terraform plans a -replace as an update first, which must leave no trace.
func TestAccReplacementWithOtherChanges(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, org, namedFolder("f", "First", theOrg, restore), group("a", list(ann)))
		w.Apply().OK()
		configure(w, org, namedFolder("f", "Second", theOrg, restore), namedFolder("heir", "First", theOrg, after("hierarchy_folder.f")),
			block("group", "a", "org_id = "+nameOf(theOrg), `email = "new@example.com"`, "members = []"),
			block("group", "heir", "org_id = "+nameOf(theOrg), `email = "a@example.com"`, "members = []", after("hierarchy_group.a")))
		w.Apply("-replace=hierarchy_folder.f").Quiet().OK("4 added, 0 changed, 2 destroyed")
		w.Settled()
	})
}

func TestAccReplacingAnOrganization(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders)
		w.Apply().OK()
		configure(w, org, folder("Finance", theOrg), namedFolder("again", "Engineering", theOrg), "removed {\n from = "+theEngineering+"\n lifecycle { destroy = false }\n}")
		bothWays(w, failing(`The folder name "Engineering" is taken`))
	})
}

func TestAccTaintedBindingEvictsNobodyThatItsStateShows(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann, bob)))
		w.Apply().OK()
		w.Terraform("taint", "hierarchy_folder_iam_binding.b").OK()
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann)))
		w.Apply(strict).Quiet()
	})
}

func TestAccUnknownProjectID(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		blocks := func(version string) string {
			return org + "\n" + unknown("x", `{ id = "web-project", version = `+version+" }") + "\n" +
				block("project", "web", "parent = "+nameOf(theOrg), "project_id = terraform_data.x.output.id") + member("m", "projects/web-project", "roles/viewer", ann, after(theWeb))
		}
		configure(w, blocks("1"))
		w.Apply().Quiet()
		configure(w, blocks("2"))
		w.Plan().OK("projects/web-project is replaced because its new id is not known yet")
	})
}

func TestAccChangingAConditionHandsGrantsOver(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		const kept = "hierarchy_folder_iam_member.kept"
		configure(w, twoFolders, binding("b", theFinance, "projectCreator", list(ann, bob)), member("same", theFinance, "projectCreator", ann))
		w.Apply().OK()
		narrowed := binding("b", theFinance, "projectCreator", list(ann), condition("T", "true"), after(kept))
		configure(w, twoFolders, member("same", theFinance, "projectCreator", ann), member("kept", theFinance, "projectCreator", bob), narrowed,
			project("web", theFinance, byBob, after("hierarchy_folder_iam_binding.b")))
		bothWays(w, passing("They will be gone until the next apply: - "+ann))
		w.Apply().OK("2 added, 1 changed")
	})
}

func TestAccImportWithOtherChanges(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann, bob)))
		w.Apply().OK()
		other := w.Other()
		configure(other, unknown("x", nameOf(bob)),
			namedFolder("f", "Renamed", orgName, restore, "creator_roles = []"), importing("hierarchy_folder.f", finance),
			namedFolder("e", "Engineering", orgName, restore, "creator_roles = []"), importing("hierarchy_folder.e", engineering),
			binding("b", finance, "roles/viewer", `["user:Ann@example.com", terraform_data.x.output]`), importing("hierarchy_folder_iam_binding.b", finance+" roles/viewer"))
		other.Apply().OK("3 imported, 1 added, 2 changed")
		other.Settled()
	})
}

func TestAccUnknownConditionMayKeepTheAdministrator(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, org, unknown("x", "[]"), binding("admins", theOrg, "organizationAdmin", list(admin),
			"dynamic \"condition\" {\n for_each = terraform_data.x.output\n content {\n title = \"T\"\n expression = \"true\"\n }\n }"))
		w.Apply().OK()
		configure(w, org, unknown("x", "toset([])"), binding("admins", theOrg, "organizationAdmin", list(admin),
			"dynamic \"condition\" {\n for_each = terraform_data.x.output\n content {\n title = \"T\"\n expression = \"true\"\n }\n }"))
		w.Apply().OK()
	})
}

// Terraform drops the warnings of the call in which it plans a replacement's create.
func TestAccReplacementKeepsItsWarnings(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, binding("b", theFinance, "roles/viewer", list(ann)))
		w.Apply().OK()
		configure(w, twoFolders, binding("b", theFinance, "folderEditor", list(ann)))
		w.Plan().OK(admin + " loses roles/resourcemanager.folderEditor")
		w.Plan(strict).Fails("removes other members")
		w.Plan(stale, warn, as(bob)).OK("Warning: Permission denied")
	})
}

func TestAccHandoverLocksNobodyOut(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		for _, label := range []string{"a", "b", "c"} {
			configure(w, twoFolders, member(label, theFinance, "folderAdmin", bob),
				folder("Team", theFinance, byBob, "creator_roles = []", after("hierarchy_folder_iam_member."+label)))
			bothWays(w, func(r tftest.Result) { r.Quiet() }, strict)
			w.Apply().OK()
		}
	})
}

func TestAccReplacementMakesRoomForWhatDependsOnIt(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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

func TestAccRoleWithAnUnknownIDMaySupplyAPermission(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, org, unknown("x", `"maker"`),
			block("custom_role", "r", "parent = "+nameOf(theOrg), "role_id = terraform_data.x.output", `title = "T"`, "permissions = "+list(permission("projects.create"))),
			member("m", theOrg, orgName+"/roles/maker", bob, after("hierarchy_custom_role.r")), project("web", theOrg, byBob, after("hierarchy_organization_iam_member.m")))
		w.Apply().Quiet()
	})
}
