package backend

import (
	"context"
	"fmt"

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
	at := j.place(c.Name)
	if at == nil || at.State != tree.Active {
		return
	}
	if c.Protected {
		j.refuse(Protected, FieldProtection, string(at.Name)+" is protected from deletion",
			"%s has deletion_protection = true. Set it to false and apply that before you destroy or replace it.", at)
	}
	j.scope, j.subject = at.organization, at.Node
	if at.Name.Kind() == tree.Organization {
		if j.requireFor(alteration{any: true}, Whole, iam.OrganizationsSetIamPolicy, at, "delete the organization") && j.requireEmpty(at) {
			j.eraseOrganization(at)
		}
		return
	}
	if j.require(Whole, at.Name.Kind().Permission("delete"), at, "delete it") {
		j.requireEmpty(at)
	}
	deleted := *at.Node
	deleted.State, deleted.DeleteTime = tree.DeleteRequested, j.now
	j.put("delete", at.Node, &deleted)
}

// requireEmpty passes in a plan, where the removals of the children come in any order.
func (j *judgement) requireEmpty(at *place) bool {
	if j.drafted {
		return true
	}
	var children []string
	for _, child := range j.activeChildren(at.Name) {
		children = append(children, fmt.Sprintf("%s (%s)", iam.Quote(child.DisplayName), child.Name))
	}
	if len(children) > 0 {
		j.refuse(NotEmpty, Whole, string(at.Name)+" is not empty",
			"%s cannot be deleted while it holds:%s\n\nMove or delete those first.", at, bullets(children))
	}
	return len(children) == 0
}

func (j *judgement) eraseOrganization(at *place) {
	j.descend(at.Node, func(node *tree.Node) bool {
		j.writes.ErasedNodes = append(j.writes.ErasedNodes, node.Name)
		if node.Name == at.Name {
			j.eraseContents(node, "delete")
		} else {
			j.eraseContents(node, "purge")
		}
		return true
	})
	for _, member := range read(j.View, j.reader.Groups, at.Name) {
		name := tree.GroupName{Organization: at.Name, Member: member}
		j.writes.ErasedGroups = append(j.writes.ErasedGroups, name)
		j.log("group.delete", at.Name, read(j.View, j.reader.Group, name), nil)
	}
}

// eraseContents removes a node's policy and custom roles, and logs them.
func (j *judgement) eraseContents(node *tree.Node, verb string) {
	policy := read(j.View, j.reader.Policy, node.Name)
	j.writes.Policies = append(j.writes.Policies, store.PolicyEdit{Resource: node.Name, Remove: policy.Grants()})
	for _, role := range read(j.View, j.reader.Roles, node.Name) {
		j.writes.ErasedRoles = append(j.writes.ErasedRoles, role.Name)
		j.log("role.purge", node.Name, j.role(role.Name).Role, nil)
	}
	j.log(operationOn(node.Name, verb), node.Name, nodeRecord{node, policy.Bindings()}, nil)
}

// Purge erases the policies and roles of nodes whose retention has run out.
// Apply calls it once in a process.
func (e *Engine) Purge(ctx context.Context) error {
	const batch = 200
	for {
		var expired []*tree.Node
		list := func(tx *store.Tx) (err error) {
			expired, err = tx.DeletedBefore(e.now().Add(-tree.DeletedRetention), batch)
			return err
		}
		// Looking first keeps the usual case from taking the write lock.
		if err := e.store.Read(ctx, list); err != nil || len(expired) == 0 {
			return err
		}
		if err := e.store.Write(ctx, func(tx *store.Tx) error {
			if err := list(tx); err != nil {
				return err
			}
			j := newView(tx, e.now()).asked(Operator)
			for _, node := range expired {
				j.eraseContents(node, "purge")
				j.writes.Nodes = append(j.writes.Nodes, &tree.Node{
					Name: node.Name, Parent: node.Parent, Number: node.Number, DisplayName: node.DisplayName,
					State: tree.Purged, DeleteTime: node.DeleteTime,
				})
			}
			return j.commit(tx)
		}); err != nil {
			return err
		}
	}
}
