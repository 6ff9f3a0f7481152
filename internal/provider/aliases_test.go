package provider_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"terraform-provider-hierarchy/internal/provider"
	"terraform-provider-hierarchy/internal/soak"
	"terraform-provider-hierarchy/internal/tftest"
)

func alias(name string, lines string) string {
	return fmt.Sprintf("provider \"hierarchy\" {\n alias = %q\n %s\n}", name, lines)
}

// late is a principal that is known only once a resource is planned, so its alias starts after that.
func late(principal, resource string) string {
	return fmt.Sprintf("principal = %s.id == \"\" ? null : %q", resource, principal)
}

func TestAccDraftReachesAliasesThatStartLate(t *testing.T) {
	for name, principal := range map[string]string{"another principal": bob, "the same configuration": admin} {
		t.Run(name, func(t *testing.T) {
			tftest.Run(t, func(_ *testing.T, w *workspace) {
				blocks := []string{
					twoFolders, member("create", theEngineering, "folderCreator", bob), alias("late", late(principal, "hierarchy_folder_iam_member.create")),
					folder("Team", theEngineering, "provider = hierarchy.late"), member("view", theTeam, "roles/viewer", ann, "provider = hierarchy.late"),
				}
				configure(w, append(blocks, member("bad", theTeam, "organizationViewer", ann, "provider = hierarchy.late"))...)
				bothWays(w, failing("can be granted only on an organization"))
				configure(w, blocks...)
				bothWays(w, func(r tftest.Result) { r.Quiet() })
				w.Apply(serial).Quiet()
				w.Settled()
				w.Destroy().OK("6 destroyed")
			})
		})
	}
}

func TestAccUnknownProviderConfiguration(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		w.Env = []string{"TF_VAR_store=" + w.Store}
		configure(w, twoFolders, unknown("who", nameOf(admin)), `variable "store" { sensitive = true }`,
			alias("who", "principal = terraform_data.who.output"),
			alias("where", "principal = "+nameOf(admin)+"\n store = terraform_data.who.output == \"\" ? null : var.store"),
			folder("Team", theEngineering, "provider = hierarchy.who"),
			member("create", theFinance, "folderCreator", bob, "provider = hierarchy.where"),
			folder("Own", theFinance, byBob, after("hierarchy_folder_iam_member.create")))
		w.Apply().OK("7 added")
		w.Settled()
		expectEqual(t, "the creator", w.Attribute(theTeam, "creator"), admin)

		other := w.Other()
		configure(other, unknown("who", nameOf(admin)), alias("who", "principal = terraform_data.who.output"), folder("Team", engineering, "provider = hierarchy.who"))
		other.Plan().Fails(`The folder name "Team" is taken`)
	})
}

// The second run must not see the grant that the first only planned, though it is another alias's.
func TestAccDraftDoesNotLeakBetweenTestRuns(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders, `variable "grant" { default = 0 }`, `variable "create" { default = 0 }`,
			member("create", theEngineering, "folderCreator", bob, "count = var.grant"),
			folder("Team", theEngineering, byBob, "count = var.create", after("hierarchy_folder_iam_member.create")))
		run := func(name, command string, grant, create int) string {
			return fmt.Sprintf("run %q {\n command = %s\n variables {\n grant = %d\n create = %d\n }\n}", name, command, grant, create)
		}
		w.Write("a.tftest.hcl", run("new", "plan", 1, 1), run("same", "plan", 1, 1), run("build", "apply", 0, 0), run("grow", "apply", 1, 1), run("last", "plan", 1, 0))
		w.Terraform("test").OK("5 passed")
		w.Write("a.tftest.hcl", run("build", "apply", 0, 0), run("only_planned", "plan", 1, 0), run("refused", "plan", 0, 1))
		w.Terraform("test").Fails(bob + " lacks resourcemanager.folders.create")
		w.CLI("tree").OK("holds no organization")
	})
}

// The cleanup follows a plan with no validation between, and plans other objects.
func TestAccDraftDoesNotLeakIntoTheCleanupOfATest(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		w.Write("setup/main.tf", requirement, providers, twoFolders, binding("b", theFinance, "roles/viewer", list(ann)))
		configure(w, binding("b", finance, "roles/viewer", list(bob)), member("m", engineering, "folderCreator", bob),
			folder("Team", engineering, byBob, after("hierarchy_folder_iam_member.m")))
		w.Write("a.tftest.hcl", `run "setup" {`, `module { source = "./setup" }`, "}", `run "last" { command = plan }`)
		w.Terraform("get").OK()
		w.Terraform("test").OK("2 passed")
		w.CLI("tree").OK("holds no organization")
	})
}

func TestAccDraftDoesNotLeakBetweenConcurrentRuns(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		var runs sync.WaitGroup
		for range 4 {
			other := w.Other()
			configure(other, twoFolders, chain("level", theEngineering, 9))
			runs.Go(func() {
				if output, err := other.Command("terraform", "plan").CombinedOutput(); err != nil {
					t.Errorf("%v: %s", err, output)
				}
			})
		}
		runs.Wait()
	})
}

func draftFolder(w *workspace) string {
	return filepath.Join(w.Temp, fmt.Sprint("terraform-provider-hierarchy-", os.Getuid()))
}

func TestAccDraftIsPrivateAndCleanedUp(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		configure(w, twoFolders)
		for range 3 {
			w.Plan().OK()
		}
		files := 0
		if err := filepath.Walk(draftFolder(w), func(path string, info fs.FileInfo, err error) error {
			if files++; err == nil && info.Mode().Perm()&0o077 != 0 {
				t.Errorf("%s has the mode %s", path, info.Mode())
			}
			return err
		}); err != nil {
			t.Fatal(err)
		}
		expectEqual(t, "the count of the folder, a log and a lock", fmt.Sprint(files), "3")
	})
}

func TestAccUnusableDraftOnlyWarns(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		if err := os.WriteFile(draftFolder(w), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		blocks := []string{twoFolders, member("create", theEngineering, "folderCreator", bob), folder("Team", theEngineering, byBob, after("hierarchy_folder_iam_member.create"))}
		configure(w, append(blocks, member("bad", theFinance, "folderAdmn", ann))...)
		w.Plan().Fails("is not a role")
		configure(w, blocks...)
		w.Apply(strict).OK("cannot share a file in the temporary folder", "5 added")
		w.Settled()
	})
}

func TestAccAliasesShareADraftThroughAWrapperScript(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		script := "#!/bin/sh\n'" + tftest.Binary() + "' \"$@\"\nexit $?\n"
		if err := os.WriteFile(filepath.Join(w.Temp, "terraform-provider-hierarchy"), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
		w.Write("terraformrc", fmt.Sprintf("provider_installation {\n dev_overrides { %q = %q }\n}", provider.Address, w.Temp))
		w.Env = []string{"TF_CLI_CONFIG_FILE=" + filepath.Join(w.Dir, "terraformrc")}
		configure(w, twoFolders, member("create", theEngineering, "folderCreator", bob), folder("Team", theEngineering, byBob, after("hierarchy_folder_iam_member.create")))
		w.Apply(strict).Quiet()
	})
}

// A destroy's refresh plans the whole configuration, which must refuse nothing.
func TestAccEverySpellingOfDestroyIsSeen(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		configure(w, twoFolders)
		w.Apply().OK()
		configure(w, twoFolders, folder("Lost", "folders/999"))
		w.Plan("-destroy=1").OK("3 to destroy")
		w.Plan("-destroy=True").OK("3 to destroy")
		w.Env = []string{`TF_CLI_ARGS_plan="-destroy"`}
		w.Plan().OK("3 to destroy")
	})
}

func TestAccParallelRunsOnTheirOwnStores(t *testing.T) {
	tftest.RequireParallelRuns(t)
	t.Parallel()
	w := tftest.New(t, "")
	w.Write("main.tf", requirement, `variable "store" {}`, `variable "parent" { default = null }`, `provider "hierarchy" {`, "principal = "+nameOf(admin), "store = var.store", "}",
		org, chain("level", theOrg, 8), block("folder", "last", `display_name = "Last"`, "parent = coalesce(var.parent, hierarchy_folder.level8.name)"))
	file := func(lastParent string) {
		runs := []string{"test { parallel = true }"}
		for i := range 6 {
			command, parent := []string{"apply", "plan"}[i%2], map[bool]string{true: lastParent, false: "null"}[i == 5]
			runs = append(runs, fmt.Sprintf("run \"r%d\" {\n command = %s\n state_key = \"%[1]d\"\n variables {\n store = \"%[1]d.db\"\n parent = %[3]s\n }\n}", i, command, parent))
		}
		w.Write("a.tftest.hcl", runs...)
	}
	for range soak.Size(2, 10) {
		file("null")
		w.Terraform("test").OK("6 passed")
		file(`"folders/999"`)
		w.Terraform("test").Fails("folders/999 does not exist")
	}
}
