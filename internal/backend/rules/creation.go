package rules

import (
	"fmt"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Choice is a yes or no that a plan may not know yet.
type Choice uint8

// The choices.
const (
	No Choice = iota
	Yes
	Undecided
)

// DefaultCreatorRoles returns what the creator of a node is granted on it, in order.
func DefaultCreatorRoles(kind tree.Kind) []iam.RoleName {
	return map[tree.Kind][]iam.RoleName{
		tree.Organization: {iam.OrganizationRoleAdmin, iam.FolderAdmin, iam.OrganizationAdmin, iam.ProjectCreator},
		tree.Folder:       {iam.FolderAdmin, iam.FolderEditor},
		tree.Project:      {iam.Owner},
	}[kind]
}

// CheckCreatorRole refuses a role beyond the defaults: creating a node is no
// way to grant oneself others.
func CheckCreatorRole(kind tree.Kind, role iam.RoleName) error {
	if defaults := DefaultCreatorRoles(kind); !slices.Contains(defaults, role) {
		return fmt.Errorf("%s is not among the creator's default roles, which can only be narrowed: %s", iam.Quote(role), iam.Join(defaults))
	}
	return nil
}

// creatorRoles checks the roles asked for. nil asks for the defaults.
func (j *judgement) creatorRoles(kind tree.Kind, asked []iam.RoleName) []iam.RoleName {
	if asked == nil {
		return DefaultCreatorRoles(kind)
	}
	for _, role := range asked {
		if !isUnknown(j.Caller, role) {
			j.valid(FieldCreatorRoles, CheckCreatorRole(kind, role))
		}
	}
	return iam.SortedSet(asked)
}

// create writes a new node together with its creator's grants.
func (j *judgement) create(node *tree.Node) {
	node.State, node.Creator, node.CreateTime = tree.Active, j.Principal, j.Now()
	grants := make([]iam.Grant, len(node.CreatorRoles))
	for i, role := range node.CreatorRoles {
		grants[i] = iam.Grant{Role: role, Member: j.Principal, CreatorDefault: true}
	}
	j.result.Node = node
	j.result.Writes.Nodes = append(j.result.Writes.Nodes, node)
	j.result.Writes.Policies = append(j.result.Writes.Policies, store.PolicyEdit{Resource: node.Name, Add: grants})
	j.result.Log(store.OperationOn(node.Name, "create"), node.Name, nil, store.NodeRecord{Node: node, Bindings: iam.NewPolicy(grants...).Bindings()})
	j.needsToManageNode(node.Name)
}

// createUnnamed notes in a plan that a node of this kind is created under a
// name that is not known yet, and so may be one that another change refers to.
func (j *judgement) createUnnamed(kind tree.Kind) {
	j.result.Writes.Nodes = append(j.result.Writes.Nodes, &tree.Node{Name: kind.Name(tree.UnknownText), Parent: tree.Unknown})
}

// undelete returns the active record of a soft-deleted node, and says so in a plan.
func (j *judgement) undelete(at *access.Node) *tree.Node {
	j.Require(FieldRestore, at.Name.Kind().Permission("undelete"), at, "restore it")
	restored := *at.Node
	restored.State, restored.DeleteTime, restored.Loaded.DeleteTimeUnknown = tree.Active, time.Time{}, false
	j.result.Scope = at.Organization()
	j.put("undelete", at.Node, &restored)
	j.needsToManageNode(at.Name)
	if j.Planned {
		j.warn(Caution, FieldRestore, string(at.Name)+" will be restored",
			"%s is deleted, and this plan restores it rather than create a new %s. It keeps its number (%s) and its policy, and whoever restores it is granted nothing more.",
			at, at.Name.Kind(), at.Number)
	}
	return &restored
}
