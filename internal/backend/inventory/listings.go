package inventory

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/tree"
)

// The records that gcloud prints without the Asset API, and those of search-all-resources.

// listKeys are those under which an API response lists such records.
var listKeys = []string{"organizations", "folders", "projects", "groups", "memberships", "members"}

// addResponse is false for a record that is not a response.
func (r *fileReader) addResponse(f fields) bool {
	isPage := f.record["nextPageToken"] != nil
	var listed []fields
	if !f.has("name") && !f.has("resource") && !f.has("role") {
		for _, key := range listKeys {
			if f.startsWith(key, '[') {
				listed, isPage = append(listed, f.objects(key)...), true
			}
		}
	}
	if f.startsWith("kind", '"') && f.name("kind") == "admin#directory#members" || f.has("members") && isPage || f.has("memberships") {
		r.unnamedGroup().touch()
		isPage = true
	}
	hasMore := isPage && f.text("nextPageToken") != ""
	if hasMore {
		r.warn("API responses are not the last page; be sure to load the others with them", "%s", r.at.File)
	}
	r.morePages = hasMore
	for _, item := range listed {
		r.addRecord(item)
	}
	if r.morePages = false; isPage {
		r.pages[r.lastContent] = pages{r.pages[r.lastContent].some || hasMore, r.pages[r.lastContent].last || !hasMore}
	}
	return isPage
}

// content is what a record is about, well enough to tell the pages of one listing from those of another.
type content struct {
	policy, role bool
	listed       tree.Kind
}

func contentOf(f fields) content {
	c := content{policy: f.has("iamPolicy") || f.has("policy"), role: !f.has("assetType") && (f.has("includedPermissions") || f.has("title"))}
	if f.has("projectId") {
		c.listed = tree.Project
	} else if !f.has("assetType") && f.startsWith("name", '"') {
		c.listed = tree.Name(f.name("name")).Kind()
	}
	return c
}

// pages says which of a listing's have been read.
type pages struct{ some, last bool }

func (p pages) unfinished() bool { return p.some && !p.last }

// addListed is false for a record that is not an organization, a folder or a project of a listing.
func (r *fileReader) addListed(f fields) bool {
	var name tree.Name
	if f.startsWith("name", '"') {
		name, _ = tree.ParseName(f.name("name"))
	}
	hasState := f.has("lifecycleState") || f.has("state")
	switch {
	case f.has("projectId") && (f.has("projectNumber") || f.has("lifecycleState")):
		name = f.reference("projectId", f.name("projectId"), tree.Project)
	case name == "", !hasState && !f.has("displayName") && !f.has("parent"):
		return false
	}
	r.used++
	said := &Node{Name: name}
	if describe(f, "", said); said.Evidence == NoEvidence && !hasState && name.Kind() == tree.Project {
		said.Description = nil // Chosen fields, which do not say that it has no parent.
	}
	r.note(f, said)
	return true
}

// addFound takes a result of search-all-resources.
func (r *fileReader) addFound(f fields, kind tree.Kind) {
	r.used++
	said := &Node{Name: f.reference("name", f.name("name"), kind)}
	if kind == tree.Project {
		said.ProjectID = f.object("additionalAttributes").name("projectId")
		if !said.Name.IsProjectNumber() {
			said.ProjectID = said.Name.ID()
		} else if said.ProjectID != "" {
			f.reference("projectId", said.ProjectID, tree.Project)
		}
		if number := f.name("project"); number != "" {
			said.Name = f.reference("project", number, tree.Project)
		}
	}
	// The record's own name is no display name, and its parent has another key.
	own := fields{record{"displayName": f.record["displayName"], "state": f.record["state"], "createTime": f.record["createTime"], "labels": f.record["labels"]}, f.fault}
	if describe(own, f.name("parentFullResourceName"), said); said.Evidence == NoEvidence && kind != tree.Organization && f.has("organization") {
		said.Description = nil // Chosen fields, which do not say that it has no parent.
	}
	r.note(f, said)
}

// addAncestor takes an entry of get-ancestors-iam-policy or get-ancestors, which come nearest first.
func (r *fileReader) addAncestor(f fields, kind tree.Kind) {
	r.used++
	said := &Node{Name: f.reference("id", f.name("id"), kind)}
	if policy := f.object("policy"); policy.has("rules") || policy.has("name") {
		r.warn("deny policies are not modelled, and were left out", "on %s (%s)", said.Name, r.at)
	} else if f.has("policy") {
		said.Policy = r.policy(policy)
	}
	if r.note(f, said); r.child != "" && r.child != said.Name && kind != tree.Project {
		r.note(f, &Node{Name: r.child, Parent: said.Name, Evidence: OwnAncestors})
	}
	if r.child = said.Name; kind == tree.Organization {
		r.child = ""
	}
}

func isBarePolicy(f fields) bool {
	for key := range f.record {
		if !slices.Contains([]string{"bindings", "etag", "version", "auditConfigs"}, key) {
			return false
		}
	}
	return f.has("bindings") || f.has("etag")
}

// addBarePolicy takes the output of get-iam-policy, which does not name its resource.
func (r *fileReader) addBarePolicy(f fields) {
	switch {
	case r.Resource == "":
		r.skip(Unrecognized)
		r.setAside("it is the output of get-iam-policy, which does not say whose policy it is; name that with --resource")
	case r.barePolicy != nil:
		f.fail("this is a second policy that does not name its resource, after that of %s; --resource can name only one, so load each by itself", r.barePolicy)
	default:
		r.used, r.barePolicy = r.used+1, new(r.at)
		r.note(f, &Node{Name: r.Resource, Policy: r.policy(f)})
	}
}
