package rules_test

import (
	"fmt"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
)

// These cover what the naive model leaves out: limits, time, syntax and the form of refusals.

func TestRefusalsAreTyped(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	from, to := w.Folder(w.Org, "From"), w.Folder(w.Org, "Tooo")
	moved := w.Folder(from, "Moved")
	w.Must(enginetest.Granting(moved, iam.FolderAdmin, enginetest.Bob))

	refusals := w.Refused(enginetest.Bob, rules.UpdateFolder{Name: moved, Parent: &to}, rules.Denied, rules.Denied)
	enginetest.Expect(t, "the first need", refusals[0].Missing(), rules.Need{Permission: iam.FoldersMove, Resource: from})
	enginetest.Expect(t, "the second need", refusals[1].Missing(), rules.Need{Permission: iam.FoldersMove, Resource: to})
	enginetest.Expect(t, "the field", refusals[0].Field, rules.FieldParent)
	enginetest.Expect(t, "the occupant", w.Refused(enginetest.Admin, rules.CreateFolder{Parent: w.Org, DisplayName: "From"}, rules.Taken)[0].Occupant(), rules.Object{Node: from})
}

func TestApplyRefusesBadInputAndUnknownValues(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	unknownCondition := enginetest.Granting(w.Org, iam.Browser, enginetest.Ann)
	unknownCondition.Next.Bindings[0].Condition = iam.UnknownCondition()
	for _, change := range []rules.Change{
		rules.CreateOrganization{Domain: tree.UnknownText},
		rules.CreateOrganization{Domain: "other.example", Name: "folders/1"},
		rules.CreateFolder{Parent: tree.Unknown, DisplayName: "Fine"},
		rules.CreateFolder{Parent: "projects/web-prod", DisplayName: "Fine"},
		rules.CreateFolder{Parent: w.Org, DisplayName: tree.UnknownText},
		rules.CreateFolder{Parent: w.Org, DisplayName: "Fine", CreatorRoles: []iam.RoleName{iam.Owner}},
		rules.CreateProject{ID: tree.UnknownText},
		rules.CreateProject{ID: "web-prod", Labels: tree.Labels{"Key": ""}},
		enginetest.Granting(w.Org, iam.UnknownRole, enginetest.Ann), enginetest.Granting(w.Org, iam.Viewer, iam.UnknownMember), enginetest.Granting(w.Org, iam.Viewer, "user:Ann@example.com"),
		unknownCondition,
		rules.PutGroup{New: true, Group: tree.Group{GroupName: tree.GroupName{Organization: w.Org, Member: "group:a@example.com"}, Members: []iam.Member{iam.AllUsers}}},
		rules.PutRole{New: true, Parent: w.Org, ID: "none", Role: iam.Role{Title: "T", Stage: iam.StageGA}},
	} {
		w.Refused(enginetest.Admin, change, rules.Invalid)
	}
	w.Refused(enginetest.Admin, rules.CreateOrganization{Domain: "other.example", CreatorRoles: []iam.RoleName{}}, rules.LastAdministrator)
	if _, err := w.Apply(t.Context(), rules.Operator, rules.CreateProject{ID: "web-prod"}); err == nil {
		t.Fatal("the operator could act as a principal")
	}
}

func TestFolderNamesAreComparedInNFC(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	w.Folder(w.Org, "Caf\u00e9")
	w.Refused(enginetest.Admin, rules.CreateFolder{Parent: w.Org, DisplayName: "Cafe\u0301"}, rules.Taken)
	w.Folder(w.Org, "caf\u00e9")
}

func TestLimitsHoldForCreatesMovesAndRestores(t *testing.T) {
	t.Parallel()
	w := enginetest.New(t, pgtest.SQLite(t))
	full, outside := w.Folder(w.Org, "Full"), w.Folder(w.Org, "Outside")
	w.Must(rules.DeleteNode{Name: w.Folder(full, "Deleted")})
	var export strings.Builder
	for i := range tree.MaxFolderFanOut - 1 {
		export.WriteString(enginetest.FolderRecord(1000+i, full, fmt.Sprint("Folder ", i)))
		fmt.Fprintf(&export, `{"name":"%s/roles/role%d","includedPermissions":["a.b.c"]}`, w.Org, i)
	}
	_, err := w.LoadText(inventory.Options{}, export.String())
	w.Check(err)

	last := w.Folder(full, "The 300th")
	w.Refused(enginetest.Admin, rules.CreateFolder{Parent: full, DisplayName: "The 301st"}, rules.TooMany)
	w.Refused(enginetest.Admin, rules.CreateFolder{Parent: full, DisplayName: "Deleted", Restore: rules.Yes}, rules.TooMany)
	w.Refused(enginetest.Admin, rules.UpdateFolder{Name: outside, Parent: &full}, rules.TooMany)
	w.Must(rules.UpdateFolder{Name: last, Parent: &full, DisplayName: new("Renamed")})

	role := func(id string, permissions int) rules.PutRole {
		put := rules.PutRole{New: true, Parent: w.Org, ID: id, Role: iam.Role{Title: "T", Stage: iam.StageGA}}
		for i := range permissions {
			put.Role.Permissions = append(put.Role.Permissions, iam.Permission(fmt.Sprintf("a.b.c%04d", i)))
		}
		return put
	}
	w.Refused(enginetest.Admin, role("huge", iam.MaxCustomRolePermissions+1), rules.Invalid)
	w.Must(role("the300th", iam.MaxCustomRolePermissions))
	w.Refused(enginetest.Admin, role("the301st", 1), rules.TooMany)
}

func TestMain(m *testing.M) { pgtest.Main(m) }
