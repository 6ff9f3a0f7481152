// Package store keeps a hierarchy in SQLite or PostgreSQL, behind one
// contract. It holds no rules: it reads records and writes what it is given.
package store

import (
	"encoding/json"
	"errors"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// The ways a store can fail. Errors wrap one of these and name the store.
var (
	ErrMissing     = errors.New("does not exist")
	ErrForeign     = errors.New("is not a hierarchy store")
	ErrDamaged     = errors.New("is damaged")
	ErrNewerFormat = errors.New("has a newer format")
	ErrReadOnly    = errors.New("is read-only")
	ErrForbidden   = errors.New("is closed to this database role")
	ErrFull        = errors.New("cannot be written")
	ErrUnreachable = errors.New("cannot be reached")
	ErrContended   = errors.New("stayed busy with other writers")
)

// ID tells one store from another. Copies and restored backups share it.
type ID string

// Reader is one consistent snapshot of a hierarchy. An absent record is nil,
// not an error. Lists are sorted by name. Results may be shared: do not edit
// them. Every look-up is served by an index, so none reads the whole store.
type Reader interface {
	// Node returns the node with this canonical name, in any state.
	Node(name tree.Name) (*tree.Node, error)
	// ProjectByNumber returns the project with this number, in any state.
	ProjectByNumber(number tree.Number) (*tree.Node, error)
	// NumberUsed reports whether any node has ever had this number.
	NumberUsed(number tree.Number) (bool, error)
	// Children returns the nodes under parent, in any state. The roots are under "".
	Children(parent tree.Name) ([]*tree.Node, error)
	// ActiveFolders returns the names of the active folders under parent.
	ActiveFolders(parent tree.Name) ([]tree.Name, error)
	// Named returns the nodes under parent with this non-empty sibling key, in any state.
	Named(parent tree.Name, key string) ([]*tree.Node, error)
	// Policy returns the grants made on a node.
	Policy(name tree.Name) (iam.Policy, error)
	// Group returns a declared group.
	Group(name tree.GroupName) (*tree.Group, error)
	// Groups returns the groups that an organization declares.
	Groups(organization tree.Name) ([]iam.Member, error)
	// GroupsOf returns the organization's groups that hold member directly.
	GroupsOf(organization tree.Name, member iam.Member) ([]iam.Member, error)
	// Role returns a stored definition, deleted or not. Built-in roles are not stored.
	Role(name iam.RoleName) (*iam.Role, error)
	// Roles lists the stored roles of parent. The predefined ones are under "".
	Roles(parent tree.Name) ([]RoleEntry, error)
	// CatalogComplete reports whether the stored predefined roles are all that exist.
	CatalogComplete() (bool, error)
}

// RoleEntry is a role in a listing.
type RoleEntry struct {
	Name    iam.RoleName
	Deleted bool
}

// Writes is a set of edits. Erasures take effect before the rest.
type Writes struct {
	ErasedNodes  []tree.Name      `json:"erased_nodes,omitempty"`
	ErasedGroups []tree.GroupName `json:"erased_groups,omitempty"`
	ErasedRoles  []iam.RoleName   `json:"erased_roles,omitempty"`

	Nodes    []*tree.Node  `json:"nodes,omitempty"`
	Policies []PolicyEdit  `json:"policies,omitempty"`
	Groups   []*tree.Group `json:"groups,omitempty"`
	Roles    []*iam.Role   `json:"roles,omitempty"`

	// CompleteCatalog marks the stored predefined roles as all that exist.
	CompleteCatalog bool `json:"complete_catalog,omitempty"`
}

// Empty reports whether there is nothing to write.
func (w *Writes) Empty() bool {
	return len(w.ErasedNodes)+len(w.ErasedGroups)+len(w.ErasedRoles)+
		len(w.Nodes)+len(w.Policies)+len(w.Groups)+len(w.Roles) == 0 && !w.CompleteCatalog
}

// PolicyEdit removes and then adds grants on one node.
type PolicyEdit struct {
	Resource tree.Name   `json:"resource"`
	Remove   []iam.Grant `json:"remove,omitempty"`
	Add      []iam.Grant `json:"add,omitempty"`
}

// Operation names what an audit entry records, such as "folder.move".
type Operation string

// AuditEntry is one change in the audit log. Before and After hold the
// changed record as JSON, or null.
type AuditEntry struct {
	Time      time.Time       `json:"time"`
	Principal iam.Member      `json:"principal"`
	Operation Operation       `json:"operation"`
	Resource  tree.Name       `json:"resource"`
	Before    json.RawMessage `json:"before"`
	After     json.RawMessage `json:"after"`
}
