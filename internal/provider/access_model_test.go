package provider_test

import (
	"fmt"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

const onlyViewer = "api.getAttribute('iam.googleapis.com/modifiedGrantsByRole', []).hasOnly(['roles/viewer'])"

func TestAccGroupsAndRolesWorkInThePlanThatMakesThem(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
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

// Cases 26 and 28, and other bad input: each is named at plan, and nothing is written.
func TestAccPlanRefusesBadRolesGroupsAndPolicies(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, iamBlock("policy", "p", theFinance,
			`bindings = [for r in range(3) : { role = "roles/s${r}.viewer", members = [for i in range(501) : "user:u${r}x${i}@example.com"] }]`))
		w.Plan().Fails("would have 1503 member entries")
	})
}

// Cases 27 and 29.
func TestAccDestroyedRoleGrantsNothingUntilRestored(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		const upper, lower = "principalSet://iam.googleapis.com/pool/Team", "principalSet://iam.googleapis.com/pool/team"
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

func TestAccNobodyGainsWithoutAPermissionThatAllowsIt(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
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

func TestAccLookupsAndFindings(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		configure(w, block("organization", "o", `domain = "example.com"`), folder("Engineering", theOrg, "creator_roles = []"),
			folder("Team", theEngineering, "creator_roles = []"), project("web", theTeam, `display_name = "Say \"hi\"!"`, `labels = { a = "b" }`),
			customRole("half", theWeb, permission("projects.get")), group("devs", list(ann)),
			member("above", theEngineering, "folderViewer", "group:devs@example.com"), member("again", theTeam, "folderViewer", ann))
		w.Apply().OK()
		team := w.Attribute(theTeam, "name")

		asking := w.Other()
		questions := []string{
			data("folder", "by_path", "parent = "+nameOf(orgName), `path = "Engineering/Team"`), data("folder", "by_id", "folder = data.hierarchy_folder.by_path.folder_id"),
			data("project", "p", "project = "+nameOf(w.Attribute(theWeb, "number"))), data("role", "r", `name = "projects/web-project/roles/half"`),
			data("tree", "t", "root = "+nameOf(engineering)), data("findings", "f", "root = "+nameOf(engineering)),
			output("folder", "[data.hierarchy_folder.by_id.name, data.hierarchy_folder.by_id.parent, data.hierarchy_folder.by_path.ancestors]"),
			output("project", "[data.hierarchy_project.p.project_id, data.hierarchy_project.p.labels, data.hierarchy_project.p.ancestors, data.hierarchy_role.r.permissions]"),
			output("text", "data.hierarchy_tree.t.text"), output("mermaid", "data.hierarchy_tree.t.mermaid"),
			output("findings", `[for f in data.hierarchy_findings.f.findings : "${f.rule} ${coalesce(f.member, f.role)}"]`),
		}
		configure(asking, questions...)
		asking.Apply().Quiet()
		expectEqual(t, "the folder", asking.Output("folder"), fmt.Sprintf(`[%q,%q,[%[2]q,%q]]`, team, engineering, orgName))
		expectEqual(t, "the project", asking.Output("project"), fmt.Sprintf(`["web-project",{"a":"b"},[%q,%q,%q],["resourcemanager.projects.get"]]`, team, engineering, orgName))
		expectEqual(t, "the text", asking.Output("text"), "Engineering ("+engineering+")\n└── Team ("+team+")\n    └── Say \"hi\"! (projects/web-project)\n")
		expectEqual(t, "the drawing", asking.Output("mermaid"), "flowchart LR\n  n0[\"Engineering<br/>"+engineering+"\"]\n  n1[\"Team<br/>"+team+"\"]\n  n0 --> n1\n"+
			"  n2([\"Say #34;hi#34;#33;<br/>projects/web-project\"])\n  n1 --> n2\n")
		expectEqual(t, "the findings", asking.Output("findings"), `["direct_user_grant `+ann+`","redundant_grant `+ann+`","creator_default `+admin+`",`+
			`"direct_user_grant `+admin+`","primitive_role `+admin+`","unpaired_get_list projects/web-project/roles/half"]`)

		configure(asking, append(questions, data("effective_permissions", "other", "resource = "+nameOf(team), "principal = "+nameOf(bob)),
			data("access", "a", "resource = "+nameOf(team), `permission = "resourcemanager.folders.gett"`), data("folder", "none", "parent = "+nameOf(team), `path = "Nope"`))...)
		asking.Plan(as(ann)).Fails("ask about another principal", "review its grants", "lacks iam.roles.get", `Did you mean "resourcemanager.folders.get"?`, `There is no folder "Nope"`)
	})
}
