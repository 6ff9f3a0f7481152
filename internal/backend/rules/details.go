package rules

import (
	"cmp"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Details is one of the types in this file.
type Details interface{ isDetails() }

type (
	// MissingPermission is what the principal lacks.
	MissingPermission struct{ Need }
	// NameTaken is the object that has the name. OnlyPlanned means that it does not exist yet.
	NameTaken struct {
		Occupant    Object
		OnlyPlanned bool
		// Renaming is true if the name is wanted for an object that exists.
		Renaming bool
	}
	// Absent is for an object that does not exist. InPlan means that no earlier change of the plan creates it either.
	Absent struct{ InPlan bool }
	// NotKnownYet is for a question about what a plan does not know all of.
	NotKnownYet struct{}
	// NodeDeleted is a deleted node that a change or a question refers to.
	NodeDeleted struct {
		Node            tree.Name
		RestorableUntil time.Time
	}
	// ParentDeleted is the deleted folder that keeps a project from being restored.
	ParentDeleted struct{ Parent tree.Name }
	// IDReserved is the deleted project that keeps an id.
	IDReserved struct {
		Project         tree.Name
		RestorableUntil time.Time
	}
	// DeletionProtected is a node that its owner has protected.
	DeletionProtected struct{ Node tree.Name }
	// RoleMissing is a custom role that does not exist.
	RoleMissing struct{ Role iam.RoleName }
	// RoleDeleted is a custom role that is deleted.
	RoleDeleted struct{ Role iam.RoleName }
	// RoleNotLoaded is a predefined role of which the store has no definition.
	RoleNotLoaded struct{ Role iam.RoleName }
	// GivesNothing is a binding whose role is deleted or disabled, or whose condition has expired.
	GivesNothing struct{ Binding iam.BindingKey }
	// NoAdministrator is the organization that would have none.
	NoAdministrator struct{ Organization tree.Name }
	// KeptForAdministrator is the organization for whose sake a removal left something in place.
	KeptForAdministrator struct{ Organization tree.Name }
	// Evicted are the grants that a change removes though its caller never saw them.
	Evicted struct {
		Resource tree.Name
		Grants   []iam.Grant
	}
)

func (MissingPermission) isDetails()    {}
func (NameTaken) isDetails()            {}
func (Absent) isDetails()               {}
func (NotKnownYet) isDetails()          {}
func (NodeDeleted) isDetails()          {}
func (ParentDeleted) isDetails()        {}
func (IDReserved) isDetails()           {}
func (DeletionProtected) isDetails()    {}
func (RoleMissing) isDetails()          {}
func (RoleDeleted) isDetails()          {}
func (RoleNotLoaded) isDetails()        {}
func (GivesNothing) isDetails()         {}
func (NoAdministrator) isDetails()      {}
func (KeptForAdministrator) isDetails() {}
func (Evicted) isDetails()              {}

// Object names a node, a custom role or a group. One field is set.
type Object struct {
	Node  tree.Name      `json:"node,omitempty"`
	Role  iam.RoleName   `json:"role,omitempty"`
	Group tree.GroupName `json:"group,omitzero"`
}

// ID returns the object's name, which is empty for the zero Object.
func (o Object) ID() string {
	if o.Group.Member != "" {
		return o.Group.String()
	}
	return cmp.Or(string(o.Node), string(o.Role))
}

// Deletion returns the change that deletes the object. Only a node can be protected.
func (o Object) Deletion(protected bool) Change {
	switch {
	case o.Node != "":
		return DeleteNode{Name: o.Node, Protected: protected}
	case o.Role != "":
		return DeleteRole{Name: o.Role}
	default:
		return DeleteGroup{Name: o.Group}
	}
}
