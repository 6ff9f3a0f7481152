package backend

import (
	"fmt"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/suggest"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// locate is find for a question, which cannot be answered from a guess.
func (j *judgement) locate(field Field, name tree.Name, kinds ...tree.Kind) *place {
	known := len(j.refusals)
	at := j.find(field, name, kinds...)
	if !at.exists() && len(j.refusals) == known {
		j.refuseMissing(field, string(name))
	}
	if at.exists() && at.adrift {
		j.refuse(Invalid, field, "The ancestors of "+string(name)+" are not known yet",
			"This plan creates %s under a parent that it does not know yet. Name that resource in depends_on, so that the question waits for apply.", name)
	}
	return at
}

func (j *judgement) requirePolicyRead(field Field, at *place, purpose string) {
	j.require(field, at.Name.Kind().Permission("getIamPolicy"), at, purpose)
}

// Located is an active node and its ancestors, nearest first.
type Located struct {
	*tree.Node
	Ancestors []tree.Name
}

// Get returns an active node. It takes the get permission on that node.
func (v *View) Get(asker iam.Member, name tree.Name) (Located, error) {
	q := v.asked(asker)
	at := q.locate(FieldTarget, name)
	q.require(FieldTarget, at.Name.Kind().Permission("get"), at, "read it")
	if err := q.result(); err != nil {
		return Located{}, err
	}
	return Located{Node: at.Node, Ancestors: at.lineage()[1:]}, nil
}

// GetByPath returns the folder at a path of display names, such as
// "Engineering/Web", under a parent.
func (v *View) GetByPath(asker iam.Member, parent tree.Name, path string) (Located, error) {
	q := v.asked(asker)
	name := q.locate(FieldParent, parent, tree.Organization, tree.Folder).Name
	for part := range strings.SplitSeq(path, "/") {
		if err := q.result(); err != nil {
			return Located{}, err
		}
		if part == "" || strings.ContainsRune(part, 0) {
			q.refuse(Invalid, FieldDisplayName, "Invalid path", "%s is not a path of folder names such as \"Engineering/Web\".", iam.Quote(path))
		} else if child := q.activeSibling(name, tree.NameKey(part), ""); child != nil {
			name = child.Name
		} else {
			q.refuseMissing(FieldDisplayName, fmt.Sprintf("folder %s under %s", iam.Quote(part), name))
		}
	}
	if err := q.result(); err != nil {
		return Located{}, err
	}
	return v.Get(asker, name)
}

// GetPolicy returns the grants made on an active node. It takes getIamPolicy there.
func (v *View) GetPolicy(asker iam.Member, name tree.Name) (iam.Policy, error) {
	q := v.asked(asker)
	at := q.locate(FieldTarget, name)
	q.requirePolicyRead(FieldTarget, at, "read its policy")
	if err := q.result(); err != nil {
		return iam.Policy{}, err
	}
	return at.policy, nil
}

// GetGroup returns a declared group. It takes organizations.get.
func (v *View) GetGroup(asker iam.Member, name tree.GroupName) (*tree.Group, error) {
	q := v.asked(asker)
	organization := q.locate(FieldTarget, name.Organization, tree.Organization)
	var group *tree.Group
	if q.require(FieldTarget, iam.OrganizationsGet, organization, "read its groups") && organization.exists() {
		if group = read(v, v.reader.Group, name); group == nil {
			q.refuseMissing(FieldID, fmt.Sprintf("%s in %s", name.Member, name.Organization))
		}
	}
	return group, q.result()
}

// GetRole returns a role that is not deleted. A custom one takes iam.roles.get on its parent.
func (v *View) GetRole(asker iam.Member, name iam.RoleName) (*iam.Role, error) {
	q := v.asked(asker)
	role := v.role(v.CanonicalRole(name))
	if name.IsCustom() {
		q.require(FieldRole, iam.RolesGet, q.locate(FieldRole, role.owner), "read its roles")
	}
	switch {
	case len(q.refusals) > 0:
	case role.Role != nil && role.Permissions.Has(iam.UnknownPermission):
		q.refuse(Invalid, FieldRole, string(name)+" is not known yet", "This plan does not know all of %s yet. Name that resource in depends_on.", name)
	case role.Role != nil && !role.Deleted:
		return role.Role, v.err
	case name.IsCustom():
		q.refuseMissing(FieldRole, string(name))
	default:
		meant, found := iam.BuiltinLike(name)
		if !found {
			meant, found = suggest.Nearest(name, v.roleNames(""), suggest.TypoDistance)
		}
		q.refuse(NotFound, FieldRole, string(name)+" is not defined",
			"The store has no definition of %s.%s Definitions of Google's other roles can be added with the load command.", name, didYouMean(meant, found))
	}
	return nil, q.result()
}
