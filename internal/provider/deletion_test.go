package provider_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccRestore(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		configure(w, org, folder("Engineering", theOrg), project("web", theEngineering))
		w.Apply().OK()
		number := w.Attribute(theWeb, "number")
		grants := w.Other()
		configure(grants, member("p", "projects/web-project", "roles/editor", ann), member("f", engineering, "folderViewer", bob))
		grants.Apply().OK()
		configure(w, org)
		w.Apply().OK("2 destroyed")

		configure(w, org, project("web", theOrg), folder("Under", engineering))
		w.Plan().Fails(`The project id "web-project" is reserved`, "Set restore_if_deleted = true", engineering+" is deleted")
		configure(w, org, project("web", theOrg, restore))
		w.Plan().Fails("cannot be restored under a deleted parent")

		configure(w, org, folder("Engineering", theOrg, restore), project("web", theEngineering, restore, `labels = { back = "yes" }`))
		w.Apply().OK(engineering+" will be restored", "projects/web-project will be restored")
		w.Settled()
		expectEqual(t, "the number", w.Attribute(theWeb, "number"), number)
		expectAccess(t, w, ann, "projects.update", "projects/web-project", true)
		expectAccess(t, w, bob, "folders.get", engineering, true)
	})
}

func TestAccRestoreWithAnUnknownArgument(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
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

// Terraform plans the whole configuration before a destroy, which must not block the second try.
func TestAccDestroyNeedsAnEmptyFolder(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, org, folder("Engineering", theOrg), folder("Team", theEngineering), project("web", theEngineering))
		w.Apply().OK()
		other := w.Other()
		configure(other, project("stray", engineering))
		other.Apply().OK()

		w.Destroy().Fails(engineering+" is not empty", "projects/stray-project")
		other.Destroy().OK()
		w.Destroy().OK("2 destroyed")

		// The domain and the project ids are free again, and the numbers are new.
		w.Apply().OK("4 added").Lacks(orgID)
	})
}

func TestAccDeletionProtection(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		const protected = "deletion_protection = true"
		configure(w, org, folder("Engineering", theOrg, protected), project("web", theOrg, protected))
		w.Apply().OK()
		w.Plan("-destroy").Fails(engineering+" is protected", "projects/web-project is protected")
		w.Destroy(warn).Fails(engineering + " is protected")
		w.Plan("-replace=" + theEngineering).Fails(engineering + " is protected")
		w.Terraform("taint", theEngineering).OK()
		w.Plan().Fails(engineering + " is protected")
	})
}

func TestAccLastAdministrator(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, org, binding("admins", theOrg, "organizationAdmin", list()))
		w.Plan().Fails("would have no administrator")
		configure(w, org, group("admins", list(admin)), binding("admins", theOrg, "organizationAdmin", "[hierarchy_group.admins.member]"))
		w.Apply().OK()
		configure(w, org, group("admins", list()), binding("admins", theOrg, "organizationAdmin", "[hierarchy_group.admins.member]"))
		w.Plan().Fails("would have no administrator")
		w.Destroy().OK("stays in place on "+orgName, "3 destroyed")
	})
}

func TestAccDestroyedRoleGrantsNothingUntilRestored(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		const pool = "principalSet://iam.googleapis.com/locations/global/workforcePools/staff/group/"
		const upper, lower = pool + "Team", pool + "team"
		reader := customRole("reader", theOrg, permission("folders.get"), permission("folders.list"), permission("projects.setIamPolicy"), permission("projects.get"))
		bound := binding("b", theEngineering, orgName+"/roles/reader", list(upper), after(theOrg))
		configure(w, twoFolders, reader)
		w.Apply().OK("unpaired_get_list", "folders_without_projects", "can_set_iam_policy")
		configure(w, twoFolders, reader, bound, binding("both", theFinance, "roles/viewer", list(upper, lower)))
		w.Apply().OK()
		w.Settled()
		expectAccess(t, w, upper, "folders.get", engineering, true)
		expectAccess(t, w, lower, "folders.get", engineering, false)

		configure(w, twoFolders, bound)
		w.Apply().OK()
		w.Settled()
		expectAccess(t, w, upper, "folders.get", engineering, false)
		configure(w, twoFolders, reader, bound)
		w.Apply().OK("roles/reader will be restored")
		expectAccess(t, w, upper, "folders.get", engineering, true)
	})
}

func TestAccPlanWarnsWhenAChildLeavesARemovedFolder(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, project("web", theEngineering))
		w.Apply().OK()
		configure(w, org, folder("Finance", theOrg), project("web", theFinance))
		bothWays(w, passing(engineering+" may be deleted before projects/web-project moves out", "create_before_destroy"))
		configure(w, org, folder("Finance", theOrg), project("web", engineering))
		bothWays(w, passing(engineering+" will not be empty"))
	})
}
