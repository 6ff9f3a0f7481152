package inventory_test

import (
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/enginetest"
)

// fuzzLoad reads a file, and previews the load of what it can read.
func fuzzLoad(t *testing.T, file string) {
	found := inventory.Inventory{Resource: "folders/1", Group: "group:g@example.com"}
	if err := found.Read(t.Context(), "f", strings.NewReader(file)); err != nil {
		if !strings.HasPrefix(err.Error(), "f, line ") {
			t.Fatalf("the error has no position: %v", err)
		}
		return
	}
	if err := found.Read(t.Context(), "g", strings.NewReader(`{"name": "organizations/1", "displayName": "example.com"}`)); err != nil {
		t.Fatal(err)
	}
	nodes, _, _ := found.Finish()
	for _, node := range nodes {
		if node.Name.Kind() == "" || strings.ContainsAny(string(node.Name+node.Parent)+node.ProjectID, "\x00\x1b\n\" ") {
			t.Fatalf("a node was read as %+v", node)
		}
	}
	if contents, err := found.Contents(inventory.Options{Prune: true}); err == nil {
		_, _ = contents.Preview(access.EmptyView("none", enginetest.Epoch)) // It may refuse, but must end.
	}
}

var listings = []string{
	`[{"id": "web-prod", "type": "project", "policy": {"bindings": [{"role": "roles/owner", "members": ["user:a@b.c"]}]}}, {"id": "2", "type": "folder"}]`,
	`{"projects": [{"projectId": "web-prod", "projectNumber": "3", "parent": {"type": "folder", "id": "2"}}], "nextPageToken": "x"}`,
	`{"name": "groups/1/memberships/2", "preferredMemberKey": {"id": "a@b.c"}, "roles": [{"expiryDetail": {"expireTime": "2040-01-01T00:00:00Z"}}]}`,
	`{"assetType": "cloudresourcemanager.googleapis.com/Folder", "name": "folders/2", "displayName": "A", "parentFullResourceName": "organizations/1"}`,
	`{"bindings": [], "etag": "x"}`, `{"members": [{"email": "a@b.c", "role": "MEMBER", "type": "USER"}]}`,
}

func FuzzRead(f *testing.F) {
	addSeeds(f)
	for _, file := range listings {
		f.Add(file)
	}
	f.Fuzz(fuzzLoad)
}

// FuzzYAML keeps to the YAML reader, which also reads JSON after a mark.
func FuzzYAML(f *testing.F) {
	addSeeds(f)
	for _, file := range append(listings, "a: &a [x]\nb: *a\r...\r- name: folders/1\n  parent: organizations/1") {
		f.Add(file + "\n")
	}
	f.Fuzz(func(t *testing.T, file string) { fuzzLoad(t, "---\n"+file) })
}

func FuzzMembersCSV(f *testing.F) {
	f.Add("type,\"Member Name\"\r\ng@b.c,a@b.c,USER,\"A,\n\"\"B\"\"\"\r\ng@b.c,,CUSTOMER,\nemail;role\nb@c.d;OWNER")
	f.Fuzz(func(t *testing.T, file string) { fuzzLoad(t, "group,email,"+file) })
}
