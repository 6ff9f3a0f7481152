package rules

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// isAdministrator reports whether a grant on an organization lets somebody set
// its policy for good. A conditional grant may lapse, and an empty group is nobody.
func (c Caller) isAdministrator(organization *access.Node, grant iam.Grant) bool {
	gives := c.Granted(grant.Role, organization)
	if grant.Role != iam.UnknownRole && !gives.Has(iam.OrganizationsSetIamPolicy) && !gives.Has(iam.UnknownPermission) ||
		!grant.Condition.IsZero() && grant.Condition != iam.UnknownCondition() {
		return false
	}
	return slices.ContainsFunc(c.Expand(organization.Name, grant.Member), func(member iam.Member) bool {
		return member.CanAct() || member.IsPublic() || member.Kind() == iam.Domain || member == iam.UnknownMember
	})
}

func (c Caller) hasAdministrator(name tree.Name) bool {
	organization := c.Resolve(name)
	if organization == nil {
		return false
	}
	grants := organization.Policy().Grants()
	if c.Planned {
		grants = slices.Concat(grants, c.Policy(tree.Unknown).Grants())
	}
	return slices.ContainsFunc(grants, func(grant iam.Grant) bool { return c.isAdministrator(organization, grant) })
}

// losesLastAdministrator reports whether the writes so far would leave an
// organization that has an administrator with none.
func (j *judgement) losesLastAdministrator(at *access.Node) bool {
	return at.Name.Kind() == tree.Organization && j.hasAdministrator(at.Name) && !j.afterwards().hasAdministrator(at.Name)
}

func (j *judgement) requireAdministrator(field Field, at *access.Node) {
	if j.losesLastAdministrator(at) {
		j.Refuse(LastAdministrator, field, string(at.Name)+" would have no administrator",
			"After this change nobody would hold %s on %s without a condition, so its policy could never be changed again. Grant %s to someone else first.",
			iam.OrganizationsSetIamPolicy, at, iam.OrganizationAdmin).Details = NoAdministrator{at.Name}
	}
}

// warnKept says that a removal left something in place for the last administrator.
func (j *judgement) warnKept(at *access.Node, what, details string) {
	j.warn(Caution, Whole, fmt.Sprintf("%s stays in place on %s", what, at.Name),
		"Removing it would leave nobody able to set the policy of %s. It stays until another administrator removes it or the organization is deleted.%s",
		at, details).Details = KeptForAdministrator{at.Name}
}

// keepAdministrators returns the removals that leave the administrators in place.
func (j *judgement) keepAdministrators(at *access.Node, part *PolicyPart, removed []iam.Grant) []iam.Grant {
	var kept []string
	rest := slices.DeleteFunc(slices.Clone(removed), func(grant iam.Grant) bool {
		keep := j.isAdministrator(at, grant)
		if keep {
			kept = append(kept, fmt.Sprintf("%s: %s", grant.Member, grant.Role))
		}
		return keep
	})
	j.warnKept(at, "The last administrator in "+part.String(), " Kept:"+Bullets(kept))
	return rest
}
