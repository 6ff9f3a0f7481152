package provider_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"
	"terraform-provider-hierarchy/internal/tftest"
)

// reportedCase is a folder of testdata/cases, which are rebuilt from users'
// reports. Another configuration applies its base, and then its versions follow.
type reportedCase struct {
	*workspace
	t    *testing.T
	name string
	base *workspace
}

func runCase(t *testing.T, name string, test func(t *testing.T, c reportedCase)) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		c := reportedCase{w, t, name, w.Other()}
		if _, err := os.Stat(filepath.Join("testdata/cases", name, "base")); err == nil {
			c.applyBase("base")
		}
		test(t, c)
	})
}

func (c reportedCase) read(version string) string {
	content, err := os.ReadFile(filepath.Join("testdata/cases", c.name, version, "main.tf"))
	if err != nil {
		c.t.Fatal(err)
	}
	return string(content)
}

func (c reportedCase) applyBase(version string) {
	c.base.Write("main.tf", c.read(version))
	c.base.Apply().OK()
}

func (c reportedCase) at(version string) *workspace {
	c.Write("main.tf", c.read(version))
	return c.workspace
}

// inManyOrders plans again and again, as Terraform takes unrelated resources in a random order.
func inManyOrders(w *workspace, check func(tftest.Result)) {
	for range soak.Size(2, 12) {
		bothWays(w, check)
	}
}

func TestAccHandingOverTheCallersOnlyGrantIsRefused(t *testing.T) {
	runCase(t, "own-grant-migration-locks-out", func(_ *testing.T, c reportedCase) {
		c.at("v1").Apply().OK()
		inManyOrders(c.at("v2"), failing("A destroy removes access that serviceAccount:ci@ops-tools.iam.gserviceaccount.com needs", "destroy = false"))

		// The way that it names works.
		c.Write("removed.tf", "removed {\n from = hierarchy_project_iam_binding.ci\n lifecycle { destroy = false }\n}")
		c.Apply().OK("1 added")
		c.Settled()
	})
}

func TestAccHandingOverAGrantThatApplyDoesNotNeedPasses(t *testing.T) {
	runCase(t, "false-lockout-on-handover", func(t *testing.T, c reportedCase) {
		c.at("v1").Apply().OK()
		inManyOrders(c.at("v2"), passing("1 to add, 0 to change, 1 to destroy"))
		c.Apply().OK()
		expectAccess(t, c.workspace, "user:root@acme.test", "projects.delete", "projects/shop-prod", true)

		// With no block left that could grant it again, the lockout is certain.
		without, _, _ := strings.Cut(c.read("v2"), `resource "hierarchy_project_iam_member"`)
		c.Write("main.tf", without)
		inManyOrders(c.workspace, failing("user:root@acme.test would be locked out of projects/shop-prod"))
	})
}

func TestAccDroppedAdministratorLosesTheRole(t *testing.T) {
	runCase(t, "dropped-org-admin-stays", func(t *testing.T, c reportedCase) {
		for range soak.Size(1, 8) {
			c.at("v1").Apply().OK()
			c.at("v2").Apply().OK()
			expectAccess(t, c.workspace, "user:leaver@acme.test", "organizations.setIamPolicy", "organizations/1000", false)
			expectAccess(t, c.workspace, "user:root@acme.test", "organizations.setIamPolicy", "organizations/1000", true)
			c.Destroy().OK()
		}
	})
}

func TestAccProtectionCountsFromTheConfiguration(t *testing.T) {
	runCase(t, "import-ignores-deletion-protection", func(_ *testing.T, c reportedCase) {
		c.at("v1").Plan().Fails("projects/shop-1a2b is protected")
		c.Write("main.tf", strings.Replace(c.read("v1"), `"strict"`, `"warn"`, 1))
		c.Apply().Fails("projects/shop-1a2b is protected")
		c.CLI("tree").OK("projects/shop-1a2b")
	})
}

func TestAccReusedNameNeverPassesInSilence(t *testing.T) {
	runCase(t, "count-insert-renames", func(t *testing.T, c reportedCase) {
		c.at("v1").Apply().OK()
		inManyOrders(c.at("v2"), func(r tftest.Result) {
			if !r.Has(`already has a folder named "prod"`) || !r.Has("use for_each") {
				t.Fatalf("%s%s", r.Stdout, r.Stderr)
			}
		})
		c.Apply("-target=hierarchy_folder.f[1]").OK("1 changed")
		c.Apply().Quiet()

		c.Write("main.tf", strings.Replace(c.read("v2"), `"stage", "prod"`, `"prod", "stage"`, 1))
		bothWays(c.workspace, func(r tftest.Result) { r.Fails("give one a temporary name").Lacks("import it") })
	})
}

func TestAccSavedPlanStaysWithItsStore(t *testing.T) {
	runCase(t, "saved-plan-other-store", func(t *testing.T, c reportedCase) {
		like := tftest.New(t, pgtest.SQLite(t))
		like.Write("main.tf", c.read("v1"))
		like.Apply().OK()
		c.at("v1").Apply().OK()
		c.at("v2").Plan("-out=saved").OK()
		c.Store, c.AllowInconsistency = like.Store, true
		unchanged(t, like, func() { c.Terraform("apply", "saved").Fails("inconsistent final plan", ".store_id") })
	})
}

func TestAccSavedPlanStaysWithItsCreator(t *testing.T) {
	runCase(t, "saved-plan-other-principal", func(t *testing.T, c reportedCase) {
		c.Env = []string{"HIERARCHY_PRINCIPAL=user:root@acme.test"}
		c.at("v1").Plan("-out=saved").OK()
		c.Env, c.AllowInconsistency = []string{"HIERARCHY_PRINCIPAL=user:applier@acme.test"}, true
		unchanged(t, c.workspace, func() { c.Terraform("apply", "saved").Fails("inconsistent final plan", ".creator") })
		c.Apply().OK("1 added")
	})
}

func TestAccImportNeverInventsAnObject(t *testing.T) {
	runCase(t, "import-gives-empty-binding", func(_ *testing.T, c reportedCase) {
		const project = "projects/shop-prod"
		c.at("v1").Write("resources.tf", binding("c", project, "roles/browser", list()),
			binding("none", project, "roles/viewer", list()), importing("hierarchy_project_iam_binding.none", "shop-prod roles/viewer"))
		c.Plan().Fails(`only under a condition`, `The titles there are "Day", "Night"`, "has no binding of roles/viewer")
		c.Write("main.tf", requirement, `provider "hierarchy" { principal = "user:root@acme.test" }`)
		c.Write("resources.tf", member("m", project, "roles/browser", "user:ann@acme.test"), importing("hierarchy_project_iam_member.m", "shop-prod roles/browser user:ann@acme.test"))
		c.Plan().Fails(`The titles there are "Day", "Night"`)
	})
}

func TestAccGrantThatGivesNothingIsWarnedOf(t *testing.T) {
	runCase(t, "deleted-role-binding-silent", func(_ *testing.T, c reportedCase) {
		const warning = "The grant of organizations/1000/roles/peek on projects/shop-prod gives nothing"
		c.at("v1").Apply().Quiet()
		c.applyBase("base2")
		c.Plan().OK(warning, "No changes")
		c.at("v2").Write("expired.tf", member("late", "projects/shop-prod", "roles/browser", ann, condition("Old", "request.time < timestamp('2001-01-01T00:00:00Z')")))
		c.Apply().OK(warning, "The role is deleted", "The condition expired at 2001-01-01T00:00:00Z")
	})
}

func TestAccWhatGoogleRefusesIsRefused(t *testing.T) {
	runCase(t, "accepts-what-google-refuses", func(t *testing.T, c reportedCase) {
		c.at("v1").Terraform("validate").OK() // What a store holds already must stay manageable.
		result := c.Plan().Fails("lists 11 roles", "must be the empty list", "uses contains()", "is a service account", "not its resource name", "A pool is named in full")
		expectEqual(t, "the number of errors", fmt.Sprint(strings.Count(result.Stderr, "Error:")), "6")
	})
}

// Under Terraform 1.13 and later this takes the path of long_lived_test.go.
func TestAccProviderBlockInATestFile(t *testing.T) {
	tftest.Run(t, func(_ *testing.T, w *workspace) {
		w.Copy("testdata/cases/provider-in-test-file")
		if file := "tests/a_revoke.tftest.hcl"; tftest.IsOpenTofu() { // It keeps the outputs of only the last run on each state.
			w.Write(file, strings.ReplaceAll(w.Read(file), "run.grant.", "run.revoke."))
		}
		w.Terraform("get").OK()
		result := w.Terraform("test").Fails("folders/999999 does not exist")
		result.Status = 0
		result.OK(`"contractor_is_out"... pass`, `"apply"... pass`, `"must_be_refused"... fail`, "6 passed, 1 failed")
		w.CLI("tree").OK("holds no organization")
	})
}

func TestAccEachUndefinedRoleIsWarnedOfOnce(t *testing.T) {
	tftest.Run(t, func(t *testing.T, w *workspace) {
		blocks := []string{org}
		for _, name := range []string{"one", "two", "three"} {
			blocks = append(blocks, project(name, theOrg), member(name+"_a", "hierarchy_project."+name, "roles/storage.admin", ann), member(name+"_b", "hierarchy_project."+name, "roles/dns.reader", ann))
		}
		configure(w, blocks...)
		result := w.Plan().OK("roles/storage.admin grants nothing here", "roles/dns.reader grants nothing here").Lacks("similar warning")
		expectEqual(t, "the number of warnings", fmt.Sprint(strings.Count(result.Stdout, "grants nothing")), "2")
	})
}

func TestAccSecondWorkspaceIsToldToUseItsOwnStore(t *testing.T) {
	t.Parallel()
	w := tftest.New(t, "")
	configure(w, org)
	w.Apply().OK()
	w.Terraform("workspace", "new", "staging").OK()
	const advice = `store = "hierarchy-${terraform.workspace}.db"`
	w.Plan().Fails("The domain example.com is taken", "use a store for each workspace", advice)
	w.Write("main.tf", requirement, org, `provider "hierarchy" {`, "principal = "+nameOf(admin), advice, "}")
	w.Apply().Quiet()
}
