package backend_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
)

// These cover what the naive model leaves out: limits, time, syntax and the form of refusals.

func TestRefusalsAreTyped(t *testing.T) {
	w := newWorld(t, pgtest.SQLite(t))
	from, to := w.folder(w.org, "From"), w.folder(w.org, "Tooo")
	moved := w.folder(from, "Moved")
	w.must(granting(moved, iam.FolderAdmin, bob))

	refusals := w.refused(bob, backend.UpdateFolder{Name: moved, Parent: &to}, backend.Denied, backend.Denied)
	expect(t, "the first need", refusals[0].Missing, backend.Need{Permission: iam.FoldersMove, Resource: from})
	expect(t, "the second need", refusals[1].Missing, backend.Need{Permission: iam.FoldersMove, Resource: to})
	expect(t, "the field", refusals[0].Field, backend.FieldParent)
	expect(t, "the occupant", w.refused(admin, backend.CreateFolder{Parent: w.org, DisplayName: "From"}, backend.Taken)[0].Occupant, string(from))
}

func TestApplyRefusesBadInputAndUnknownValues(t *testing.T) {
	w := newWorld(t, pgtest.SQLite(t))
	unknownCondition := granting(w.org, iam.Browser, ann)
	unknownCondition.Next.Bindings[0].Condition = iam.UnknownCondition()
	for _, change := range []backend.Change{
		backend.CreateOrganization{Domain: tree.UnknownText},
		backend.CreateOrganization{Domain: "other.example", Name: "folders/1"},
		backend.CreateFolder{Parent: tree.Unknown, DisplayName: "Fine"},
		backend.CreateFolder{Parent: "projects/web-prod", DisplayName: "Fine"},
		backend.CreateFolder{Parent: w.org, DisplayName: tree.UnknownText},
		backend.CreateFolder{Parent: w.org, DisplayName: "Fine", CreatorRoles: []iam.RoleName{iam.Owner}},
		backend.CreateProject{ID: tree.UnknownText},
		backend.CreateProject{ID: "web-prod", Labels: tree.Labels{"Key": ""}},
		granting(w.org, iam.UnknownRole, ann), granting(w.org, iam.Viewer, iam.UnknownMember), granting(w.org, iam.Viewer, "user:Ann@example.com"),
		unknownCondition,
		backend.PutGroup{New: true, Group: tree.Group{GroupName: tree.GroupName{Organization: w.org, Member: "group:a@example.com"}, Members: []iam.Member{iam.AllUsers}}},
		backend.PutRole{New: true, Parent: w.org, ID: "none", Role: iam.Role{Title: "T", Stage: iam.StageGA}},
	} {
		w.refused(admin, change, backend.Invalid)
	}
	w.refused(admin, backend.CreateOrganization{Domain: "other.example", CreatorRoles: []iam.RoleName{}}, backend.LastAdministrator)
	if _, err := w.Apply(t.Context(), backend.Operator, backend.CreateProject{ID: "web-prod"}); err == nil {
		t.Fatal("the operator could act as a principal")
	}
}

func TestRefusedChangeCreatesNoStore(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := openWorld(t, location)
		w.refused(admin, backend.CreateFolder{Parent: "organizations/1", DisplayName: "Orphan"}, backend.NotFound)
		if id, err := w.StoreID(t.Context()); err == nil {
			t.Fatalf("the store %s was created", id)
		}
	})
}

func TestFolderNamesAreComparedInNFC(t *testing.T) {
	w := newWorld(t, pgtest.SQLite(t))
	w.folder(w.org, "Caf\u00e9")
	w.refused(admin, backend.CreateFolder{Parent: w.org, DisplayName: "Cafe\u0301"}, backend.Taken)
	w.folder(w.org, "caf\u00e9")
}

func TestLimitsHoldForCreatesMovesAndRestores(t *testing.T) {
	t.Parallel()
	w := newWorld(t, pgtest.SQLite(t))
	full, outside := w.folder(w.org, "Full"), w.folder(w.org, "Outside")
	w.must(backend.DeleteNode{Name: w.folder(full, "Deleted")})
	var export strings.Builder
	for i := range tree.MaxFolderFanOut - 1 {
		export.WriteString(folderRecord(1000+i, full, fmt.Sprint("Folder ", i)))
		fmt.Fprintf(&export, `{"name":"%s/roles/role%d","includedPermissions":["a.b.c"]}`, w.org, i)
	}
	_, err := w.load(backend.LoadOptions{}, export.String())
	w.check(err)

	last := w.folder(full, "The 300th")
	w.refused(admin, backend.CreateFolder{Parent: full, DisplayName: "The 301st"}, backend.TooMany)
	w.refused(admin, backend.CreateFolder{Parent: full, DisplayName: "Deleted", Restore: backend.Yes}, backend.TooMany)
	w.refused(admin, backend.UpdateFolder{Name: outside, Parent: &full}, backend.TooMany)
	w.must(backend.UpdateFolder{Name: last, Parent: &full, DisplayName: new("Renamed")})

	role := func(id string, permissions int) backend.PutRole {
		put := backend.PutRole{New: true, Parent: w.org, ID: id, Role: iam.Role{Title: "T", Stage: iam.StageGA}}
		for i := range permissions {
			put.Role.Permissions = append(put.Role.Permissions, iam.Permission(fmt.Sprintf("a.b.c%04d", i)))
		}
		return put
	}
	w.refused(admin, role("huge", iam.MaxCustomRolePermissions+1), backend.Invalid)
	w.must(role("the300th", iam.MaxCustomRolePermissions))
	w.refused(admin, role("the301st", 1), backend.TooMany)
}

func TestDeletedNodesAreGoneAfterThirtyDays(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := newWorld(t, location)
		create := backend.CreateProject{ID: "web-prod", Parent: w.org, Restore: backend.Yes}
		project, folder := w.must(create), w.folder(w.org, "Old")
		w.must(backend.DeleteNode{Name: project.Name})
		w.now = w.now.Add(tree.DeletedRetention - time.Second)
		expect(t, "the restored number", w.must(create).Number, project.Number)

		w.must(backend.DeleteNode{Name: project.Name})
		w.must(backend.DeleteNode{Name: folder})
		w.now = w.now.Add(tree.DeletedRetention)
		w.refused(admin, create, backend.Reserved)
		w.check(w.Purge(t.Context()))
		w.refused(admin, create, backend.Reserved)
		entries := w.audit(project.Name)
		expect(t, "the last operation", entries[len(entries)-1].Operation, "project.purge")
		if w.must(backend.CreateFolder{Parent: w.org, DisplayName: "Old", Restore: backend.Yes}).Name == folder {
			t.Fatal("a purged folder's number was used again")
		}
	})
}

func TestOverwrittenPolicyCanBeReadFromTheLog(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		w := newWorld(t, location)
		folder := w.folder(w.org, "Team")
		w.must(granting(folder, iam.Viewer, ann))
		w.must(granting(folder, iam.Viewer, ann)) // Changes nothing, and so is not logged.
		w.now = w.now.Add(time.Hour)
		w.must(backend.ChangePolicy{Target: folder, Next: holding(backend.WholePolicy, iam.Browser, bob)})

		entries := w.audit(folder)
		expect(t, "the number of entries", len(entries), 3)
		encoded, err := json.Marshal(entries[2])
		w.check(err)
		expect(t, "the entry", string(encoded), `{"time":"2030-01-01T01:00:00Z","principal":"user:admin@example.com","operation":"iam_policy.set","resource":"`+string(folder)+`",`+
			`"before":{"bindings":[{"role":"roles/resourcemanager.folderAdmin","members":["user:admin@example.com"]},`+
			`{"role":"roles/resourcemanager.folderEditor","members":["user:admin@example.com"]},{"role":"roles/viewer","members":["user:ann@example.com"]}]},`+
			`"after":{"bindings":[{"role":"roles/browser","members":["user:bob@example.com"]}]}}`)
	})
}

func TestWarmCheckAllocatesNothing(t *testing.T) {
	w := newWorld(t, pgtest.SQLite(t))
	folder := w.folder(w.folder(w.org, "Upper"), "Lower")
	w.must(backend.PutGroup{New: true, Group: tree.Group{GroupName: tree.GroupName{Organization: w.org, Member: "group:a@example.com"}, Members: []iam.Member{ann}}})
	w.must(granting(w.org, iam.FolderViewer, "group:a@example.com"))
	w.read(func(v *backend.View) error {
		expect(t, "allocations", testing.AllocsPerRun(100, func() {
			if !v.Holds(ann, iam.FoldersGet, folder) || v.Holds(ann, iam.FoldersDelete, folder) {
				t.Fatal("wrong answer")
			}
		}), 0)
		return nil
	})
}

// Allocations stand in for time, which a test cannot measure reliably.
func TestPlanStepCostsTheSameLateInAPlan(t *testing.T) {
	w := newWorld(t, pgtest.SQLite(t))
	walk, count := backend.NewWalk(t.Context(), backend.WalkConfig{Engine: w.Engine, Actor: admin, Mode: backend.EnforceMode}), 0
	plan := func() {
		count++
		id := fmt.Sprint("project-", count)
		for _, change := range []backend.Change{
			backend.CreateProject{ID: id, Parent: w.org},
			backend.ChangePolicy{Target: tree.Project.Name(id), Next: holding(backend.OneBinding, iam.Owner, ann)},
		} {
			if verdict, err := walk.Plan(t.Context(), backend.Step{Action: backend.Create, Change: change}); err != nil || verdict.Refusals != nil {
				t.Fatal(err, verdict.Refusals)
			}
		}
	}
	early := testing.AllocsPerRun(50, plan)
	for range 1000 {
		plan()
	}
	if late := testing.AllocsPerRun(50, plan); late > early*1.1 {
		t.Fatalf("a step makes %v allocations early in a plan, and %v late", early, late)
	}
}
