package provider_test

import (
	"fmt"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccPlanLeavesUnknownsToApply(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		base := twoFolders + project("web", theOrg)
		configure(w, base, unknown("who", nameOf(ann)), binding("b", theWeb, "roles/viewer", `["allUsers", terraform_data.who.output]`))
		w.Plan().Fails("allUsers cannot be granted a role on a project")
		configure(w, base, unknown("who", `"allUsers"`), binding("b", theWeb, "roles/viewer", `["user:ann@example.com", terraform_data.who.output]`))
		w.Plan().Quiet()
		w.Apply().Fails("allUsers cannot be granted a role on a project")

		// Each of these might supply Bob's permission, and does.
		const value = "terraform_data.x.output"
		for i, supply := range []struct{ value, grant string }{
			{nameOf(bob), binding("g", theFinance, "folderCreator", "["+value+"]")},
			{nameOf(role("folderCreator")), iamBlock("binding", "g", theFinance, "role = "+value, "members = "+list(bob))},
			{nameOf(finance), block("folder_iam_binding", "g", "folder = "+value, roleLine("folderCreator"), "members = "+list(bob))},
			{`"true"`, binding("g", theFinance, "folderCreator", list(bob), "condition {\n title = \"T\"\n expression = "+value+"\n }")},
			{nameOf(bob), group("devs", "["+value+"]") + binding("g", theFinance, "folderCreator", "[hierarchy_group.devs.member]")},
		} {
			other := w.Other()
			blocks := []string{org, importing(theOrg, orgID), folder("Finance", theOrg), importing(theFinance, finance), unknown("x", supply.value), supply.grant}
			configure(other, append(blocks, folder(fmt.Sprint("New", i), theFinance, byBob, after("hierarchy_folder_iam_binding.g")))...)
			other.Apply().OK()
			configure(other, blocks[:4]...)
			other.Apply().OK()
		}

		// This one cannot, whoever it names.
		configure(w, base, unknown("x", nameOf(bob)), binding("g", theFinance, "folderViewer", "["+value+"]"),
			folder("New", theFinance, byBob, after("hierarchy_folder_iam_binding.g")))
		w.Plan().Fails(bob + " lacks resourcemanager.folders.create")

		configure(w, base, unknown("x", `"Late"`), block("folder", "late", "parent = "+nameOf(theOrg), "display_name = "+value),
			project("under", "hierarchy_folder.late"), member("m", "hierarchy_project.under", "roles/viewer", ann))
		w.Apply().Quiet()
		w.Settled()
	})
}

func TestAccUnknownProjectID(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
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

func TestAccUnknownConditionMayKeepTheAdministrator(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, org, unknown("x", "[]"), binding("admins", theOrg, "organizationAdmin", list(admin),
			"dynamic \"condition\" {\n for_each = terraform_data.x.output\n content {\n title = \"T\"\n expression = \"true\"\n }\n }"))
		w.Apply().OK()
		configure(w, org, unknown("x", "toset([])"), binding("admins", theOrg, "organizationAdmin", list(admin),
			"dynamic \"condition\" {\n for_each = terraform_data.x.output\n content {\n title = \"T\"\n expression = \"true\"\n }\n }"))
		w.Apply().OK()
	})
}

func TestAccRoleWithAnUnknownIDMaySupplyAPermission(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, org, unknown("x", `"maker"`),
			block("custom_role", "r", "parent = "+nameOf(theOrg), "role_id = terraform_data.x.output", `title = "T"`, "permissions = "+list(permission("projects.create"))),
			member("m", theOrg, orgName+"/roles/maker", bob, after("hierarchy_custom_role.r")), project("web", theOrg, byBob, after("hierarchy_organization_iam_member.m")))
		w.Apply().Quiet()
	})
}

func TestAccDataSourcesReadTheDraftForPlannedResources(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, "locals { name = "+theEngineering+".name }", data("effective_permissions", "p", "resource = local.name"),
			output("roles", `join(" ", data.hierarchy_effective_permissions.p.grants[*].role)`))
		w.Plan().OK(`roles = "roles/resourcemanager.folderAdmin roles/resourcemanager.folderEditor roles/iam.organizationRoleAdmin`)
	})
}
