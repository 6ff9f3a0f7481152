package plan

import (
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Target returns the node that a change to an existing object is made on.
func Target(change rules.Change) tree.Name {
	switch c := change.(type) {
	case rules.KeepNode:
		return c.Name
	case rules.UpdateFolder:
		return c.Name
	case rules.UpdateProject:
		return c.Name
	case rules.DeleteNode:
		return c.Name
	case rules.ChangePolicy:
		return c.Target
	case rules.PutGroup:
		return c.Group.Organization
	case rules.DeleteGroup:
		return c.Name.Organization
	case rules.PutRole:
		return c.Parent
	case rules.DeleteRole:
		return tree.RoleParent(c.Name)
	default:
		return ""
	}
}

// describe names the object of a change that is made on a node.
func describe(change rules.Change, on tree.Name) string {
	switch c := change.(type) {
	case rules.ChangePolicy:
		return c.Part().String() + " on " + string(on)
	case rules.PutGroup:
		return c.Group.String()
	case rules.PutRole:
		return string(on.Role(c.ID))
	default:
		return string(on)
	}
}

// objectOf returns what a removal deletes, which is the zero Object for part of a policy.
func (s *stepJudgement) objectOf(removal rules.Change) rules.Object {
	switch c := removal.(type) {
	case rules.DeleteNode:
		return rules.Object{Node: s.stored.Canonical(c.Name)}
	case rules.DeleteRole:
		return rules.Object{Role: s.stored.CanonicalRole(c.Name)}
	case rules.DeleteGroup:
		return rules.Object{Group: c.Name}
	default:
		return rules.Object{}
	}
}

// Recreates reports whether a change declares the very group or role that a removal deletes.
func Recreates(change, removal rules.Change) bool {
	switch c := change.(type) {
	case rules.PutGroup:
		deleted, ok := removal.(rules.DeleteGroup)
		return ok && deleted.Name == c.Group.GroupName
	case rules.PutRole:
		deleted, ok := removal.(rules.DeleteRole)
		return ok && deleted.Name == c.Parent.Role(c.ID)
	default:
		return false
	}
}
