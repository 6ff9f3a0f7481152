package inventory

import (
	"errors"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Pruned counts what a load removed.
type Pruned struct {
	Resources, Policies, CustomRoles, Groups int
}

// pruner removes what the files lack from one organization, but only of the kinds that they have for it.
type pruner struct {
	*merger
	organization *Node
	mentioned    map[tree.Name]*Node
	listedRoles  map[iam.RoleName]bool
	// listedKinds are those of which the files list the organization's nodes.
	listedKinds map[tree.Kind]bool
}

var errNothingToPruneBy = errors.New("the files have no organization's own record, so there is nothing to prune by")

func (n *Node) isPrunedBy() bool {
	return n.Name.Kind() == tree.Organization && (n.Description != nil || n.Exported)
}

// prune is for a store that has all of the files.
func (m *merger) prune(merged []*mergedNode) error {
	if !m.Prune {
		return nil
	}
	p := pruner{merger: m, mentioned: map[tree.Name]*Node{}, listedRoles: map[iam.RoleName]bool{}}
	for _, a := range merged {
		p.mentioned[a.after.Name] = a.said
	}
	for _, role := range m.roles {
		p.listedRoles[m.CanonicalRole(role.Name)] = true
	}
	for _, a := range merged {
		if a.said.isPrunedBy() {
			p.organization, p.listedKinds = a.said, map[tree.Kind]bool{tree.Folder: a.said.fromExport, tree.Project: a.said.fromExport}
			p.Descend(a.after, func(node *tree.Node) bool {
				if said := p.mentioned[node.Name]; said != nil && said.Description != nil && a.said.Description != nil {
					p.listedKinds[node.Name.Kind()] = true
				}
				return !node.Loaded.ParentUnknown
			})
			p.pruneBelow(a.after)
			p.pruneGroups(a.after.Name)
		}
	}
	if p.organization == nil {
		return errNothingToPruneBy
	}
	return m.flush(0)
}

// pruneBelow reports whether the node stays.
func (p pruner) pruneBelow(node *tree.Node) bool {
	said := p.mentioned[node.Name]
	stays := said != nil || !p.listedKinds[node.Name.Kind()]
	var deleted []*tree.Node
	p.Descend(node, func(child *tree.Node) bool {
		if child != node && child.State == tree.Active {
			stays = p.pruneBelow(child) || stays
		} else if child != node {
			deleted, stays = append(deleted, child), stays || p.mentioned[child.Name] != nil
		}
		return child == node
	})
	if !stays {
		// What is deleted stays to reserve its id, but not without its parent.
		for _, top := range deleted {
			p.Descend(top, func(gone *tree.Node) bool { p.erase(gone); return true })
		}
		p.erase(node)
		return false
	}
	if policy := p.Policy(node.Name); p.organization.Exported && (said == nil || said.Policy == nil) && len(policy.Grants()) > 0 {
		p.batch.Writes.Policies = append(p.batch.Writes.Policies, store.PolicyEdit{Resource: node.Name, Remove: policy.Grants()})
		p.batch.Log("iam_policy.prune", node.Name, store.PolicyRecord{Bindings: policy.Bindings()}, nil)
		p.report.Pruned.Policies++
	}
	if p.organization.fromExport && node.Name.Kind() != tree.Folder {
		p.pruneRoles(node.Name, p.listedRoles)
	}
	return true
}

func (p pruner) erase(node *tree.Node) {
	policy := p.Policy(node.Name)
	p.pruneRoles(node.Name, nil)
	p.batch.Writes.ErasedNodes = append(p.batch.Writes.ErasedNodes, node.Name)
	p.batch.Writes.Policies = append(p.batch.Writes.Policies, store.PolicyEdit{Resource: node.Name, Remove: policy.Grants()})
	p.batch.Log(store.OperationOn(node.Name, "prune"), node.Name, store.NodeRecord{Node: node, Bindings: policy.Bindings()}, nil)
	p.report.Pruned.Resources++
}

func (p pruner) pruneRoles(owner tree.Name, kept map[iam.RoleName]bool) {
	for _, entry := range p.Roles(owner) {
		if !kept[entry.Name] {
			p.batch.Writes.ErasedRoles = append(p.batch.Writes.ErasedRoles, entry.Name)
			p.batch.Log("role.prune", owner, p.StoredRole(entry.Name), nil)
			p.report.Pruned.CustomRoles++
		}
	}
}

func (p pruner) pruneGroups(organization tree.Name) {
	if len(p.groups) == 0 {
		return
	}
	for _, member := range p.Groups(organization) {
		if !p.listsGroup(member) {
			name := tree.GroupName{Organization: organization, Member: member}
			p.batch.Writes.ErasedGroups = append(p.batch.Writes.ErasedGroups, name)
			p.batch.Log("group.prune", organization, p.Group(name), nil)
			p.report.Pruned.Groups++
		}
	}
}
