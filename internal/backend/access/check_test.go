package access_test

import (
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
)

func TestWarmCheckAllocatesNothing(t *testing.T) {
	w := enginetest.New(t, pgtest.SQLite(t))
	folder := w.Folder(w.Folder(w.Org, "Upper"), "Lower")
	w.Must(rules.PutGroup{New: true, Group: tree.Group{GroupName: tree.GroupName{Organization: w.Org, Member: "group:a@example.com"}, Members: []iam.Member{enginetest.Ann}}})
	w.Must(enginetest.Granting(w.Org, iam.FolderViewer, "group:a@example.com"))
	w.View(func(v *access.View) error {
		enginetest.Expect(t, "allocations", testing.AllocsPerRun(100, func() {
			if !v.Holds(enginetest.Ann, iam.FoldersGet, folder) || v.Holds(enginetest.Ann, iam.FoldersDelete, folder) {
				t.Fatal("wrong answer")
			}
		}), 0)
		return nil
	})
}
