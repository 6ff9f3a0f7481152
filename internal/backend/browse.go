package backend

import (
	"cmp"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Branch is a node with those of its active children that the asker may list:
// folders and then projects, each by display name.
type Branch struct {
	*tree.Node
	Children []*Branch
}

// Walk visits the branch and all below it, parents first.
func (b *Branch) Walk(visit func(*Branch)) {
	visit(b)
	for _, child := range b.Children {
		child.Walk(visit)
	}
}

// Browse returns what the asker may see under a root. One who may neither get
// the root nor list anything in it is refused.
func (v *View) Browse(asker iam.Member, root tree.Name) (*Branch, error) {
	q := v.asked(asker)
	at := q.locate(FieldTarget, root)
	if !v.maySee(asker, at) {
		permission := iam.FoldersList
		if at.Name.Kind() == tree.Project {
			permission = iam.ProjectsGet
		}
		q.require(FieldTarget, permission, at, "browse it")
	}
	if err := q.result(); err != nil {
		return nil, err
	}
	found := v.branch(asker, at.Node)
	return found, v.err
}

// BrowseAll is Browse for every organization, and every project with none, that the asker may see.
func (v *View) BrowseAll(asker iam.Member) ([]*Branch, error) {
	var trees []*Branch
	for _, root := range v.sortedChildren("") {
		if at := v.place(root.Name); at != nil && v.maySee(asker, at) {
			trees = append(trees, v.branch(asker, root))
		}
	}
	return trees, v.err
}

func (v *View) maySee(asker iam.Member, at *place) bool {
	permissions := []iam.Permission{at.Name.Kind().Permission("get")}
	if at.Name.Kind() != tree.Project {
		permissions = append(permissions, iam.FoldersList, iam.ProjectsList)
	}
	return slices.ContainsFunc(permissions, func(p iam.Permission) bool { return v.answerable(asker, p, at) })
}

// answerable is stricter than permits: an answer never rests on what might be held.
func (v *View) answerable(asker iam.Member, permission iam.Permission, at *place) bool {
	return asker == Operator || v.Holds(asker, permission, at.Name)
}

func (v *View) sortedChildren(parent tree.Name) []*tree.Node {
	children := v.activeChildren(parent)
	slices.SortStableFunc(children, func(a, b *tree.Node) int {
		return cmp.Or(cmp.Compare(a.Name.Kind(), b.Name.Kind()), cmp.Compare(a.DisplayName, b.DisplayName))
	})
	return children
}

func (v *View) branch(asker iam.Member, node *tree.Node) *Branch {
	branch := &Branch{Node: node}
	if node.Name.Kind() == tree.Project {
		return branch
	}
	at := v.place(node.Name)
	if at == nil {
		return branch
	}
	listable := map[tree.Kind]bool{
		tree.Folder:  v.answerable(asker, iam.FoldersList, at),
		tree.Project: v.answerable(asker, iam.ProjectsList, at),
	}
	for _, child := range v.sortedChildren(node.Name) {
		if listable[child.Name.Kind()] {
			branch.Children = append(branch.Children, v.branch(asker, child))
		}
	}
	return branch
}

// CustomRoles returns the roles of a node that are not deleted. It takes iam.roles.list there.
func (v *View) CustomRoles(asker iam.Member, name tree.Name) ([]*iam.Role, error) {
	q := v.asked(asker)
	at := q.locate(FieldTarget, name)
	q.require(FieldTarget, iam.RolesList, at, "list its roles")
	if err := q.result(); err != nil {
		return nil, err
	}
	var roles []*iam.Role
	for _, role := range v.roleNames(at.Name) {
		roles = append(roles, v.role(role).Role)
	}
	return roles, v.err
}

// Groups returns the groups that an organization declares. It takes organizations.get.
func (v *View) Groups(asker iam.Member, organization tree.Name) ([]*tree.Group, error) {
	if _, err := v.Get(asker, organization); err != nil {
		return nil, err
	}
	var groups []*tree.Group
	for _, member := range read(v, v.reader.Groups, organization) {
		groups = append(groups, read(v, v.reader.Group, tree.GroupName{Organization: organization, Member: member}))
	}
	return groups, v.err
}
