package provider_test

import (
	"fmt"
	"slices"
	"testing"

	"terraform-provider-hierarchy/internal/soak"
	"terraform-provider-hierarchy/internal/tftest"
)

// The tests here follow Google's "Access Control for Folders using IAM": each
// row of its table of actions, and each of its "Granting roles" sections.

type grant struct{ role, on string }

type roleScenario struct {
	grants []grant
	// before is applied by the administrator, and then is what the user changes it to.
	before, then string
}

func roleScenarios() map[string]roleScenario {
	team, web := folder("Team", theEngineering), project("web", theEngineering)
	moveFolder := func(grants ...grant) roleScenario { return roleScenario{grants, team, folder("Team", theFinance)} }
	moveProject := func(grants ...grant) roleScenario { return roleScenario{grants, web, project("web", theFinance)} }
	deleteFolder := func(role string) roleScenario {
		// The grant is named outright, so that it outlives the folder's block.
		return roleScenario{grants: []grant{{role, finance}}, before: folder("Finance", theOrg)}
	}
	return map[string]roleScenario{
		"administer folders across the organization": {
			[]grant{{"folderAdmin", theOrg}}, team,
			namedFolder("team", "Renamed", theFinance) + folder("New", theOrg) + member("new", theFinance, "roles/viewer", bob),
		},
		"administer a folder and all it contains": {
			[]grant{{"folderAdmin", theEngineering}}, team + web,
			namedFolder("team", "Renamed", theEngineering) + web + folder("New", theTeam) + member("new", theWeb, "roles/viewer", bob),
		},
		"administer a folder's policy":                 {[]grant{{"folderIamAdmin", theEngineering}}, "", binding("new", theEngineering, "roles/viewer", list(bob))},
		"create a folder":                              {[]grant{{"folderCreator", theEngineering}}, "", team},
		"create a folder further down":                 {[]grant{{"folderCreator", theOrg}}, "", team},
		"move a folder":                                moveFolder(grant{"folderMover", theEngineering}, grant{"folderMover", theFinance}),
		"move a folder, by a common ancestor":          moveFolder(grant{"folderMover", theOrg}),
		"move a project as its editor":                 moveProject(grant{"roles/editor", theWeb}, grant{"projectMover", theEngineering}, grant{"projectMover", theFinance}),
		"move a project as its owner and Folder Mover": moveProject(grant{"roles/owner", theWeb}, grant{"folderMover", theEngineering}, grant{"folderMover", theFinance}),
		"move a project as editor of both parents":     moveProject(grant{"roles/editor", theEngineering}, grant{"roles/editor", theFinance}),
		"move a project as owner of both parents":      moveProject(grant{"roles/owner", theEngineering}, grant{"roles/owner", theFinance}),
		"move a project into the organization": {
			[]grant{{"roles/editor", theWeb}, {"projectCreator", theOrg}}, project("web", ""), project("web", theOrg),
		},
		"delete a folder as its editor": deleteFolder("folderEditor"),
		"delete a folder as its admin":  deleteFolder("folderAdmin"),
		"create a project in a folder":  {[]grant{{"projectCreator", theEngineering}}, "", web},
	}
}

// grantsFor gives user "all" every grant, and user "withoutN" all but the Nth.
func grantsFor(grants []grant) (blocks string) {
	for i, g := range grants {
		members := []string{"user:all@example.com"}
		for j := range grants {
			if j != i {
				members = append(members, without(j))
			}
		}
		for j, who := range members {
			blocks += member(fmt.Sprintf("grant_%d_%d", i, j), g.on, g.role, who)
		}
	}
	return blocks
}

func without(i int) string { return fmt.Sprintf("user:without%d@example.com", i) }

// The engine's own tests have every row. One of each kind of change shows that Terraform reaches it.
func TestAccFolderRolesActions(t *testing.T) {
	wired := []string{"administer a folder and all it contains", "move a folder", "move a project into the organization", "delete a folder as its editor"}
	for name, rule := range roleScenarios() {
		if !soak.Enabled() && !slices.Contains(wired, name) {
			continue
		}
		t.Run(name, func(t *testing.T) {
			tftest.Run(t, func(t *testing.T, w *workspace) {
				base := twoFolders + grantsFor(rule.grants)
				if rule.then == "" {
					base = org + "\n" + grantsFor(rule.grants)
					configure(w, org, rule.before)
					w.Apply().OK()
				}
				configure(w, base, rule.before)
				w.Apply().OK()

				// Without a refresh, the user needs nothing but the roles that the page names.
				configure(w, base, rule.then)
				unchanged(t, w, func() {
					for i := range rule.grants {
						w.Plan(stale, as(without(i))).Fails("Permission denied", without(i)+" lacks")
						w.Apply(stale, warn, as(without(i))).Fails("Permission denied", without(i)+" lacks")
					}
				})
				w.Apply(stale, as("user:all@example.com")).OK("Apply complete")
				w.CLI("log").OK("by user:all@example.com")
			})
		})
	}
}

func TestAccFolderRolesFolderSpecificProjectCreation(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		grants := []grant{{"organizationViewer", theOrg}, {"folderViewer", theEngineering}, {"projectCreator", theEngineering}}
		configure(w, twoFolders, project("secret", theFinance), grantsFor(grants))
		w.Apply().OK()

		user := w.Other()
		work := []string{
			data("tree", "top", "root = "+nameOf(orgName)), data("tree", "own", "root = "+nameOf(engineering)), project("web", engineering),
			output("seen", "data.hierarchy_tree.top.projects"),
		}
		configure(user, work...)
		for i, missing := range []string{"folders.list on \"example.com\"", "folders.list on \"example.com/Engineering\"", "projects.create"} {
			user.Plan(as(without(i))).Fails(missing)
		}
		user.Apply(as("user:all@example.com")).OK()
		expectEqual(t, "the projects seen from the top", user.Output("seen"), "[]")

		configure(user, slices.Concat(work, []string{project("other", finance), data("project", "secret", `project = "secret-project"`)})...)
		user.Plan(as("user:all@example.com")).Fails("lacks resourcemanager.projects.create", "lacks resourcemanager.projects.get")
	})
}

// Folder Creator cannot delete, but a creator's default roles can.
func TestAccFolderRolesCreatorDefaults(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		base := twoFolders + member("create", theEngineering, "folderCreator", bob)
		own, bare := folder("Own", theEngineering, byBob, after("hierarchy_folder_iam_member.create")),
			folder("Bare", theEngineering, byBob, after("hierarchy_folder_iam_member.create"), "creator_roles = []")
		configure(w, base, own, bare)
		w.Apply().OK()
		expectAccess(t, w, bob, "folders.setIamPolicy", w.Attribute("hierarchy_folder.own", "name"), true)

		configure(w, base, own)
		w.Plan().Fails(bob+" lacks resourcemanager.folders.delete", "The smallest role that would do is roles/resourcemanager.folderEditor")
		configure(w, base, bare)
		w.Apply().OK("1 destroyed")
	})
}
