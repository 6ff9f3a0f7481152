package rules_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/plan"
)

// Each row is from Google's "Access Control for Folders using IAM": its table of
// actions, and its "Granting roles" sections. With every grant of a row the
// changes are allowed, and without any one of them a change is denied.
func TestFolderRolesAllowWhatGooglesPageSays(t *testing.T) {
	type grant struct {
		role iam.RoleName
		on   tree.Name
	}
	// Numbers are derived from names, and so are the same in every store.
	const (
		org, engineering, finance tree.Name = "organizations/804028893126", "folders/843810215845", "folders/301149140445"
		web, stray                tree.Name = "projects/web-project", "projects/stray-project"
	)
	build := func(t *testing.T, location string) (w *enginetest.World, team tree.Name) {
		w = enginetest.New(t, location)
		w.Folder(org, "Finance")
		team = w.Folder(w.Folder(org, "Engineering"), "Team")
		w.Must(rules.CreateProject{ID: web.ID(), Parent: engineering})
		w.Must(rules.CreateProject{ID: stray.ID()})
		return w, team
	}
	_, team := build(t, pgtest.SQLite(t))
	create := func(parent tree.Name) rules.Change { return rules.CreateFolder{Parent: parent, DisplayName: "New"} }
	share := func(on tree.Name) rules.Change { return enginetest.Granting(on, iam.Viewer, enginetest.Bob) }
	moveFolder := []rules.Change{rules.UpdateFolder{Name: team, Parent: new(finance)}}
	moveProject := []rules.Change{rules.UpdateProject{Name: web, Parent: new(finance)}}
	deleteFolder := []rules.Change{rules.DeleteNode{Name: finance}}

	for name, row := range map[string]struct {
		grants  []grant
		changes []rules.Change
	}{
		"administer folders across the organization": {
			[]grant{{iam.FolderAdmin, org}},
			[]rules.Change{rules.UpdateFolder{Name: team, Parent: new(finance), DisplayName: new("Renamed")}, create(org), share(finance)},
		},
		"administer a folder and all it contains": {
			[]grant{{iam.FolderAdmin, engineering}}, []rules.Change{rules.UpdateFolder{Name: team, DisplayName: new("Renamed")}, create(team), share(web)},
		},
		"administer a folder's policy": {
			[]grant{{iam.FolderIamAdmin, engineering}},
			[]rules.Change{rules.ChangePolicy{Target: engineering, Next: enginetest.Part(rules.OneBinding, iam.Viewer, enginetest.Bob)}},
		},
		"create a folder":                              {[]grant{{iam.FolderCreator, engineering}}, []rules.Change{create(engineering)}},
		"create a folder further down":                 {[]grant{{iam.FolderCreator, org}}, []rules.Change{create(engineering)}},
		"move a folder":                                {[]grant{{iam.FolderMover, engineering}, {iam.FolderMover, finance}}, moveFolder},
		"move a folder, by a common ancestor":          {[]grant{{iam.FolderMover, org}}, moveFolder},
		"move a project as its editor":                 {[]grant{{iam.Editor, web}, {iam.ProjectMover, engineering}, {iam.ProjectMover, finance}}, moveProject},
		"move a project as its owner and Folder Mover": {[]grant{{iam.Owner, web}, {iam.FolderMover, engineering}, {iam.FolderMover, finance}}, moveProject},
		"move a project as editor of both parents":     {[]grant{{iam.Editor, engineering}, {iam.Editor, finance}}, moveProject},
		"move a project as owner of both parents":      {[]grant{{iam.Owner, engineering}, {iam.Owner, finance}}, moveProject},
		"move a project into the organization": {
			[]grant{{iam.Editor, stray}, {iam.ProjectCreator, org}}, []rules.Change{rules.UpdateProject{Name: stray, Parent: new(org)}},
		},
		"delete a folder as its editor": {[]grant{{iam.FolderEditor, finance}}, deleteFolder},
		"delete a folder as its admin":  {[]grant{{iam.FolderAdmin, finance}}, deleteFolder},
		"create a project in a folder":  {[]grant{{iam.ProjectCreator, engineering}}, []rules.Change{rules.CreateProject{ID: "new-project", Parent: engineering}}},
	} {
		t.Run(name, func(t *testing.T) {
			pgtest.EachStore(t, func(t *testing.T, location string) {
				w, _ := build(t, location)
				for omitted := range row.grants {
					who := iam.Member(fmt.Sprintf("user:without%d@example.com", omitted))
					for _, g := range slices.Delete(slices.Clone(row.grants), omitted, omitted+1) {
						w.Must(enginetest.Granting(g.on, g.role, who))
					}
					planned := w.Plan(who, plan.Update, row.changes[0]).Refusals
					if !planned.Has(rules.Denied) || len(planned.Without(rules.Denied)) > 0 || !strings.Contains(planned.Error(), string(who)+" lacks") {
						t.Fatalf("the plan of %s gives: %v", who, planned)
					}
					w.Refused(who, row.changes[0], enginetest.Reasons(planned)...)
				}
				for _, g := range row.grants {
					w.Must(enginetest.Granting(g.on, g.role, enginetest.Ann))
				}
				for _, change := range row.changes {
					enginetest.Expect(t, "what the plan refuses", w.Plan(enginetest.Ann, plan.Update, change).Refusals.Error(), "")
					_, err := w.Apply(t.Context(), enginetest.Ann, change)
					w.Check(err)
					log := w.Audit("")
					enginetest.Expect(t, "who is logged", log[len(log)-1].Principal, enginetest.Ann)
				}
			})
		})
	}
}
