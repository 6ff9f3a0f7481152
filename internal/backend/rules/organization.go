package rules

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// CreateOrganization founds an organization. It needs no permission.
type CreateOrganization struct {
	Domain string
	// Name is empty to have one generated.
	Name tree.Name
	// CreatorRoles is nil for the defaults.
	CreatorRoles []iam.RoleName
}

func (c CreateOrganization) judge(j *judgement) {
	node := &tree.Node{Name: c.Name, DisplayName: c.Domain, Creator: j.Principal, CreatorRoles: j.creatorRoles(tree.Organization, c.CreatorRoles)}
	var holder *tree.Node
	if !isUnknown(j.Caller, c.Domain) {
		var err error
		if node.DisplayName, err = iam.ParseDomain(c.Domain); !j.valid(FieldDisplayName, err) {
			return
		}
		if holder = j.ActiveSibling("", node.SiblingKey(), ""); holder != nil {
			j.refuseTakenBy(FieldDisplayName, holder, "The domain "+node.DisplayName+" is taken",
				fmt.Sprintf("%s already has the domain %s.", holder.Name, node.DisplayName))
		}
		if c.Name == "" {
			node.Name = tree.Organization.Name(string(j.UnusedNumber(tree.Organization, "", node.DisplayName)))
		}
	}
	if node.Name == "" || isUnknown(j.Caller, node.Name) {
		j.createUnnamed(tree.Organization)
		return
	}
	var err error
	if node.Name, err = tree.ParseName(string(node.Name), tree.Organization); !j.valid(FieldID, err) {
		return
	}
	node.Number = tree.Number(node.Name.ID())
	if other := j.Record(node.Name); other != nil {
		if holder == nil || holder.Name != other.Name {
			j.refuseTakenBy(FieldID, other, string(node.Name)+" already exists",
				fmt.Sprintf("The organization of %s already has the id %s.", iam.Quote(other.DisplayName), node.Number))
		}
		j.result.Node = node
		return
	}
	j.result.Scope = node.Name
	j.create(node)
	if !slices.Contains(node.CreatorRoles, iam.OrganizationAdmin) && !slices.Contains(node.CreatorRoles, iam.UnknownRole) {
		j.Refuse(LastAdministrator, FieldCreatorRoles, "The organization would have no administrator",
			"Without %s among its creator's roles, nobody could ever grant a role on %s or delete it. Keep that role, and hand it over with a binding afterwards.",
			iam.OrganizationAdmin, node.Name)
	}
}
