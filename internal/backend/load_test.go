package backend_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
)

func asset(name tree.Name, content string) string {
	kind := string(name.Kind())
	return fmt.Sprintf(`{"name":"//cloudresourcemanager.googleapis.com/%s","asset_type":"cloudresourcemanager.googleapis.com/%s",%s}`+"\n",
		name, strings.ToUpper(kind[:1])+kind[1:], content)
}

func folderRecord(number int, parent tree.Name, name string) string {
	return asset(tree.Name(fmt.Sprint("folders/", number)), fmt.Sprintf(`"resource":{"data":{"displayName":%q,"parent":%q}}`, name, parent))
}

func policyRecord(name tree.Name, ancestors string, role iam.RoleName, members ...iam.Member) string {
	return asset(name, fmt.Sprintf(`"ancestors":[%s],"iam_policy":{"bindings":[{"role":%q,"members":["%s"]}]}`, ancestors, role, strings.Join(iam.Strings(members), `","`)))
}

var (
	loadedResources = asset("organizations/1", `"resource":{"data":{"displayName":"example.com"}}`) + folderRecord(2, "organizations/1", "IT") +
		asset("projects/3", `"resource":{"data":{"projectId":"web-prod","name":"Web","parent":{"type":"folder","id":"2"}}}`)
	loadedPolicies = policyRecord("organizations/1", "", iam.Owner, admin) +
		policyRecord("projects/3", `"projects/3","folders/2","organizations/1"`, iam.Viewer, ann, iam.AllUsers, "deleted:user:old@example.com?uid=1")
)

func (w *world) outline() (text string) {
	w.read(func(v *backend.View) error {
		roots, err := v.BrowseAll(backend.Operator)
		text = ""
		for _, root := range roots {
			root.Walk(func(b *backend.Branch) {
				policy, _ := v.GetPolicy(backend.Operator, b.Name)
				text += fmt.Sprintf("%s %q <%s %d; ", b.Name, b.DisplayName, b.Parent, len(policy.Grants()))
			})
		}
		return err
	})
	return text
}

const loadedOutline = `organizations/1 "example.com" < 1; folders/2 "IT" <organizations/1 0; projects/web-prod "Web" <folders/2 3; `

func (w *world) mustLoad(files ...string) backend.LoadReport {
	w.t.Helper()
	report, err := w.load(backend.LoadOptions{}, files...)
	w.check(err)
	return report
}

func TestLoadConvergesInAnyOrder(t *testing.T) {
	for name, loads := range map[string][][]string{
		"together":                   {{loadedResources, loadedPolicies}},
		"together, policies first":   {{loadedPolicies, loadedResources}},
		"separately":                 {{loadedResources}, {loadedPolicies}},
		"separately, policies first": {{loadedPolicies}, {loadedResources}},
	} {
		t.Run(name, func(t *testing.T) {
			pgtest.EachStore(t, func(t *testing.T, location string) {
				w := openWorld(t, location)
				for _, files := range loads {
					w.mustLoad(files...)
				}
				expect(t, "the hierarchy", w.outline(), loadedOutline)
				entries := len(w.audit(""))
				w.mustLoad(loadedPolicies)
				w.mustLoad(loadedResources)
				expect(t, "the length of the log after loading again", len(w.audit("")), entries)
			})
		})
	}
}

func TestLoadUsesPlaceholdersForWhatIsNotSaid(t *testing.T) {
	w := openWorld(t, pgtest.SQLite(t))
	w.mustLoad(loadedPolicies)
	expect(t, "the hierarchy", w.outline(),
		`organizations/1 "organization-1.invalid" < 1; folders/2 "Folder 2" <organizations/1 0; projects/project-3 "project-3" <folders/2 3; `)
	expect(t, "access by number", w.annHolds(iam.ProjectsGet, "projects/3"), true)
}

func TestNewerExportUpdatesAndRemovesNothing(t *testing.T) {
	w := openWorld(t, pgtest.SQLite(t))
	w.mustLoad(loadedResources, loadedPolicies)
	report := w.mustLoad(asset("organizations/1", `"resource":{"data":{"displayName":"example.com"}}`),
		asset("projects/3", `"resource":{"data":{"projectId":"web-prod","displayName":"Renamed","name":"projects/3","parent":"organizations/1"}}`),
		policyRecord("projects/3", "", iam.Editor, bob))
	expect(t, "the hierarchy", w.outline(), `organizations/1 "example.com" < 1; folders/2 "IT" <organizations/1 0; projects/web-prod "Renamed" <organizations/1 1; `)
	expect(t, "the projects", report.Projects, backend.Tally{Total: 1, Changed: 1})
	expect(t, "the doubt", report.Doubts[0].Instance, "folders/2")
}

func TestWhatWasLoadedMayStayButNotBeAdded(t *testing.T) {
	w := openWorld(t, pgtest.SQLite(t))
	w.mustLoad(loadedResources, loadedPolicies)
	viewers := func(members ...iam.Member) backend.Change {
		return backend.ChangePolicy{Target: "projects/web-prod", Next: holding(backend.OneBinding, iam.Viewer, members...)}
	}
	w.must(viewers(bob, iam.AllUsers, "deleted:user:old@example.com?uid=1"))
	w.must(viewers(bob))
	w.refused(admin, viewers(bob, iam.AllUsers, "deleted:user:old@example.com?uid=1"), backend.Invalid, backend.Invalid)
}

func TestLoadedRoleOfAnotherOrganizationGrantsNothing(t *testing.T) {
	w := openWorld(t, pgtest.SQLite(t))
	w.mustLoad(loadedResources, policyRecord("folders/2", "", "organizations/9/roles/foreign", ann),
		`{"name":"organizations/9/roles/foreign","includedPermissions":["resourcemanager.folders.delete"]}`)
	expect(t, "access", w.annHolds(iam.FoldersDelete, "folders/2"), false)
}

func TestLoadRefusesACycleAndLoadsNothing(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := openWorld(t, location)
		_, err := w.load(backend.LoadOptions{}, loadedResources+folderRecord(7, "folders/8", "Seven")+folderRecord(8, "folders/7", "Eight"))
		expect(t, "the error", fmt.Sprint(err), "file, line 4: the folders form a cycle: folders/7 is under folders/8 is under folders/7")
		if _, err := w.StoreID(t.Context()); err == nil {
			t.Fatal("the store was created")
		}

		w.mustLoad(loadedResources, loadedPolicies, folderRecord(7, "folders/2", "Seven"))
		before := w.outline()
		_, err = w.load(backend.LoadOptions{}, folderRecord(9, "organizations/1", "Nine"), folderRecord(2, "folders/7", "IT"))
		expect(t, "whether it is a cycle through the store", strings.Contains(fmt.Sprint(err), "cycle"), true)
		expect(t, "the hierarchy", w.outline(), before)
	})
}

func TestLoadedDefinitionsReplaceTheBuiltinOnes(t *testing.T) {
	w := newWorld(t, pgtest.SQLite(t))
	const mover = `{"name":"roles/resourcemanager.projectMover","includedPermissions":["resourcemanager.projects.update"]}`
	w.must(granting(w.org, iam.ProjectMover, ann))
	w.mustLoad(mover, `{"name":"roles/dns.viewer","includedPermissions":["dns.zones.get"]}`)
	expect(t, "the new permission", w.annHolds(iam.ProjectsUpdate, w.org), true)
	expect(t, "the old permission", w.annHolds(iam.ProjectsMove, w.org), false)
	w.must(granting(w.org, "roles/ids.viewer", ann))
	w.refused(admin, granting(w.org, "roles/dns.Viewer", ann), backend.BadRole)

	_, err := w.load(backend.LoadOptions{CompleteCatalog: true}, mover, `{"name":"roles/storage.admin","includedPermissions":["storage.buckets.get"]}`)
	w.check(err)
	w.refused(admin, granting(w.org, "roles/dns.viewer", ann), backend.BadRole)
	if detail := w.refused(admin, granting(w.org, "roles/storage.admins", ann), backend.BadRole)[0].Detail; !strings.Contains(detail, `"roles/storage.admin"?`) {
		t.Fatalf("no suggestion in: %s", detail)
	}
}
