package provider_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/tftest"
)

func TestAccPlanRefusesCompetingResources(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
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

func TestAccRenamedBlocksKeepTheirGrants(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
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

func TestAccChangingAConditionHandsGrantsOver(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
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

func TestAccHandoverLocksNobodyOut(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		for _, label := range []string{"a", "b", "c"} {
			configure(w, twoFolders, member(label, theFinance, "folderAdmin", bob),
				folder("Team", theFinance, byBob, "creator_roles = []", after("hierarchy_folder_iam_member."+label)))
			bothWays(w, func(r tftest.Result) { r.Quiet() }, strict)
			w.Apply().OK()
		}
	})
}

func TestAccManyGrantsAtOnce(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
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
