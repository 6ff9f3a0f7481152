package inventory

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

const (
	resourceManager = "cloudresourcemanager.googleapis.com"
	roleAssetType   = "iam.googleapis.com/Role"
	// maxSkippedTypes is well above the number of Google's asset types.
	maxSkippedTypes = 5000
	// Unrecognized is the type under which records that are not understood are skipped.
	Unrecognized = "unrecognized"
	// MaxUnrecognized is how many records of one file may be of no known shape.
	MaxUnrecognized = 100_000
)

var errTooManyUnrecognized = fmt.Errorf("more than the limit of %d records are not understood, so this is no file that can be loaded", MaxUnrecognized)

// Types are matched whole: Kubernetes has a Role too, and Compute Engine a Project.
var nodeAssetTypes = map[string]tree.Kind{
	resourceManager + "/Organization": tree.Organization,
	resourceManager + "/Folder":       tree.Folder,
	resourceManager + "/Project":      tree.Project,
}

// fileReader interprets the records of one file.
type fileReader struct {
	*Inventory
	at Position

	used         int
	firstLine    int
	firstSkip    string
	unrecognized int
	// named says what the first record is that was set aside.
	named error
	// child is the last entry of a list of ancestors, and morePages is true within a response that is not the last.
	child              tree.Name
	morePages, sawList bool
	lastContent        content
	// title tells apart the groups of files that do not give their address.
	title groupKey
	// bare are the roles that list no permissions, and defined counts the others.
	bare    []*iam.Role
	defined int
}

// add takes nil for the end of a list.
func (r *fileReader) add(raw record) (fault error) {
	if f := (fields{raw, &fault}); raw == nil {
		r.child, r.sawList = "", true
	} else if !r.addResponse(f) {
		r.addRecord(f)
	}
	return fault
}

func (r *fileReader) addRecord(f fields) {
	r.Records++
	r.lastContent = contentOf(f)
	assetType := f.name("assetType")
	switch kind, isNode := nodeAssetTypes[assetType]; {
	case f.startsWith("resource", '"'):
		r.addSearchResult(f, assetType)
	case isNode && (f.has("resource") || f.has("iamPolicy")):
		r.addAsset(f, kind)
	case isNode && (f.has("parentFullResourceName") || f.has("displayName")):
		r.addFound(f, kind)
	case assetType == roleAssetType && f.has("resource"):
		r.addRoleAsset(f)
	case isNode || assetType == roleAssetType:
		r.skip(assetType + " with neither resource nor policy")
	case assetType != "":
		r.skip(assetType)
	case f.has("includedPermissions") || f.startsWith("name", '"') && checkRole(f.name("name")):
		r.addRole(f, f.name("name"))
	case f.has("id") && f.startsWith("type", '"') && tree.Kind(f.name("type")).Name("1").Kind() != "":
		r.addAncestor(f, tree.Kind(f.name("type")))
	case isBarePolicy(f):
		r.addBarePolicy(f)
	case r.addListed(f) || r.addMembership(f):
	case nameRecord(f) != "":
		r.skip(Unrecognized)
		r.setAside(nameRecord(f))
	default:
		r.skip(Unrecognized)
		r.warn("records were not understood, and were left out", "%s", r.at)
		if r.unrecognized++; r.unrecognized > MaxUnrecognized {
			f.fail("%w", errTooManyUnrecognized)
		}
	}
}

// setAside is for a record, or a whole file, that can be named but not loaded. Only the first is reported.
func (r *fileReader) setAside(what otherFile) {
	if r.named == nil {
		r.named = fmt.Errorf("%s: %s", r.at, what)
	}
}

func checkRole(name string) bool {
	_, err := iam.ParseRoleName(name)
	return err == nil
}

func (r *fileReader) skip(what string) {
	if r.firstSkip == "" {
		r.firstSkip, r.firstLine = what, r.at.Line
	}
	if r.Skipped[what] == 0 && len(r.Skipped) >= maxSkippedTypes {
		what = "other types"
	}
	r.Skipped[what]++
}

// finish decides about the roles with no permissions. A few real ones have
// none, but a file with mostly such is a listing that leaves them out.
func (r *fileReader) finish() {
	for _, role := range r.bare {
		if len(r.bare) > max(1, r.defined) || iam.Builtin(role.Name) != nil {
			r.skip("role without its permissions; use gcloud iam roles describe")
		} else if r.used++; r.roles[role.Name] == nil {
			r.roles[role.Name] = role
		}
	}
	switch {
	case r.named != nil && r.used > 0:
		r.warn("files have records that cannot be loaded", "%v", r.named)
	case r.named != nil:
		r.emptyFiles = append(r.emptyFiles, r.named)
	case r.used > 0:
	case r.Group != "" && r.Records == 0 && r.sawList:
		r.unnamedGroup().touch() // An empty list of members.
	case r.firstSkip == "":
		if r.sawList {
			r.emptyLists++
		}
		r.emptyFiles = append(r.emptyFiles, fmt.Errorf("%s: it holds no records", Position{r.at.File, 1}))
	default:
		r.emptyFiles = append(r.emptyFiles, fmt.Errorf("%s: all its records are skipped, the first as %s", Position{r.at.File, r.firstLine}, iam.Quote(r.firstSkip)))
	}
}

// note merges what a record says into the inventory.
func (r *fileReader) note(f fields, said *Node) {
	if *f.fault != nil {
		return
	}
	said.At = r.at
	if said.Name.Kind() == tree.Project && !said.Name.IsProjectNumber() {
		said.ProjectID = said.Name.ID()
	}
	if said.Name.Kind() == tree.Organization {
		said.Parent, said.Evidence = "", NoEvidence
	}
	if r.nodes[said.Name] == nil {
		r.nodes[said.Name] = &Node{Name: said.Name, At: r.at}
	}
	r.absorb(r.nodes[said.Name], said)
	if said.Parent != "" && r.nodes[said.Parent] == nil {
		r.nodes[said.Parent] = &Node{Name: said.Parent, At: r.at}
	}
}

// noteAncestors takes a list, nearest first, that may begin with the node itself.
func (r *fileReader) noteAncestors(f fields, key string, node tree.Name, ancestors []string) {
	child, evidence := node, OwnAncestors
	for i, text := range ancestors {
		if i == 0 && (tree.Name(text) == node || tree.Name(text).Kind() == tree.Project) {
			continue
		}
		parent := f.reference(key, text, tree.Organization, tree.Folder)
		r.note(f, &Node{Name: child, Parent: parent, Evidence: evidence})
		child, evidence = parent, OthersAncestors
	}
}

func (r *fileReader) addAsset(f fields, kind tree.Kind) {
	r.used++
	updated := f.time("updateTime")
	said := &Node{Name: f.reference("name", f.name("name"), kind), describedAt: updated, policyAt: updated}
	ancestors := f.identifiers("ancestors")
	if f.has("resource") {
		resource := f.object("resource")
		if said.fromExport = true; !resource.has("data") {
			f.fail("the resource record has no \"data\"")
		}
		describe(resource.object("data"), resource.name("parent"), said)
	}
	if f.has("iamPolicy") {
		said.Policy, said.Exported = r.policy(f.object("iamPolicy")), true
	}
	r.note(f, said)
	r.noteAncestors(f, "ancestors", said.Name, ancestors)
}

// describe reads a resource record of version 1, 2 or 3 of the API. parent is for one that names none.
func describe(data fields, parent string, node *Node) {
	state := cmp.Or(data.name("lifecycleState"), data.name("state"))
	node.Description = &Description{
		DisplayName: data.name("displayName"),
		Deleted:     strings.HasPrefix(state, "DELETE"),
		CreateTime:  data.time("createTime", "creationTime"),
	}
	if data.startsWith("parent", '{') {
		if typed := data.object("parent"); typed.has("id") {
			parent = string(tree.Kind(typed.name("type")).Name(typed.name("id")))
		}
	} else {
		parent = cmp.Or(data.name("parent"), parent)
	}
	if parent != "" {
		node.Parent, node.Evidence = data.reference("parent", parent, tree.Organization, tree.Folder), OwnRecord
	}
	if node.Name.Kind() != tree.Project {
		return
	}
	if id := data.name("projectId"); id != "" {
		if name := data.reference("projectId", id, tree.Project); !name.IsProjectNumber() {
			node.ProjectID = name.ID()
		}
	}
	if number := data.name("projectNumber"); number != "" && !node.Name.IsProjectNumber() {
		node.ProjectID, node.Name = cmp.Or(node.ProjectID, node.Name.ID()), data.reference("projectNumber", number, tree.Project)
	}
	if name := data.name("name"); node.Description.DisplayName == "" && !strings.HasPrefix(name, "projects/") {
		node.Description.DisplayName = name
	}
	for key, value := range decode[tree.Labels](data, "labels", "an object of strings") {
		if node.Description.Labels == nil {
			node.Description.Labels = tree.Labels{}
		}
		node.Description.Labels[data.clean("labels", key, maxNameSize)] = data.clean("labels", value, maxNameSize)
	}
}

func (r *fileReader) addSearchResult(f fields, assetType string) {
	text, ours := strings.CutPrefix(f.text("resource"), "//"+resourceManager+"/")
	if _, isNode := nodeAssetTypes[assetType]; !ours || tree.Name(text).Kind() == "" || assetType != "" && !isNode || !f.has("policy") {
		r.skip(cmp.Or(assetType, "policy of another kind of resource"))
		return
	}
	r.used++
	said := &Node{Name: f.reference("resource", text), Policy: r.policy(f.object("policy")), Searched: true}
	if number := f.name("project"); number != "" && said.Name.Kind() == tree.Project && !said.Name.IsProjectNumber() {
		said.ProjectID, said.Name = said.Name.ID(), f.reference("project", number, tree.Project)
	}
	ancestors := f.identifiers("folders")
	if organization := f.name("organization"); organization != "" {
		ancestors = append(ancestors, organization)
	}
	r.note(f, said)
	r.noteAncestors(f, "folders", said.Name, ancestors)
}

func (r *fileReader) intern(text string) string {
	if shared, ok := r.interned[text]; ok {
		return shared
	}
	r.interned[text] = text
	return text
}

func (r *fileReader) policy(f fields) *iam.Policy {
	var grants []iam.Grant
	for _, binding := range f.objects("bindings") {
		when := binding.object("condition")
		grant := iam.Grant{
			Role:      iam.RoleName(r.intern(binding.identifier("role", binding.name("role")))),
			Condition: iam.Condition{Title: when.text("title"), Expression: when.text("expression"), Description: when.text("description")},
		}
		members := binding.identifiers("members")
		if len(members) == 0 {
			r.warn("bindings have no members, and were left out", "%s (%s)", grant.Role, r.at)
		}
		for _, member := range members {
			grant.Member = iam.Member(r.intern(string(iam.ExistingMember(member))))
			grants = append(grants, grant)
		}
	}
	return new(iam.NewPolicy(grants...))
}

func (r *fileReader) addRoleAsset(f fields) {
	resource := f.object("resource")
	data := resource.object("data")
	name := cmp.Or(data.name("name"), strings.TrimPrefix(f.name("name"), "//iam.googleapis.com/"))
	r.defined++ // An export never leaves permissions out.
	r.addRole(data, name)
	// The role names its project by id and the record by number, which may be the only link between the two.
	owner := tree.RoleParent(iam.RoleName(name))
	numbered := append(f.identifiers("ancestors"), strings.TrimPrefix(resource.name("parent"), "//"+resourceManager+"/"))
	at := slices.IndexFunc(numbered, func(text string) bool { return tree.Name(text).IsProjectNumber() })
	if at >= 0 && owner.Kind() == tree.Project && !owner.IsProjectNumber() {
		project := f.reference("parent", numbered[at], tree.Project)
		r.note(f, &Node{Name: project, ProjectID: f.reference("name", string(owner), tree.Project).ID()})
		r.noteAncestors(f, "ancestors", project, numbered[:len(numbered)-1])
	}
}

func (r *fileReader) addRole(f fields, name string) {
	if !checkRole(name) {
		f.fail("a role definition needs a \"name\" of the form %s, not %s; the file may be cut off", iam.RoleForms, iam.Quote(name))
	}
	var permissions []iam.Permission
	for _, permission := range f.identifiers("includedPermissions") {
		permissions = append(permissions, iam.Permission(r.intern(permission)))
	}
	role := &iam.Role{
		Name: iam.RoleName(name), Title: f.text("title"), Description: f.text("description"),
		// Google leaves out the first stage, as it does every default.
		Stage:   cmp.Or(iam.Stage(strings.ToUpper(f.name("stage"))), iam.Stages()[0]),
		Deleted: decode[bool](f, "deleted", "true or false"), Permissions: iam.NewPermissionSet(permissions...),
	}
	if _, err := iam.ParseStage(string(role.Stage)); err != nil {
		r.warn("roles have a stage that is not Google's, and count as enabled", "%s has %s (%s)", role.Name, iam.Quote(role.Stage), r.at)
	}
	if len(permissions) == 0 {
		r.bare = append(r.bare, role)
		return
	}
	if known := r.roles[role.Name]; known != nil && len(known.Permissions) > 0 && !slices.Equal(known.Granted(), role.Granted()) {
		r.warn("roles have two different definitions; the one read last is used", "%s (%s)", role.Name, r.at)
	}
	r.used, r.defined, r.roles[role.Name] = r.used+1, r.defined+1, role
}
