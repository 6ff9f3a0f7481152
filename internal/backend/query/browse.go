package query

import (
	"cmp"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Subtree is a node with those of its active children that the asker may list:
// folders and then projects, each by display name.
type Subtree struct {
	*tree.Node
	Children []*Subtree
}

// Walk visits the node and all below it, parents first.
func (b *Subtree) Walk(visit func(*Subtree)) {
	visit(b)
	for _, child := range b.Children {
		child.Walk(visit)
	}
}

// Browse returns what the asker may see under a root. One who may neither get
// the root nor list anything in it is refused.
func Browse(asker rules.Caller, root tree.Name) (*Subtree, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, root)
	if !maySee(asker, at) {
		permission := iam.FoldersList
		if at.Name.Kind() == tree.Project {
			permission = iam.ProjectsGet
		}
		q.Require(rules.FieldTarget, permission, at, "browse it")
	}
	if err := q.Result(); err != nil {
		return nil, err
	}
	found := subtree(asker, at.Node)
	return found, asker.Err()
}

// BrowseAll is Browse for every organization, and every project with none, that the asker may see.
func BrowseAll(asker rules.Caller) ([]*Subtree, error) {
	var trees []*Subtree
	for _, root := range sortedChildren(asker, "") {
		if at := asker.Resolve(root.Name); at != nil && maySee(asker, at) {
			trees = append(trees, subtree(asker, root))
		}
	}
	return trees, asker.Err()
}

func maySee(asker rules.Caller, at *access.Node) bool {
	permissions := []iam.Permission{at.Name.Kind().Permission("get")}
	if at.Name.Kind() != tree.Project {
		permissions = append(permissions, iam.FoldersList, iam.ProjectsList)
	}
	return slices.ContainsFunc(permissions, func(p iam.Permission) bool { return answerable(asker, p, at) })
}

// answerable is stricter than MayHold: an answer never rests on what might be held.
func answerable(asker rules.Caller, permission iam.Permission, at *access.Node) bool {
	return asker.Principal == rules.Operator || asker.Holds(asker.Principal, permission, at.Name)
}

func sortedChildren(asker rules.Caller, parent tree.Name) []*tree.Node {
	children := asker.ActiveChildren(parent)
	slices.SortStableFunc(children, func(a, b *tree.Node) int {
		return cmp.Or(cmp.Compare(a.Name.Kind(), b.Name.Kind()), cmp.Compare(a.DisplayName, b.DisplayName))
	})
	return children
}

func subtree(asker rules.Caller, node *tree.Node) *Subtree {
	below := &Subtree{Node: node}
	if node.Name.Kind() == tree.Project {
		return below
	}
	at := asker.Resolve(node.Name)
	if at == nil {
		return below
	}
	listable := map[tree.Kind]bool{
		tree.Folder:  answerable(asker, iam.FoldersList, at),
		tree.Project: answerable(asker, iam.ProjectsList, at),
	}
	for _, child := range sortedChildren(asker, node.Name) {
		if listable[child.Name.Kind()] {
			below.Children = append(below.Children, subtree(asker, child))
		}
	}
	return below
}

// CustomRoles returns the roles of a node that are not deleted. It takes iam.roles.list there.
func CustomRoles(asker rules.Caller, name tree.Name) ([]*iam.Role, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, name)
	q.Require(rules.FieldTarget, iam.RolesList, at, "list its roles")
	if err := q.Result(); err != nil {
		return nil, err
	}
	var roles []*iam.Role
	for _, role := range asker.RoleNames(at.Name) {
		roles = append(roles, asker.Role(role).Role)
	}
	return roles, asker.Err()
}

// Groups returns the groups that an organization declares. It takes organizations.get.
func Groups(asker rules.Caller, organization tree.Name) ([]*tree.Group, error) {
	if _, err := Get(asker, organization); err != nil {
		return nil, err
	}
	var groups []*tree.Group
	for _, member := range asker.Groups(organization) {
		groups = append(groups, asker.Group(tree.GroupName{Organization: organization, Member: member}))
	}
	return groups, asker.Err()
}

// Caveats say how the asker might be able to list more than the subtree shows.
func (b *Subtree) Caveats(asker rules.Caller) []access.Caveat {
	var caveats []access.Caveat
	b.Walk(func(branch *Subtree) {
		if branch.Name.Kind() == tree.Project {
			return
		}
		for _, permission := range []iam.Permission{iam.FoldersList, iam.ProjectsList} {
			if at := asker.Resolve(branch.Name); at != nil && !answerable(asker, permission, at) {
				caveats = append(caveats, asker.Caveats(asker.Principal, permission, at, asker.Request(at, iam.GrantChange{}))...)
			}
		}
	})
	return access.Distinct(caveats)
}

// Trim drops what lies more than some levels below the top.
func (b *Subtree) Trim(levels int) {
	if levels == 0 {
		b.Children = nil
	}
	for _, child := range b.Children {
		child.Trim(levels - 1)
	}
}
