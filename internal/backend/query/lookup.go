// Package query answers questions about a view. Each takes the permissions that
// Google asks for the like, and a refused one returns rules.Refusals.
package query

import (
	"fmt"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/suggest"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// NodeWithAncestors is an active node and its ancestors, nearest first.
type NodeWithAncestors struct {
	*tree.Node
	Ancestors []tree.Name
}

// Get returns an active node. It takes the get permission on that node.
func Get(asker rules.Caller, name tree.Name) (NodeWithAncestors, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, name)
	q.Require(rules.FieldTarget, at.Name.Kind().Permission("get"), at, "read it")
	if err := q.Result(); err != nil {
		return NodeWithAncestors{}, err
	}
	return NodeWithAncestors{Node: at.Node, Ancestors: at.Ancestry()[1:]}, nil
}

// GetByPath returns the folder at a path of display names, such as
// "Engineering/Web", under a parent.
func GetByPath(asker rules.Caller, parent tree.Name, path string) (NodeWithAncestors, error) {
	q := &rules.Check{Caller: asker}
	name := q.FindKnown(rules.FieldParent, parent, tree.Organization, tree.Folder).Name
	for part := range strings.SplitSeq(path, "/") {
		if err := q.Result(); err != nil {
			return NodeWithAncestors{}, err
		}
		if part == "" || strings.ContainsRune(part, 0) {
			q.Refuse(rules.Invalid, rules.FieldDisplayName, "Invalid path", "%s is not a path of folder names such as \"Engineering/Web\".", iam.Quote(path))
		} else if child := q.ActiveSibling(name, tree.NameKey(part), ""); child != nil {
			name = child.Name
		} else {
			q.RefuseMissing(rules.FieldDisplayName, fmt.Sprintf("folder %s under %s", iam.Quote(part), name))
		}
	}
	if err := q.Result(); err != nil {
		return NodeWithAncestors{}, err
	}
	return Get(asker, name)
}

// GetPolicy returns the grants made on an active node. It takes getIamPolicy there.
func GetPolicy(asker rules.Caller, name tree.Name) (iam.Policy, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, name)
	q.RequirePolicyRead(rules.FieldTarget, at, "read its policy")
	if err := q.Result(); err != nil {
		return iam.Policy{}, err
	}
	return at.Policy(), nil
}

// GetGroup returns a declared group. It takes organizations.get.
func GetGroup(asker rules.Caller, name tree.GroupName) (*tree.Group, error) {
	q := &rules.Check{Caller: asker}
	organization := q.FindKnown(rules.FieldTarget, name.Organization, tree.Organization)
	var group *tree.Group
	if q.Require(rules.FieldTarget, iam.OrganizationsGet, organization, "read its groups") && organization.Exists() {
		if group = asker.Group(name); group == nil {
			q.RefuseMissing(rules.FieldID, fmt.Sprintf("%s in %s", name.Member, name.Organization))
		}
	}
	return group, q.Result()
}

// GetRole returns a role that is not deleted. A custom one takes iam.roles.get on its parent.
func GetRole(asker rules.Caller, name iam.RoleName) (*iam.Role, error) {
	q := &rules.Check{Caller: asker}
	role := asker.Role(asker.CanonicalRole(name))
	if name.IsCustom() {
		q.Require(rules.FieldRole, iam.RolesGet, q.FindKnown(rules.FieldRole, role.Parent), "read its roles")
	}
	switch {
	case q.Refused():
	case role.Role != nil && role.Permissions.Has(iam.UnknownPermission):
		q.Refuse(rules.Invalid, rules.FieldRole, string(name)+" is not known yet", "This plan does not know all of %s yet.", name).Details = rules.NotKnownYet{}
	case role.Role != nil && !role.Deleted:
		return role.Role, asker.Err()
	case name.IsCustom():
		q.RefuseMissing(rules.FieldRole, string(name))
	default:
		meant, found := iam.BuiltinLike(name)
		if !found {
			meant, found = suggest.Nearest(name, asker.RoleNames(""), suggest.TypoDistance)
		}
		q.Refuse(rules.NotFound, rules.FieldRole, string(name)+" is not defined",
			"The store has no definition of %s.%s Definitions of Google's other roles can be added with the load command.", name, suggest.DidYouMean(meant, found))
	}
	return nil, q.Result()
}
