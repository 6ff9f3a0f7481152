package backend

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
	node := &tree.Node{Name: c.Name, DisplayName: c.Domain, Creator: j.actor, CreatorRoles: j.creatorRoles(tree.Organization, c.CreatorRoles)}
	var holder *tree.Node
	if !unknown(j, c.Domain) {
		var err error
		if node.DisplayName, err = iam.ParseDomain(c.Domain); !j.valid(FieldDisplayName, err) {
			return
		}
		if holder = j.activeSibling("", node.SiblingKey(), ""); holder != nil {
			j.refuseTakenBy(FieldDisplayName, holder, "The domain "+node.DisplayName+" is taken",
				fmt.Sprintf("%s already has the domain %s.", holder.Name, node.DisplayName))
		}
		if c.Name == "" {
			node.Name = tree.Organization.Name(string(j.newNumber(tree.Organization, "", node.DisplayName)))
		}
	}
	if node.Name == "" || unknown(j, node.Name) {
		j.createNameless(tree.Organization)
		return
	}
	var err error
	if node.Name, err = tree.ParseName(string(node.Name), tree.Organization); !j.valid(FieldID, err) {
		return
	}
	node.Number = tree.Number(node.Name.ID())
	if other := j.record(node.Name); other != nil {
		if holder == nil || holder.Name != other.Name {
			j.refuseTakenBy(FieldID, other, string(node.Name)+" already exists",
				fmt.Sprintf("The organization of %s already has the id %s.", iam.Quote(other.DisplayName), node.Number))
		}
		j.subject = node
		return
	}
	j.scope = node.Name
	j.create(node)
	if !slices.Contains(node.CreatorRoles, iam.OrganizationAdmin) && !slices.Contains(node.CreatorRoles, iam.UnknownRole) {
		j.refuse(LastAdministrator, FieldCreatorRoles, "The organization would have no administrator",
			"Without %s among creator_roles, nobody could ever grant a role on %s or delete it. Keep that role, and hand it over with a binding afterwards.",
			iam.OrganizationAdmin, node.Name)
	}
}

// isAdministrator reports whether a grant on an organization lets somebody set
// its policy for good. A conditional grant may lapse, and an empty group is nobody.
func (v *View) isAdministrator(organization *place, grant iam.Grant) bool {
	gives := v.granted(grant.Role, organization)
	if grant.Role != iam.UnknownRole && !gives.Has(iam.OrganizationsSetIamPolicy) && !gives.Has(iam.UnknownPermission) ||
		!grant.Condition.IsZero() && grant.Condition != iam.UnknownCondition() {
		return false
	}
	return slices.ContainsFunc(v.expand(organization.Name, grant.Member), func(member iam.Member) bool {
		return member.CanAct() || member.IsPublic() || member.Kind() == iam.Domain || member == iam.UnknownMember
	})
}

func (v *View) hasAdministrator(name tree.Name) bool {
	organization := v.place(name)
	if organization == nil {
		return false
	}
	grants := organization.policy.Grants()
	if v.drafted {
		grants = slices.Concat(grants, read(v, v.reader.Policy, tree.Unknown).Grants())
	}
	return slices.ContainsFunc(grants, func(grant iam.Grant) bool { return v.isAdministrator(organization, grant) })
}

// losesLastAdministrator reports whether the writes so far would leave an
// organization that has an administrator with none.
func (j *judgement) losesLastAdministrator(at *place) (loses bool) {
	if at.Name.Kind() == tree.Organization && j.hasAdministrator(at.Name) {
		j.afterwards(func(after *View) { loses = !after.hasAdministrator(at.Name) })
	}
	return loses
}

func (j *judgement) requireAdministrator(field Field, at *place) {
	if j.losesLastAdministrator(at) {
		j.refuse(LastAdministrator, field, string(at.Name)+" would have no administrator",
			"After this change nobody would hold %s on %s without a condition, so its policy could never be changed again. Grant %s to someone else first; if this plan does, name that grant in depends_on.",
			iam.OrganizationsSetIamPolicy, at, iam.OrganizationAdmin)
	}
}

// warnKept says that a destroy left something in place for the last administrator.
func (j *judgement) warnKept(at *place, what, details string) {
	j.warn(Caution, Whole, fmt.Sprintf("%s stays in place on %s", what, at.Name),
		"Removing it would leave nobody able to set the policy of %s. Terraform stops managing it, but it stays until another administrator removes it or the organization is deleted.%s",
		at, details)
}
