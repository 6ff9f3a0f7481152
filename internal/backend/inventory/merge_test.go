package inventory_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
)

var (
	loadedResources = enginetest.Asset("organizations/1", `"resource":{"data":{"displayName":"example.com"}}`) + enginetest.FolderRecord(2, "organizations/1", "IT") +
		enginetest.Asset("projects/3", `"resource":{"data":{"projectId":"web-prod","name":"Web","parent":{"type":"folder","id":"2"}}}`)
	loadedPolicies = enginetest.PolicyRecord("organizations/1", "", iam.Owner, enginetest.Admin) +
		enginetest.PolicyRecord("projects/3", `"projects/3","folders/2","organizations/1"`, iam.Viewer, enginetest.Ann, iam.AllUsers, "deleted:user:old@example.com?uid=1")
)

func outline(w *enginetest.World) (text string) {
	w.View(func(v *access.View) error {
		roots, err := query.BrowseAll(rules.AsOperator(v))
		text = ""
		for _, root := range roots {
			root.Walk(func(b *query.Subtree) {
				policy, _ := query.GetPolicy(rules.AsOperator(v), b.Name)
				text += fmt.Sprintf("%s %q <%s %d; ", b.Name, b.DisplayName, b.Parent, len(policy.Grants()))
			})
		}
		return err
	})
	return text
}

const loadedOutline = `organizations/1 "example.com" < 1; folders/2 "IT" <organizations/1 0; projects/web-prod "Web" <folders/2 3; `

func TestLoadConvergesInAnyOrder(t *testing.T) {
	for name, loads := range map[string][][]string{
		"together":                   {{loadedResources, loadedPolicies}},
		"together, policies first":   {{loadedPolicies, loadedResources}},
		"separately":                 {{loadedResources}, {loadedPolicies}},
		"separately, policies first": {{loadedPolicies}, {loadedResources}},
	} {
		t.Run(name, func(t *testing.T) {
			pgtest.EachStore(t, func(t *testing.T, location string) {
				w := enginetest.Open(t, location)
				for _, files := range loads {
					w.MustLoad(files...)
				}
				enginetest.Expect(t, "the hierarchy", outline(w), loadedOutline)
				entries := len(w.Audit(""))
				w.MustLoad(loadedPolicies)
				w.MustLoad(loadedResources)
				enginetest.Expect(t, "the length of the log after loading again", len(w.Audit("")), entries)
			})
		})
	}
}

func TestLoadUsesPlaceholdersForWhatIsNotSaid(t *testing.T) {
	w := enginetest.Open(t, pgtest.SQLite(t))
	w.MustLoad(loadedPolicies)
	enginetest.Expect(t, "the hierarchy", outline(w),
		`organizations/1 "organization-1.invalid" < 1; folders/2 "Folder 2" <organizations/1 0; projects/project-3 "project-3" <folders/2 3; `)
	enginetest.Expect(t, "access by number", w.AnnHolds(iam.ProjectsGet, "projects/3"), true)
}

func TestNewerExportUpdatesAndRemovesNothing(t *testing.T) {
	w := enginetest.Open(t, pgtest.SQLite(t))
	w.MustLoad(loadedResources, loadedPolicies)
	report := w.MustLoad(enginetest.Asset("organizations/1", `"resource":{"data":{"displayName":"example.com"}}`),
		enginetest.Asset("projects/3", `"resource":{"data":{"projectId":"web-prod","displayName":"Renamed","name":"projects/3","parent":"organizations/1"}}`),
		enginetest.PolicyRecord("projects/3", "", iam.Editor, enginetest.Bob))
	enginetest.Expect(t, "the hierarchy", outline(w), `organizations/1 "example.com" < 1; folders/2 "IT" <organizations/1 0; projects/web-prod "Renamed" <organizations/1 1; `)
	enginetest.Expect(t, "the projects", report.Projects, inventory.Tally{Total: 1, Changed: 1})
	enginetest.Expect(t, "the warning", report.Warnings[0].Instance, "folders/2")
}

func TestWhatWasLoadedMayStayButNotBeAdded(t *testing.T) {
	w := enginetest.Open(t, pgtest.SQLite(t))
	w.MustLoad(loadedResources, loadedPolicies)
	viewers := func(members ...iam.Member) rules.Change {
		return rules.ChangePolicy{Target: "projects/web-prod", Next: enginetest.Part(rules.OneBinding, iam.Viewer, members...)}
	}
	w.Must(viewers(enginetest.Bob, iam.AllUsers, "deleted:user:old@example.com?uid=1"))
	w.Must(viewers(enginetest.Bob))
	w.Refused(enginetest.Admin, viewers(enginetest.Bob, iam.AllUsers, "deleted:user:old@example.com?uid=1"), rules.Invalid, rules.Invalid)
}

func TestLoadedRoleOfAnotherOrganizationGrantsNothing(t *testing.T) {
	w := enginetest.Open(t, pgtest.SQLite(t))
	w.MustLoad(loadedResources, enginetest.PolicyRecord("folders/2", "", "organizations/9/roles/foreign", enginetest.Ann),
		`{"name":"organizations/9/roles/foreign","includedPermissions":["resourcemanager.folders.delete"]}`)
	enginetest.Expect(t, "access", w.AnnHolds(iam.FoldersDelete, "folders/2"), false)
}

func TestLoadRefusesACycleAndLoadsNothing(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := enginetest.Open(t, location)
		_, err := w.LoadText(inventory.Options{}, loadedResources+enginetest.FolderRecord(7, "folders/8", "Seven")+enginetest.FolderRecord(8, "folders/7", "Eight"))
		enginetest.Expect(t, "the error", fmt.Sprint(err), "file, line 4: the folders form a cycle: folders/7 is under folders/8 is under folders/7")
		if _, err := w.StoreID(t.Context()); err == nil {
			t.Fatal("the store was created")
		}

		w.MustLoad(loadedResources, loadedPolicies, enginetest.FolderRecord(7, "folders/2", "Seven"))
		before := outline(w)
		_, err = w.LoadText(inventory.Options{}, enginetest.FolderRecord(9, "organizations/1", "Nine"), enginetest.FolderRecord(2, "folders/7", "IT"))
		enginetest.Expect(t, "whether it is a cycle through the store", strings.Contains(fmt.Sprint(err), "cycle"), true)
		enginetest.Expect(t, "the hierarchy", outline(w), before)
	})
}

func TestLoadedDefinitionsReplaceTheBuiltinOnes(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	const mover = `{"name":"roles/resourcemanager.projectMover","includedPermissions":["resourcemanager.projects.update"]}`
	w.Must(enginetest.Granting(w.Org, iam.ProjectMover, enginetest.Ann))
	w.MustLoad(mover, `{"name":"roles/dns.viewer","includedPermissions":["dns.zones.get"]}`)
	enginetest.Expect(t, "the new permission", w.AnnHolds(iam.ProjectsUpdate, w.Org), true)
	enginetest.Expect(t, "the old permission", w.AnnHolds(iam.ProjectsMove, w.Org), false)
	w.Must(enginetest.Granting(w.Org, "roles/ids.viewer", enginetest.Ann))
	w.Refused(enginetest.Admin, enginetest.Granting(w.Org, "roles/dns.Viewer", enginetest.Ann), rules.BadRole)

	_, err := w.LoadText(inventory.Options{CompleteCatalog: true}, mover, `{"name":"roles/storage.admin","includedPermissions":["storage.buckets.get"]}`)
	w.Check(err)
	w.Refused(enginetest.Admin, enginetest.Granting(w.Org, "roles/dns.viewer", enginetest.Ann), rules.BadRole)
	if detail := w.Refused(enginetest.Admin, enginetest.Granting(w.Org, "roles/storage.admins", enginetest.Ann), rules.BadRole)[0].Detail; !strings.Contains(detail, `"roles/storage.admin"?`) {
		t.Fatalf("no suggestion in: %s", detail)
	}
}

func TestMain(m *testing.M) { pgtest.Main(m) }
