package iam

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// RoleName names a predefined role (roles/NAME) or a custom one
// (organizations/N/roles/ID, projects/ID/roles/ID).
type RoleName string

// UnknownRole stands for a role that a plan does not know yet.
const UnknownRole RoleName = unknown

// RoleForms describes the accepted role names.
const RoleForms = "roles/SERVICE.NAME, organizations/N/roles/ID or projects/PROJECT_ID/roles/ID"

// Limits of a custom role.
const (
	MaxCustomRolePermissions = 3000
	MaxCustomRolesPerParent  = 300
	MaxRoleTitleBytes        = 100
	MaxRoleDescriptionBytes  = 300
	MaxRoleBytes             = 64 << 10
)

var (
	roleNamePattern = regexp.MustCompile(`^(?:organizations/[0-9]+/|projects/[a-z0-9.:-]+/)?roles/[A-Za-z0-9_.-]+$`)
	roleIDPattern   = regexp.MustCompile(`^[A-Za-z0-9_.]+$`)
)

// ParseRoleName checks a role name's syntax. Whether it exists is the store's to say.
func ParseRoleName(text string) (RoleName, error) {
	const maxRoleNameLength = 256
	if len(text) <= maxRoleNameLength && roleNamePattern.MatchString(text) {
		return RoleName(text), nil
	}
	hint := ""
	if meant, ok := BuiltinLike(RoleName("roles/" + strings.ReplaceAll(text[strings.LastIndexByte(text, '/')+1:], " ", ""))); ok {
		hint = fmt.Sprintf(" Did you mean %q?", meant)
	}
	return "", fmt.Errorf("%s is not a role name.%s A role is %s", Quote(text), hint, RoleForms)
}

// ParseRoleID checks the id of a custom role.
func ParseRoleID(text string) (string, error) {
	if len(text) < 3 || len(text) > 64 || !roleIDPattern.MatchString(text) {
		return "", fmt.Errorf("%s is not a role id, which is 3 to 64 letters, digits, underscores and dots", Quote(text))
	}
	return text, nil
}

// IsCustom reports whether the role belongs to an organization or a project.
func (r RoleName) IsCustom() bool { return r != UnknownRole && !strings.HasPrefix(string(r), "roles/") }

// IsPrimitive reports whether the role is owner, editor or viewer.
func (r RoleName) IsPrimitive() bool { return r == Owner || r == Editor || r == Viewer }

// ID returns the last part of the name.
func (r RoleName) ID() string { return string(r[strings.LastIndexByte(string(r), '/')+1:]) }

// Stage is a role's launch stage.
type Stage string

// The stages that the engine treats specially: the default, and the one that grants nothing.
const (
	StageGA       Stage = "GA"
	StageDisabled Stage = "DISABLED"
)

// Stages lists every launch stage.
func Stages() []Stage { return []Stage{"ALPHA", "BETA", StageGA, "DEPRECATED", StageDisabled, "EAP"} }

// ParseStage checks a launch stage.
func ParseStage(text string) (Stage, error) {
	if !slices.Contains(Stages(), Stage(text)) {
		return "", fmt.Errorf("%s is not a stage; use one of %s", Quote(text), Join(Stages()))
	}
	return Stage(text), nil
}

// Role is a role's definition.
type Role struct {
	Name        RoleName      `json:"name"`
	Title       string        `json:"title"`
	Description string        `json:"description,omitempty"`
	Stage       Stage         `json:"stage"`
	Deleted     bool          `json:"deleted,omitempty"`
	Permissions PermissionSet `json:"permissions"`
}

// Granted returns what a binding of the role gives: nothing if the role is
// undefined (nil), disabled or deleted.
func (r *Role) Granted() PermissionSet {
	if r == nil || r.Deleted || r.Stage == StageDisabled {
		return nil
	}
	return r.Permissions
}

// Size counts toward MaxRoleBytes: the title, the description and the names of the permissions.
func (r *Role) Size() int {
	size := len(r.Title) + len(r.Description)
	for _, permission := range r.Permissions {
		size += len(permission)
	}
	return size
}

// Equal reports whether two definitions are the same in every part.
func (r *Role) Equal(other *Role) bool {
	if r == nil || other == nil {
		return r == other
	}
	return r.Name == other.Name && r.Title == other.Title && r.Description == other.Description &&
		r.Stage == other.Stage && r.Deleted == other.Deleted && slices.Equal(r.Permissions, other.Permissions)
}
