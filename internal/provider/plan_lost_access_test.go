package provider_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccPlanWarnsOfEvictions(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, binding("admins", theEngineering, "folderAdmin", list("group:ops@example.com")))
		w.Plan(strict).Fails("removes other members", `plan_checks is "strict"`)
		w.Apply().OK(admin+" loses roles/resourcemanager.folderAdmin (a creator default)",
			"keeps roles/resourcemanager.folderEditor here", "still inherits roles/resourcemanager.folderAdmin from "+orgName)

		other := w.Other()
		configure(other, member("m", engineering, "folderAdmin", ann))
		other.Apply().Quiet()
		const evicted = ann + " loses roles/resourcemanager.folderAdmin does not inherit it"
		configure(w, twoFolders, binding("admins", theEngineering, "folderAdmin", list(bob)))
		w.Plan(stale).OK(evicted).Lacks("group:ops@example.com loses")
		w.Plan().Quiet() // The refresh shows her in the diff.
		configure(w, twoFolders)
		w.Plan(stale).OK(evicted)
	})
}

func TestAccPlanWarnsOfLockout(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		web := project("web", theOrg)
		configure(w, org, web, binding("owners", theWeb, "roles/owner", list(admin)))
		w.Apply().Quiet()
		configure(w, org, web, binding("owners", theWeb, "roles/owner", list(ann)))
		bothWays(w, passing(admin+" would be locked out of projects/web-project", "resourcemanager.projects.delete on projects/web-project"))
		w.Plan(strict).Fails("would be locked out")
		w.Plan("-destroy").OK("A destroy removes access that " + admin + " needs on projects/web-project")
		w.Plan("-destroy", strict).Fails("A destroy removes access that " + admin + " needs on projects/web-project")

		configure(w, org, web, binding("owners", theWeb, "roles/owner", list(admin)), member("create", theOrg, "projectCreator", bob),
			project("blind", theOrg, byBob, "creator_roles = []", after("hierarchy_organization_iam_member.create")))
		w.Plan().OK(bob+" would be locked out of projects/blind-project", "resourcemanager.projects.get on")
		w.Apply().OK("2 added") // A create never needs a second permission to finish.
	})
}

func TestAccPlanShowsWhoGainsAndLosesByAMove(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		many := `[for i in range(25) : "user:u${10 + i}@example.com"]`
		base := twoFolders + binding("old", theEngineering, "roles/viewer", list(ann, bob)) + binding("new", theFinance, "roles/browser", many) +
			binding("everywhere", theOrg, "roles/editor", list(bob))
		preview := data("move_preview", "p", "resource = "+nameOf(theTeam), "destination = "+nameOf(theFinance), "principal = "+nameOf(ann),
			after("hierarchy_folder_iam_binding.old", "hierarchy_folder_iam_binding.new", "hierarchy_organization_iam_binding.everywhere"))
		configure(w, base, folder("Team", theEngineering), preview, output("lost", "data.hierarchy_move_preview.p.lost"),
			output("counts", "[data.hierarchy_move_preview.p.allowed, length(data.hierarchy_move_preview.p.blockers), length(data.hierarchy_move_preview.p.gained)]"))
		w.Apply().OK()
		expectEqual(t, "allowed, blockers and gained", w.Output("counts"), "[false,2,25]")
		expectEqual(t, "lost", w.Output("lost"), `[{"member":"`+ann+`","permissions":["iam.roles.get","iam.roles.list","orgpolicy.policy.get",`+
			`"resourcemanager.projects.get","resourcemanager.projects.getIamPolicy","resourcemanager.projects.list"],"resource":"`+engineering+`","role":"roles/viewer"}]`)

		configure(w, base, folder("Team", theFinance))
		w.Plan().OK("changes who has access", "Gains access: - user:u10@example.com: roles/browser, granted on "+finance, "... and 5 more",
			"Loses access: - "+ann+": roles/viewer, granted on "+engineering).Lacks(bob + ": roles/viewer")
		w.Plan(strict).Fails("changes who has access")
		w.Plan(stale, as(ann)).Fails("(the source)", "(the destination)")
	})
}
