package plan

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Declaration is what a block of the configuration might grant, as far as can
// be told before it is planned. A destroy may be planned before the step that
// grants its access again, so it locks a principal out for certain only if no
// block could be that step.
type Declaration struct {
	Grants []store.PolicyEdit `json:"grants,omitempty"`
	// Permissions might be added to a role that anyone holds.
	Permissions iam.PermissionSet `json:"permissions,omitempty"`
}

// Declare returns the declaration for a block's create, whose values may be
// unknown. It is false for a change that grants nothing.
func Declare(change rules.Change) (Declaration, bool) {
	switch c := change.(type) {
	case rules.ChangePolicy:
		// A project's number cannot be looked up yet, and so may stand for any project.
		edit := store.PolicyEdit{Resource: c.Target, Add: slices.Clone(c.Next.Grants().Grants())}
		if c.Target.IsProjectNumber() {
			edit.Resource = tree.Unknown
		}
		for i, grant := range edit.Add {
			if tree.RoleParent(grant.Role).IsProjectNumber() {
				edit.Add[i].Role = iam.UnknownRole
			}
		}
		return Declaration{Grants: []store.PolicyEdit{edit}}, true
	case rules.PutGroup:
		anything := iam.Binding{BindingKey: iam.BindingKey{Role: iam.UnknownRole}, Members: c.Group.Members}
		return Declaration{Grants: []store.PolicyEdit{{Resource: tree.Unknown, Add: anything.Grants()}}}, true
	case rules.PutRole:
		return Declaration{Permissions: c.Role.Permissions}, true
	default:
		return Declaration{}, false
	}
}

// declarations are those of all the blocks. Until there is one, any grant might come.
type declarations struct {
	known       bool
	grants      store.Overlay
	permissions map[iam.Permission]bool
}

func (d *declarations) add(declaration *Declaration) {
	if !d.known {
		d.known, d.permissions = true, map[iam.Permission]bool{}
	}
	d.grants.Put(&store.Writes{Policies: declaration.Grants})
	for _, permission := range declaration.Permissions {
		d.permissions[permission] = true
	}
}

func (d *declarations) mayGive(caller rules.Caller, need rules.Need) bool {
	return !d.known || d.permissions[need.Permission] || d.permissions[iam.UnknownPermission] ||
		!surelyLacks(caller.On(caller.Through(&d.grants)), need)
}
