package provider_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/tftest"
)

// The numbered cases are situations that users of Google's provider have reported.

// Cases 2 and 4, and every other kind of bad syntax: validate refuses it, on the attribute at fault.
func TestAccValidateRefusesBadSyntax(t *testing.T) {
	t.Parallel()
	w := tftest.New(t, pgtest.SQLite(t))
	faults := map[string]string{
		binding("a", engineering, "roles/viewer", list("ann@example.com")):                                        `Did you mean "user:ann@example.com"?`,
		binding("b", engineering, "roles/viewer", list("serviceaccount:ci@example.com")):                          `Did you mean "serviceAccount:ci@example.com"?`,
		binding("c", engineering, "roles/viewer", "[null]"):                                                       "The set holds a null",
		member("d", "projects/web", "roles/viewer", "allusers"):                                                   `Did you mean "allUsers"?`,
		namedFolder("e", "Fine", "folders/folders/123"):                                                           `parent = "folders/folders/123" "folders/folders/123" is not an accepted name. Use organizations/NUMBER or folders/NUMBER`,
		project("f", "Engineering"):                                                                               `"Engineering" is not an accepted name`,
		namedFolder("g", "x!", orgName):                                                                           `"x!" is not a folder name`,
		block("project", "h", `project_id = "my-google-app"`):                                                     `"my-google-app" is not a project id`,
		project("i", orgName, `labels = { Env = "prod" }`):                                                        `"Env" is not a label key`,
		namedFolder("j", "Fine", orgName, `creator_roles = ["roles/owner"]`):                                      "can only be narrowed",
		block("organization", "k", `domain = "not a domain"`):                                                     `"not a domain" is not a domain`,
		member("l", finance, "roles/browser", ann, condition("T", "request.tme < 1")):                             "Check the spelling",
		member("m", finance, "roles/browser", ann, condition("T", "request.time")):                                "must be true or false",
		member("n", finance, "roles/browser", ann, condition("T", strings.Repeat("true || ", 13)+"true")):         "13 logical operators",
		member("o", finance, "roles/browser", ann, condition("T", strings.Repeat("(", 100_000))):                  "the limit is 12800",
		iamBlock("binding", "p", finance, `role = "Folder Admin"`, "members = []"):                                `Did you mean "roles/resourcemanager.folderAdmin"?`,
		iamBlock("policy", "q", finance, `bindings = [{ role = "roles/viewer", members = ["bob@example.com"] }]`): `Did you mean "user:bob@example.com"?`,
		customRole("rrr", orgName, "folders.list"):                                                                `Did you mean "resourcemanager.folders.list"?`,
		block("group", "s", `org_id = "1"`, `email = "a@example.com"`, `members = ["allUsers"]`):                  "cannot be in a group",
		data("effective_permissions", "t", "resource = "+nameOf(finance), `at_time = "today"`):                    "not an RFC 3339 time",
		data("folder", "u", `path = "A/B"`):                                                                       `"parent" must be specified`,
	}
	var blocks, messages []string
	for block, message := range faults {
		blocks, messages = append(blocks, block), append(messages, message)
	}
	configure(w, blocks...)
	w.Terraform("validate").Fails(messages...)
}

func TestAccProviderConfiguration(t *testing.T) {
	t.Parallel()
	w := tftest.New(t, "")
	w.Write("main.tf", requirement, org)
	w.Plan().Fails("No principal", "HIERARCHY_PRINCIPAL")
	w.Env = []string{"HIERARCHY_PRINCIPAL=group:admins@example.com"}
	w.Plan().Fails("Invalid HIERARCHY_PRINCIPAL", "cannot act")

	w.Env = []string{"HIERARCHY_PRINCIPAL=user:Admin@Example.com"}
	w.Plan().Quiet()
	w.CLI("tree").Fails("hierarchy.db does not exist")
	w.Apply().OK()
	expectEqual(t, "the creator", w.Attribute(theOrg, "creator"), admin)
	w.CLI("tree", "--store", "hierarchy.db").OK("example.com")
}

// Case 3, on each kind of target.
func TestAccRespeltTargets(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		spelt := func(organization, folder, project string) {
			configure(w, twoFolders, block("project", "web", `project_id = "web-project"`),
				block("organization_iam_member", "o", "org_id = "+organization, `role = "roles/viewer"`, "member = "+nameOf(ann)),
				block("folder_iam_binding", "f", "folder = "+folder, `role = "roles/viewer"`, "members = "+list(ann)),
				block("project_iam_binding", "p", "project = "+project, `role = "roles/viewer"`, "members = "+list(ann)))
		}
		spelt(theOrg+".org_id", theEngineering+".folder_id", theWeb+".number")
		w.Apply().OK()
		unchanged(t, w, func() {
			spelt(theOrg+".name", theEngineering+".name", theWeb+".project_id")
			w.Apply().OK("0 added, 3 changed, 0 destroyed")
			w.Settled()
		})
	})
}

// Case 4, and every other fault of an import id.
func TestAccImportRefusesBadIDs(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders)
		w.Apply().OK()
		configure(w, twoFolders,
			folder("Aaa", theOrg), importing("hierarchy_folder.aaa", "folders/folders/123"),
			folder("Bbb", theOrg), importing("hierarchy_folder.bbb", "Engineering"),
			folder("Ccc", theOrg), importing("hierarchy_folder.ccc", "123"),
			binding("d", finance, "roles/viewer", list()), importing("hierarchy_folder_iam_binding.d", finance),
			binding("e", finance, "roles/browser", list()), importing("hierarchy_folder_iam_binding.e", finance+" roles/browser No such title"),
			member("f", finance, "roles/editor", ann), importing("hierarchy_folder_iam_member.f", finance+" roles/editor "+ann),
			group("g", list()), importing("hierarchy_group.g", "g@example.com"))
		w.Plan().Fails(`"folders/folders/123" is not an accepted name. Use folders/NUMBER or the bare id`, `"Engineering" is not an accepted name`,
			"There is no folders/123", `"TARGET ROLE [CONDITION TITLE]"`, `has 0 such grants`, "does not hold this grant", `"ORG_ID EMAIL"`)
	})
}

// Case 7, for each kind of resource.
func TestAccDriftIsShownAndMended(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders, folder("Team", theEngineering), folder("Doomed", theOrg), project("web", theOrg), group("devs", list(ann)),
			customRole("reader", theOrg, "storage.objects.get"), binding("b", theEngineering, "roles/viewer", list(ann)), member("m", theFinance, "roles/viewer", ann))
		w.Apply().OK()
		team, doomed := w.Attribute(theTeam, "name"), w.Attribute("hierarchy_folder.doomed", "name")

		other := w.Other()
		meddling := []string{
			org, importing(theOrg, orgID), namedFolder("team", "Renamed", finance), importing(theTeam, team),
			project("web", finance, `labels = { a = "b" }`), importing(theWeb, "web-project"),
			group("devs", list(bob)), importing("hierarchy_group.devs", orgID+" devs@example.com"),
			customRole("reader", theOrg, "storage.objects.list"), importing("hierarchy_custom_role.reader", orgName+"/roles/reader"),
			binding("b", engineering, "roles/viewer", list()), binding("m", finance, "roles/viewer", list()),
		}
		configure(other, append(meddling, folder("Doomed", theOrg), importing("hierarchy_folder.doomed", doomed))...)
		other.Apply().OK()
		configure(other, meddling...)
		other.Apply().OK("1 destroyed")
		other.Settled()

		w.Apply().OK(`"Renamed" -> "Team"`, "2 added, 5 changed, 0 destroyed")
		w.Settled()
		expectAccess(t, w, ann, "projects.get", team, true)
	})
}

// Case 8.
func TestAccRefreshWithoutPermissionKeepsTheState(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders, project("web", theOrg), binding("b", theFinance, "roles/viewer", list(ann)))
		w.Apply().OK()
		w.Apply("-refresh-only", as(bob)).Fails("lacks resourcemanager.organizations.get")

		configure(w, org, folder("Engineering", orgName), folder("Finance", orgName), project("web", orgName), binding("b", finance, "roles/viewer", list(ann)))
		w.Apply("-refresh-only", as(bob)).Fails("lacks resourcemanager.folders.get on \"example.com/Engineering\" ("+engineering+")",
			"lacks resourcemanager.projects.get", "lacks resourcemanager.folders.getIamPolicy",
			"The smallest that changes nothing is roles/resourcemanager.folderViewer")
		expectEqual(t, "the folder in the state", w.Attribute(theEngineering, "name"), engineering)
	})
}

// Case 9, and the like for a folder.
func TestAccRestore(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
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

// Case 10. Terraform plans the whole configuration before a destroy, which must not block the second try.
func TestAccDestroyNeedsAnEmptyFolder(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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

// Cases 11 and 31.
func TestAccManyGrantsAtOnce(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		base := twoFolders + project("web", theOrg)
		configure(w, base,
			iamBlock("binding", "many", theEngineering, "count = 30", `role = "roles/service${count.index}.viewer"`, "members = "+list(ann)),
			iamBlock("member", "many", theWeb, "count = 175", `role = "roles/viewer"`, `member = "user:u${count.index}@example.com"`))
		w.Apply().OK("209 added")
		w.Settled()
		roles := func() string {
			return fmt.Sprint(strings.Count(w.CLI("explain", "--principal", ann, "--resource", engineering).OK().Stdout, "roles/service"))
		}
		expectEqual(t, "the number of roles", roles(), "30")
		configure(w, base)
		w.Apply().OK("205 destroyed")
		expectEqual(t, "the number of roles", roles(), "0")
		w.CLI("generate", "projects/web-project").OK().Lacks("roles/viewer")
	})
}

// Cases 12, 13 and 15.
func TestAccPlanRefusesMissingPermissions(t *testing.T) {
	tftest.Each(t, func(t *testing.T, w *workspace) {
		base := twoFolders + member("a", theOrg, "organizationAdmin", ann) + member("b", theOrg, "folderAdmin", bob) +
			member("c", theOrg, "folderEditor", "user:reader@example.com")
		configure(w, base, binding("doomed", theFinance, "roles/viewer", list(ann)))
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

func TestAccDeletionProtection(t *testing.T) {
	tftest.Each(t, func(_ *testing.T, w *workspace) {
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
	tftest.Each(t, func(_ *testing.T, w *workspace) {
		configure(w, org, binding("admins", theOrg, "organizationAdmin", list()))
		w.Plan().Fails("would have no administrator")
		configure(w, org, group("admins", list(admin)), binding("admins", theOrg, "organizationAdmin", "[hierarchy_group.admins.member]"))
		w.Apply().OK()
		configure(w, org, group("admins", list()), binding("admins", theOrg, "organizationAdmin", "[hierarchy_group.admins.member]"))
		w.Plan().Fails("would have no administrator")
		w.Destroy().OK("stays in place on "+orgName, "3 destroyed")
	})
}
