package query

import (
	"fmt"
	"strings"
	"unicode"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/suggest"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Reference is how a person names a node: in full, with or without the service
// before it, by a path such as example.com/Engineering/Web, or by a bare id or number.
type Reference string

// ParseReference refuses what cannot name a node of one of the kinds, or of any if none is given.
func ParseReference(text string, kinds ...tree.Kind) (Reference, error) {
	text = strings.TrimPrefix(strings.TrimSpace(text), "//cloudresourcemanager.googleapis.com/")
	if tree.Name(text).Kind() != "" && strings.Contains(text, "/") || text == "" || strings.ContainsFunc(text, unicode.IsControl) || strings.Contains(text, "//") {
		name, err := tree.ParseName(text, kinds...)
		return Reference(name), err
	}
	return Reference(strings.TrimSuffix(text, "/")), nil
}

// FullName is false for a reference that has to be looked up.
func (r Reference) FullName() (tree.Name, bool) {
	name, err := tree.ParseName(string(r))
	return name, err == nil
}

// Find returns the name of the node that a reference is to, which may be deleted. It is for the store's operator.
func (r Reference) Find(v *access.View) (tree.Name, error) {
	var found []tree.Name
	candidates := []tree.Name{tree.Project.Name(string(r)), tree.Folder.Name(string(r)), tree.Organization.Name(string(r))}
	if name, isFull := r.FullName(); isFull {
		candidates = []tree.Name{name}
	} else {
		found = atPath(v, "", strings.Split(string(r), "/"))
	}
	for _, name := range candidates {
		if at := v.Resolve(name); at != nil {
			found = append(found, at.Name)
		}
	}
	switch found = iam.SortedSet(found); len(found) {
	case 1:
		return found[0], v.Err()
	case 0:
		return "", v.ErrOr(fmt.Errorf("there is no %s in the store.%s", r, suggest.DidYouMean(r.nearest(v))))
	default:
		return "", v.ErrOr(fmt.Errorf("%s could be any of %s; give one of those", r, iam.Join(found)))
	}
}

// atPath takes a project by its id or, failing that, by its display name, which need not be unique.
func atPath(v *access.View, parent tree.Name, path []string) (found []tree.Name) {
	if len(path) == 0 {
		return []tree.Name{parent}
	}
	key := tree.NameKey(path[0])
	for _, node := range v.Named(parent, key) {
		if node.State == tree.Active {
			found = append(found, atPath(v, node.Name, path[1:])...)
		}
	}
	if len(path) > 1 || parent == "" {
		return found
	}
	if project := v.Resolve(tree.Project.Name(path[0])); project != nil && project.Parent == parent {
		return append(found, project.Name)
	}
	if found != nil {
		return found
	}
	for _, child := range v.ActiveChildren(parent) {
		if tree.NameKey(child.DisplayName) == key {
			found = append(found, child.Name)
		}
	}
	return found
}

// nearest reads the whole tree, which is worth it only after a miss.
func (r Reference) nearest(v *access.View) (Reference, bool) {
	var (
		spellings []Reference
		ending    Reference
		visit     func(parent tree.Name, prefix string)
	)
	visit = func(parent tree.Name, prefix string) {
		for _, node := range v.ActiveChildren(parent) {
			path := prefix + node.DisplayName
			if node.Name.Kind() == tree.Project {
				path = prefix + node.Name.ID()
			} else {
				visit(node.Name, path+"/")
			}
			spellings = append(spellings, Reference(path), Reference(node.Name), Reference(node.Name.ID()))
			if ending == "" && strings.HasSuffix(tree.NameKey("/"+prefix+node.DisplayName), tree.NameKey("/"+string(r))) {
				ending = Reference(path)
			}
		}
	}
	if visit("", ""); ending != "" {
		return ending, true
	}
	return suggest.Nearest(r, spellings, suggest.TypoDistance)
}

// Roots are the organizations, and the projects that have none.
func Roots(v *access.View) (names []tree.Name) {
	for _, root := range sortedChildren(rules.AsOperator(v), "") {
		names = append(names, root.Name)
	}
	return names
}
