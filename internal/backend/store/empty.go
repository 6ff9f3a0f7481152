package store

import (
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Empty returns the hierarchy of a store that has not been created yet.
func Empty() Reader { return empty{} }

type empty struct{}

func (empty) Node(tree.Name) (*tree.Node, error)                   { return nil, nil }
func (empty) ProjectByNumber(tree.Number) (*tree.Node, error)      { return nil, nil }
func (empty) NumberUsed(tree.Number) (bool, error)                 { return false, nil }
func (empty) Children(tree.Name) ([]*tree.Node, error)             { return nil, nil }
func (empty) ActiveFolders(tree.Name) ([]tree.Name, error)         { return nil, nil }
func (empty) Named(tree.Name, string) ([]*tree.Node, error)        { return nil, nil }
func (empty) Policy(tree.Name) (iam.Policy, error)                 { return iam.Policy{}, nil }
func (empty) Group(tree.GroupName) (*tree.Group, error)            { return nil, nil }
func (empty) Groups(tree.Name) ([]iam.Member, error)               { return nil, nil }
func (empty) GroupsOf(tree.Name, iam.Member) ([]iam.Member, error) { return nil, nil }
func (empty) Role(iam.RoleName) (*iam.Role, error)                 { return nil, nil }
func (empty) Roles(tree.Name) ([]RoleEntry, error)                 { return nil, nil }
func (empty) CatalogComplete() (bool, error)                       { return false, nil }
