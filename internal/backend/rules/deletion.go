package rules

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// DeleteNode soft-deletes a folder or a project, or erases an organization
// with all that is left in it. Deleting what is already deleted does nothing.
type DeleteNode struct {
	Name      tree.Name
	Protected bool
}

func (c DeleteNode) judge(j *judgement) {
	at := j.Active(c.Name)
	if at == nil {
		return
	}
	if c.Protected {
		j.Refuse(Protected, FieldProtection, string(at.Name)+" is protected from deletion",
			"%s is protected from deletion.", at).Details = DeletionProtected{at.Name}
	}
	j.result.Scope, j.result.Node = at.Organization(), at.Node
	if at.Name.Kind() == tree.Organization {
		permitted := j.requireFor(iam.GrantChange{AnyRole: true}, Whole, iam.OrganizationsSetIamPolicy, at, "delete the organization")
		if (permitted || j.InOrder) && j.requireEmpty(at) {
			j.eraseOrganization(at)
		}
		return
	}
	if j.Require(Whole, at.Name.Kind().Permission("delete"), at, "delete it") || j.InOrder {
		j.requireEmpty(at)
	}
	deleted := *at.Node
	deleted.State, deleted.DeleteTime = tree.DeleteRequested, j.Now()
	j.put("delete", at.Node, &deleted)
}

// requireEmpty passes in a plan in which the removals of the children come in any order.
func (j *judgement) requireEmpty(at *access.Node) bool {
	if j.Planned && !j.InOrder {
		return true
	}
	var children []string
	for _, child := range j.ActiveChildren(at.Name) {
		children = append(children, fmt.Sprintf("%s (%s)", iam.Quote(child.DisplayName), child.Name))
	}
	if len(children) > 0 {
		j.Refuse(NotEmpty, Whole, string(at.Name)+" is not empty",
			"%s cannot be deleted while it holds:%s\n\nMove or delete those first.", at, Bullets(children))
	}
	return len(children) == 0
}

func (j *judgement) eraseOrganization(at *access.Node) {
	j.Descend(at.Node, func(node *tree.Node) bool {
		j.result.Writes.ErasedNodes = append(j.result.Writes.ErasedNodes, node.Name)
		if node.Name == at.Name {
			j.eraseContents(node, "delete")
		} else {
			j.eraseContents(node, "purge")
		}
		return true
	})
	for _, member := range j.Groups(at.Name) {
		name := tree.GroupName{Organization: at.Name, Member: member}
		j.result.Writes.ErasedGroups = append(j.result.Writes.ErasedGroups, name)
		j.result.Log("group.delete", at.Name, j.Group(name), nil)
	}
}

// eraseContents removes a node's policy and custom roles, and logs them.
func (j *judgement) eraseContents(node *tree.Node, verb string) {
	policy := j.Policy(node.Name)
	j.result.Writes.Policies = append(j.result.Writes.Policies, store.PolicyEdit{Resource: node.Name, Remove: policy.Grants()})
	for _, role := range j.Roles(node.Name) {
		j.result.Writes.ErasedRoles = append(j.result.Writes.ErasedRoles, role.Name)
		j.result.Log("role.purge", node.Name, j.Role(role.Name).Role, nil)
	}
	j.result.Log(store.OperationOn(node.Name, verb), node.Name, store.NodeRecord{Node: node, Bindings: policy.Bindings()}, nil)
}

// PurgeNodes erases the policies and roles of deleted nodes whose retention has run out.
type PurgeNodes struct {
	Expired []*tree.Node
}

func (c PurgeNodes) judge(j *judgement) {
	for _, node := range c.Expired {
		j.eraseContents(node, "purge")
		j.result.Writes.Nodes = append(j.result.Writes.Nodes, &tree.Node{
			Name: node.Name, Parent: node.Parent, Number: node.Number, DisplayName: node.DisplayName,
			State: tree.Purged, DeleteTime: node.DeleteTime,
		})
	}
}
