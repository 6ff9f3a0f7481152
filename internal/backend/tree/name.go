// Package tree holds the values that make up a hierarchy: the names of
// organizations, folders and projects, their records, and their syntax.
package tree

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
)

// Kind is a kind of node.
type Kind string

// The kinds of node.
const (
	Organization Kind = "organization"
	Folder       Kind = "folder"
	Project      Kind = "project"
)

// Name returns the name of the node of this kind with the given id.
func (k Kind) Name(id string) Name { return Name(string(k) + "s/" + id) }

// Permission returns the Resource Manager permission for a verb on this kind.
func (k Kind) Permission(verb string) iam.Permission {
	return iam.Permission("resourcemanager." + string(k) + "s." + verb)
}

// Name is organizations/N, folders/N or projects/PROJECT_ID. As a reference it
// may also be projects/NUMBER. The empty name is the parent of the roots.
type Name string

// Unknown stands for a name that a plan does not know yet.
const Unknown Name = "?"

// UnknownText stands for a display name, domain or id that a plan does not know yet.
const UnknownText = string(Unknown)

// Number is the numeric id of a node.
type Number string

var (
	numberPattern = regexp.MustCompile(`^[1-9][0-9]{0,18}$`)
	// Looser than CheckProjectID: a reference may name a loaded project with a legacy id.
	projectReferencePattern = regexp.MustCompile(`^[a-z0-9](?:[a-z0-9.:-]{0,98}[a-z0-9])?$`)
)

// ParseName parses a reference to a node of one of the given kinds, or of any
// kind if none is given. With a single kind, the bare id is accepted too.
func ParseName(text string, kinds ...Kind) (Name, error) {
	if len(kinds) == 0 {
		kinds = []Kind{Organization, Folder, Project}
	}
	name := Name(text)
	if len(kinds) == 1 && !strings.Contains(text, "/") {
		name = kinds[0].Name(text)
	}
	pattern := numberPattern
	if name.Kind() == Project {
		pattern = projectReferencePattern
	}
	if !slices.Contains(kinds, name.Kind()) || !pattern.MatchString(name.ID()) {
		return "", fmt.Errorf("%s is not an accepted name. Use %s; a display name will not do", iam.Quote(text), NameForms(kinds...))
	}
	return name, nil
}

// NameForms describes what ParseName accepts for these kinds.
func NameForms(kinds ...Kind) string {
	var forms []string
	for _, kind := range kinds {
		if kind == Project {
			forms = append(forms, "projects/PROJECT_ID")
		}
		forms = append(forms, string(kind.Name("NUMBER")))
	}
	if len(kinds) == 1 {
		forms = append(forms, "the bare id")
	}
	return strings.Join(forms[:len(forms)-1], ", ") + " or " + forms[len(forms)-1]
}

// Kind returns the kind of node named, or "".
func (n Name) Kind() Kind {
	switch {
	case strings.HasPrefix(string(n), "projects/"):
		return Project
	case strings.HasPrefix(string(n), "folders/"):
		return Folder
	case strings.HasPrefix(string(n), "organizations/"):
		return Organization
	default:
		return ""
	}
}

// ID returns what follows the collection.
func (n Name) ID() string {
	_, id, _ := strings.Cut(string(n), "/")
	return id
}

// IsProjectNumber reports whether the name is of the form projects/NUMBER.
func (n Name) IsProjectNumber() bool {
	return n.Kind() == Project && strings.Trim(n.ID(), "0123456789") == ""
}

// Role returns the name of the custom role with this id on n.
func (n Name) Role(id string) iam.RoleName { return iam.RoleName(string(n) + "/roles/" + id) }

// RoleParent returns the node that a custom role belongs to, or "" for a predefined one.
func RoleParent(role iam.RoleName) Name {
	if end := strings.LastIndex(string(role), "/roles/"); end > 0 {
		return Name(role[:end])
	}
	return ""
}
