package query_test

import (
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
)

func TestWhatEachRoleMayBrowse(t *testing.T) {
	const everything = "example.com Engineering web-project Finance top-project"
	w := enginetest.New(t, pgtest.SQLite(t))
	w.Folder(w.Org, "Finance")
	w.Must(rules.CreateProject{ID: "web-project", Parent: w.Folder(w.Org, "Engineering")})
	w.Must(rules.CreateProject{ID: "top-project", Parent: w.Org})
	for role, want := range map[iam.RoleName]string{
		iam.FolderViewer: everything, iam.FolderEditor: everything, iam.OrganizationAdmin: everything, iam.Browser: everything,
		iam.Viewer: "example.com top-project", iam.OrganizationViewer: "example.com",
	} {
		viewer := iam.Member("user:" + strings.ToLower(role.ID()) + "@example.com")
		w.Must(enginetest.Granting(w.Org, role, viewer))
		w.View(func(v *access.View) error {
			root, err := query.Browse(rules.Caller{View: v, Principal: viewer}, w.Org)
			w.Check(err)
			var seen []string
			root.Walk(func(node *query.Subtree) { seen = append(seen, node.DisplayName) })
			enginetest.Expect(t, "what "+string(role)+" sees", strings.Join(seen, " "), want)
			return nil
		})
	}
}
