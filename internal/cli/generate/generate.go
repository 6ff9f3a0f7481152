// Package generate writes the Terraform configuration that imports a stored subtree.
package generate

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

type generator struct {
	view *access.View
	file file
	// These are the blocks written so far, for references to them.
	nodes  map[tree.Name]*block
	roles  map[iam.RoleName]*block
	groups map[iam.Member]*block
}

// Subtree returns formatted HCL for root and the active nodes below it, with
// their custom roles, groups and bindings.
func Subtree(view *access.View, root tree.Name) ([]byte, error) {
	top, err := query.Browse(rules.AsOperator(view), root)
	if err != nil {
		return nil, err
	}
	if top.Name.Kind() == tree.Folder && top.Parent == "" {
		return nil, fmt.Errorf("the parent of %s is not known; load an export of its resources first", top.Name)
	}
	g := &generator{view: view, nodes: map[tree.Name]*block{}, roles: map[iam.RoleName]*block{}, groups: map[iam.Member]*block{}}
	top.Walk(func(branch *query.Subtree) {
		if err == nil {
			g.node(branch.Node)
			err = errors.Join(g.customRoles(branch.Name), g.declaredGroups(branch.Name), g.policy(branch.Name))
		}
	})
	return g.file.bytes(), err
}

func (g *generator) name(node tree.Name) hclwrite.Tokens {
	return referenceOr(g.nodes[node], "name", node)
}

func (g *generator) node(node *tree.Node) {
	kind := node.Name.Kind()
	// Folder names repeat, so the parent's label is the next thing to tell them apart by.
	labels := []string{node.DisplayName}
	if kind == tree.Project {
		labels[0] = node.Name.ID()
	} else if labelFrom(node.DisplayName, "none") == "none" { // It is in another script.
		labels[0] = string(kind) + " " + node.Name.ID()
	} else if parent := g.nodes[node.Parent]; parent != nil {
		labels = append(labels, parent.label+" "+node.DisplayName)
	}
	b := g.file.add(string(kind), string(node.Name), labels...)
	g.nodes[node.Name] = b
	if node.Parent != "" {
		b.set("parent", g.name(node.Parent))
	}
	if node.PlaceholderID {
		b.comment("The export did not give this project's id; project_id is a placeholder.")
	}
	if node.PlaceholderName {
		b.comment("The export did not give this " + string(kind) + "'s display name; it is a placeholder.")
	}
	switch kind {
	case tree.Organization:
		b.setChecked("domain", node.DisplayName, faultOf(iam.ParseDomain(node.DisplayName)), "organization-"+node.Name.ID()+".invalid")
		if b.set("org_id", literal(node.Number)); node.PlaceholderName {
			b.ignored = append(b.ignored, hclwrite.TokensForIdentifier("domain")) // Learning it must not replace the organization.
		}
	case tree.Folder:
		b.setChecked("display_name", node.DisplayName, tree.CheckFolderName(node.DisplayName), "Folder "+node.Name.ID())
	case tree.Project:
		projectArguments(b, node)
	}
}

func projectArguments(b *block, node *tree.Node) {
	id := node.Name.ID()
	b.setChecked("project_id", id, tree.CheckProjectID(id), "project-"+string(node.Number))
	if node.DisplayName != id {
		b.setChecked("display_name", node.DisplayName, tree.CheckProjectName(node.DisplayName), "Project "+string(node.Number))
	}
	if node.Labels.Validate() != nil {
		b.ignore("labels", "")
	} else if len(node.Labels) > 0 {
		var labels []hclwrite.ObjectAttrTokens
		for _, key := range slices.Sorted(maps.Keys(node.Labels)) {
			labels = append(labels, hclwrite.ObjectAttrTokens{Name: objectKey(key), Value: literal(node.Labels[key])})
		}
		b.set("labels", hclwrite.TokensForObject(labels))
	}
}

func faultOf[T any](_ T, err error) error { return err }

func (g *generator) customRoles(parent tree.Name) error {
	roles, err := query.CustomRoles(rules.AsOperator(g.view), parent)
	for _, role := range roles {
		id := role.Name.ID()
		b := g.file.add("custom_role", string(role.Name), id, g.nodes[parent].label+" "+id)
		g.roles[role.Name] = b
		b.set("parent", g.name(parent))
		b.setChecked("role_id", id, faultOf(iam.ParseRoleID(id)), "placeholder")
		b.setChecked("title", role.Title, rules.CheckRoleTitle(role.Title), "Placeholder")
		if role.Description != "" {
			b.setChecked("description", role.Description, rules.CheckRoleDescription(role.Description), "")
		}
		if role.Stage != iam.StageGA {
			b.setChecked("stage", string(role.Stage), faultOf(iam.ParseStage(string(role.Stage))), string(iam.StageGA))
		}
		var permissions []hclwrite.Tokens
		for _, permission := range role.Permissions {
			if faultOf(iam.ParsePermission(string(permission))) == nil {
				permissions = append(permissions, literal(permission))
			}
		}
		if b.set("permissions", list(permissions)); len(permissions) < len(role.Permissions) {
			b.ignore("permissions", "")
		}
	}
	return err
}

func (g *generator) declaredGroups(organization tree.Name) error {
	if organization.Kind() != tree.Organization {
		return nil
	}
	groups, err := query.Groups(rules.AsOperator(g.view), organization)
	// Every label first, as a group may hold one that comes after it.
	for _, group := range groups {
		local, _, _ := strings.Cut(group.Member.Value(), "@")
		g.groups[group.Member] = g.file.add("group", group.String(), local, group.Member.Value())
	}
	for _, group := range groups {
		b := g.groups[group.Member]
		b.set("org_id", referenceOr(g.nodes[organization], "org_id", organization))
		b.set("email", literal(group.Member.Value()))
		b.set("members", g.members(group.Members))
	}
	return err
}

func (g *generator) members(members []iam.Member) hclwrite.Tokens {
	items := make([]hclwrite.Tokens, len(members))
	for i, member := range members {
		items[i] = referenceOr(g.groups[member], "member", member)
	}
	return list(items)
}
