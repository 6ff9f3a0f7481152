package provider_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

// bothWays plans with one resource at a time and with ten, which visit them in different orders.
func bothWays(w *workspace, check func(tftest.Result), arguments ...string) {
	check(w.Plan(append(arguments, serial)...))
	check(w.Plan(append(arguments, "-parallelism=10")...))
}

func failing(texts ...string) func(tftest.Result) {
	return func(r tftest.Result) { r.Fails(texts...) }
}

func passing(texts ...string) func(tftest.Result) {
	return func(r tftest.Result) { r.OK(texts...) }
}

// unknown is a string that no plan knows.
func unknown(label, value string) string {
	return fmt.Sprintf("resource \"terraform_data\" %q { input = %s }", label, value)
}

// Cases 14 and 21: grants and creator defaults of the same plan count, across aliases.
func TestAccPlanSeesEarlierGrants(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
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
	tftest.Each(t, func(t *testing.T, w *workspace) {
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

// Case 16.
func TestAccPlanWarnsOfEvictions(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		web := project("web", theOrg)
		configure(w, org, web, binding("owners", theWeb, "roles/owner", list(admin)))
		w.Apply().Quiet()
		configure(w, org, web, binding("owners", theWeb, "roles/owner", list(ann)))
		bothWays(w, passing(admin+" would be locked out of projects/web-project", "resourcemanager.projects.delete on projects/web-project"))
		w.Plan(strict).Fails("would be locked out")
		w.Plan("-destroy", strict).OK("A destroy removes access that " + admin + " needs on projects/web-project")

		configure(w, org, web, binding("owners", theWeb, "roles/owner", list(admin)), member("create", theOrg, "projectCreator", bob),
			project("blind", theOrg, byBob, "creator_roles = []", after("hierarchy_organization_iam_member.create")))
		w.Plan().OK(bob+" would be locked out of projects/blind-project", "resourcemanager.projects.get on")
		w.Apply().OK("2 added") // A create never needs a second permission to finish.
	})
}

func TestAccPlanShowsWhoGainsAndLosesByAMove(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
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

// Cases 17 and 25, and the other ways that IAM resources compete.
func TestAccPlanRefusesCompetingResources(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		first := binding("first", theEngineering, "roles/viewer", list(ann))
		configure(w, twoFolders, first)
		w.Apply().OK()
		for rival, message := range map[string]string{
			member("m", theEngineering, "roles/viewer", bob):                   "omits " + bob,
			iamBlock("policy", "p", theEngineering, "bindings = []"):           "The policy of " + engineering + " has another owner",
			binding("again", theEngineering, "roles/viewer", list(ann)):        "Two bindings own roles/viewer",
			binding("alias", theEngineering, "roles/viewer", list(ann), byBob): "Two bindings own roles/viewer",
		} {
			configure(w, twoFolders, first, rival)
			bothWays(w, failing(message))
		}

		w.Write("module/main.tf", requirement, block("folder_iam_binding", "second", "folder = "+nameOf(strings.TrimPrefix(engineering, "folders/")), `role = "roles/viewer"`, "members = "+list(bob)))
		configure(w, twoFolders, first, `module "m" { source = "./module" }`)
		w.Terraform("get").OK()
		bothWays(w, failing("Two bindings own roles/viewer on "+engineering, "["+ann+"]", "["+bob+"]"))

		configure(w, twoFolders, first, member("m", theEngineering, "roles/viewer", ann))
		w.Apply().OK("Two resources own the grant of roles/viewer to " + ann)
		configure(w, twoFolders, first)
		bothWays(w, passing("They will be gone until the next apply"))
	})
}

// Case 18, and the like for members, and for create_before_destroy.
func TestAccRenamedBlocksKeepTheirGrants(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		grants := func(label string, more ...string) string {
			return twoFolders + member("admin", theOrg, "folderAdmin", bob) +
				binding(label, theEngineering, "roles/viewer", list(ann), more...) + member(label, theFinance, "roles/viewer", ann, more...)
		}
		stillGranted := func() {
			t.Helper()
			expectAccess(t, w, ann, "projects.get", engineering, true)
			expectAccess(t, w, ann, "projects.get", finance, true)
		}
		for _, label := range []string{"a", "b", "c"} {
			configure(w, grants(label))
			w.Apply(serial).Quiet()
			stillGranted()
		}
		configure(w, grants("c", "lifecycle { create_before_destroy = true }"))
		w.Apply("-replace=hierarchy_folder_iam_binding.c", "-replace=hierarchy_folder_iam_member.c").Quiet().OK("2 added, 0 changed, 2 destroyed")
		stillGranted()

		configure(w, grants("d", byBob))
		bothWays(w, failing("another provider alias", "moved block"))
		configure(w, org, namedFolder("renamed", "Engineering", theOrg))
		bothWays(w, failing(`The folder name "Engineering" is taken`, "add a moved block", `import it with the id "`+engineering+`"`), stale)
	})
}

// Case 19.
func TestAccReplacement(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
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

func chain(prefix, parent string, levels int) (blocks string) {
	for level := 1; level <= levels; level++ {
		blocks += folder(fmt.Sprintf("%s%d", prefix, level), parent)
		parent = fmt.Sprintf("hierarchy_folder.%s%d", prefix, level)
	}
	return blocks
}

// Case 20, and the other limits of the tree.
func TestAccPlanChecksStructure(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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

		// A name that an earlier change frees can be used.
		configure(w, org, chain("level", theOrg, 10), namedFolder("sub1", "Renamed", theOrg), folder("sub2", "hierarchy_folder.sub1"),
			namedFolder("heir", "sub1", theOrg, after("hierarchy_folder.sub1")))
		w.Apply().Quiet()

		wide := func(count int) {
			configure(w, org, block("folder", "wide", fmt.Sprint("count = ", count), "parent = "+nameOf(theOrg), `display_name = "Folder ${count.index}"`))
		}
		wide(297) // Beside the three that are there, whose removal frees nothing yet.
		w.Plan().OK()
		wide(298)
		w.Plan().Fails("would hold 301 active folders")
	})
}

func TestAccPlanWarnsWhenAChildLeavesARemovedFolder(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, project("web", theEngineering))
		w.Apply().OK()
		configure(w, org, folder("Finance", theOrg), project("web", theFinance))
		bothWays(w, passing(engineering+" may be deleted before projects/web-project moves out", "create_before_destroy"))
		configure(w, org, folder("Finance", theOrg), project("web", engineering))
		bothWays(w, passing(engineering+" will not be empty"))
	})
}

// Case 22, and the other unknown arguments.
func TestAccPlanLeavesUnknownsToApply(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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

// Case 23.
func TestAccSavedPlansAreCheckedAgain(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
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

func TestAccDataSourcesReadTheDraftForPlannedResources(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, "locals { name = "+theEngineering+".name }", data("effective_permissions", "p", "resource = local.name"),
			output("roles", `join(" ", data.hierarchy_effective_permissions.p.grants[*].role)`))
		w.Plan().OK(`roles = "roles/resourcemanager.folderAdmin roles/resourcemanager.folderEditor roles/iam.organizationRoleAdmin`)
	})
}
