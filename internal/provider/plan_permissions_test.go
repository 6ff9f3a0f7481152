package provider_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccPlanRefusesMissingPermissions(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		base := twoFolders + member("a", theOrg, "organizationAdmin", ann) + member("b", theOrg, "folderAdmin", bob) +
			member("c", theOrg, "folderEditor", "user:reader@example.com")
		configure(w, base, binding("dropped", theFinance, "roles/viewer", list(ann)))
		w.Apply().OK()
		unchanged(t, w, func() {
			other := w.Other()
			configure(other, folder("Team", engineering), project("web", engineering))
			other.Apply(as(ann)).Fails(ann+" lacks resourcemanager.folders.create", "roles/resourcemanager.organizationAdmin on "+orgName,
				"The smallest role that would do is roles/resourcemanager.folderCreator, granted on "+engineering, "depends_on", "lacks resourcemanager.projects.create")
			other.Apply(as(bob)).Fails(bob+" lacks resourcemanager.projects.create").Lacks("lacks resourcemanager.folders.create", "Creating...")

			configure(w, base)
			w.Plan(stale, as("user:reader@example.com")).Fails("lacks resourcemanager.folders.setIamPolicy")
		})
	})
}

// Grants and creator defaults of the same plan count, across aliases.
func TestAccPlanSeesEarlierGrants(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders, member("create", theEngineering, "folderCreator", bob),
			folder("Team", theEngineering, byBob, after("hierarchy_folder_iam_member.create")),
			binding("own", theTeam, "projectCreator", list(bob), byBob),
			project("web", theTeam, byBob, after("hierarchy_folder_iam_binding.own")),
			block("folder", "each", "for_each = toset(["+theEngineering+".name, "+theFinance+".name])", "parent = each.key", `display_name = "Child"`))
		bothWays(w, func(r tftest.Result) { r.Quiet().OK(`hierarchy_folder.each["` + finance + `"] will be created`) })
		w.Plan("-target=" + theWeb).OK("6 to add")
		w.CLI("tree").Fails("does not exist")

		w.Plan("-out=saved").OK()
		w.Terraform("apply", serial, "saved").Quiet()
		w.Settled()
		expectEqual(t, "the creator", w.Attribute(theWeb, "creator"), bob)
		w.Destroy(serial).OK("9 destroyed")
	})
}

func TestAccPlanSeesEarlierRevocations(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		grant := func(members ...string) string {
			return binding("create", theEngineering, "folderCreator", list(members...))
		}
		configure(w, twoFolders, grant(bob))
		w.Apply().OK()
		configure(w, twoFolders, grant(), folder("Team", theEngineering, byBob, after("hierarchy_folder_iam_binding.create")))
		unchanged(t, w, func() {
			bothWays(w, failing(bob+" lacks resourcemanager.folders.create", "An earlier change in this plan takes that permission away"))
			w.Plan(warn).OK("Warning: Permission denied", `plan_checks is "warn"`)
		})

		// A destroy takes nothing away; it only warns.
		configure(w, twoFolders, folder("Team", theEngineering, byBob))
		bothWays(w, passing("A destroy removes access that "+bob+" needs"))
	})
}

func TestAccGroupsAndRolesWorkInThePlanThatMakesThem(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		const grant = "hierarchy_folder_iam_binding.makers"
		ask := func(label string, lines ...string) string {
			return data("effective_permissions", label, append(lines, "principal = "+nameOf(bob), "resource = "+nameOf(theTeam), after("hierarchy_folder_iam_member.tagged"))...)
		}
		configure(w, twoFolders, group("inner", list(bob)), group("outer", "[hierarchy_group.inner.member, \"user:ann@example.com\"]"),
			customRole("maker", theOrg, permission("folders.create"), permission("folders.get")),
			binding("makers", theEngineering, "hierarchy_custom_role.maker", "[hierarchy_group.outer.member]", condition("Until 2099", "request.time.getFullYear() < 2099")),
			folder("Team", theEngineering, byBob, after(grant), `creator_roles = ["roles/resourcemanager.folderEditor"]`),
			member("tagged", theTeam, "folderMover", bob, condition("Tagged", "resource.matchTag('1/env', 'dev')")),
			member("undefined", theOrg, "roles/storage.admin", "domain:example.com"),
			ask("now", `test_permissions = ["resourcemanager.folders.create", "resourcemanager.folders.move"]`), ask("later", `at_time = "2099-06-01T00:00:00Z"`),
			data("access", "a", "resource = "+nameOf(theTeam), `permission = "resourcemanager.folders.create"`),
			"locals { now = data.hierarchy_effective_permissions.now }",
			output("grants", "[for g in local.now.grants : [g.role, g.inherited, g.creator_default, g.via_groups, try(g.condition.title, null)]]"),
			output("answer", "[local.now.allowed, local.now.missing_permissions, local.now.conditional_permissions, local.now.undefined_roles]"),
			output("later", "data.hierarchy_effective_permissions.later.roles"),
			output("holders", "[data.hierarchy_access.a.members, data.hierarchy_access.a.principals]"))
		w.Apply().OK("roles/storage.admin grants nothing")
		w.Apply().OK()
		expectEqual(t, "grants", w.Output("grants"), `[["roles/resourcemanager.folderEditor",false,true,[],null],["roles/resourcemanager.folderMover",false,false,[],"Tagged"],`+
			`["`+orgName+`/roles/maker",true,false,["group:inner@example.com","group:outer@example.com"],"Until 2099"],["roles/storage.admin",true,false,[],null]]`)
		expectEqual(t, "the answer", w.Output("answer"),
			`[false,["resourcemanager.folders.move"],["resourcemanager.folders.move","resourcemanager.projects.move"],["roles/storage.admin"]]`)
		expectEqual(t, "the later roles", w.Output("later"), `["roles/resourcemanager.folderEditor","roles/storage.admin"]`)
		expectEqual(t, "the holders", w.Output("holders"), `[["group:outer@example.com","`+admin+`"],["`+admin+`","`+ann+`","`+bob+`"]]`)
	})
}

func TestAccNobodyGainsWithoutAPermissionThatAllowsIt(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		limited := condition("Limited", onlyViewer)
		configure(w, twoFolders, group("admins", list(admin)), binding("admins", theEngineering, "roles/owner", "[hierarchy_group.admins.member]"),
			customRole("reader", theOrg, "iam.roles.get"), member("reader", theOrg, "hierarchy_custom_role.reader", bob),
			member("limited", theOrg, "organizationAdmin", bob, limited))
		w.Apply().OK()

		// In an organization of his own, Bob may do anything; none of it counts in the first.
		own := w.Other()
		mine := block("organization", "o", `domain = "bob.example"`) + group("admins", list(bob)) + customRole("power", theOrg, permission("projects.delete"))
		configure(own, mine)
		own.Apply(as(bob)).OK()
		expectAccess(t, w, bob, "projects.delete", engineering, false)
		configure(own, mine, member("foreign", engineering, "hierarchy_custom_role.power", bob))
		own.Plan(stale).Fails("A custom role can be granted only on its parent")

		for attempt, refusal := range map[string]string{
			block("group", "g", "org_id = "+nameOf(orgID), `email = "admins@example.com"`, "members = "+list(admin, bob)) +
				importing("hierarchy_group.g", orgID+" admins@example.com"): "lacks resourcemanager.organizations.setIamPolicy",
			customRole("reader", orgName, "iam.roles.get", "iam.roles.update") + importing("hierarchy_custom_role.reader", orgName+"/roles/reader"): "lacks iam.roles.update",
			member("m", orgName, "organizationAdmin", bob, condition("Limited", "true")) +
				importing("hierarchy_organization_iam_member.m", orgID+" "+role("organizationAdmin")+" "+bob+" Limited"): "the condition does not allow this",
			member("m", engineering, "roles/owner", bob):          "the condition does not allow this",
			iamBlock("policy", "p", engineering, "bindings = []"): "the condition does not allow this",
		} {
			other := w.Other()
			configure(other, attempt)
			unchanged(t, w, func() {
				other.Plan(as(bob)).Fails(refusal)
				other.Apply(as(bob), warn).Fails(refusal)
			})
		}
		allowed := w.Other()
		configure(allowed, member("m", engineering, "roles/viewer", ann))
		allowed.Apply(as(bob)).OK()
	})
}

func TestAccSavedPlansAreCheckedAgain(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		grants := func(creators string, viewers ...string) {
			configure(w, twoFolders, binding("create", theEngineering, "folderCreator", creators), binding("view", theEngineering, "roles/viewer", list(viewers...)))
			w.Apply().OK()
		}
		grants(list(bob))
		user := w.Other()
		configure(user, folder("Team", engineering))
		user.Plan(as(bob), "-out=saved").OK()
		grants(list(bob), ann)
		user.Terraform("apply", "saved").OK("1 added")

		configure(user, folder("Team", engineering), folder("Second", engineering), folder("Below", "hierarchy_folder.second"))
		user.Plan(as(bob), "-out=saved").OK()
		grants(list())
		unchanged(t, w, func() { user.Terraform("apply", "saved").Fails(bob + " lacks resourcemanager.folders.create") })
	})
}
