package rules

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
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

// Administrators returns the grants by which somebody may set an organization's policy for good.
func (c Caller) Administrators(name tree.Name) []iam.Grant {
	organization := c.Resolve(name)
	if organization == nil || name.Kind() != tree.Organization {
		return nil
	}
	grants := slices.Clone(organization.Policy().Grants())
	if c.Planned {
		grants = append(grants, c.Policy(tree.Unknown).Grants()...)
	}
	return slices.DeleteFunc(grants, func(grant iam.Grant) bool { return !c.isAdministrator(organization, grant) })
}

// losesLastAdministrator reports whether the writes so far would leave an
// organization that has an administrator with none.
func (j *judgement) losesLastAdministrator(at *access.Node) bool {
	return !j.MayRemoveLastAdministrator && len(j.Administrators(at.Name)) > 0 && len(j.afterwards().Administrators(at.Name)) == 0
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
		"Removing it would leave nobody able to set the policy of %s. Unless the same apply grants that again, it stays until another administrator removes it or the organization is deleted.%s",
		at, details).Details = KeptForAdministrator{at.Name}
}

// keepOneAdministrator returns the removals that leave just one administrator's
// grant in place: the caller's own if possible, and else one that includes the caller.
func (j *judgement) keepOneAdministrator(at *access.Node, part *PolicyPart, removed []iam.Grant) []iam.Grant {
	rank := func(grant iam.Grant) int {
		switch {
		case !j.isAdministrator(at, grant):
			return 3
		case grant.Member == j.Principal:
			return 0
		case j.Identity(at.Name, j.Principal).Includes(grant.Member):
			return 1
		default:
			return 2
		}
	}
	kept := slices.MinFunc(removed, func(a, b iam.Grant) int { return rank(a) - rank(b) })
	j.result.Kept = &store.Writes{Policies: []store.PolicyEdit{{Resource: at.Name, Remove: []iam.Grant{kept}}}}
	j.warnKept(at, "The last administrator in "+part.String(), fmt.Sprintf(" Kept: %s for %s.", kept.Role, kept.Member))
	return slices.DeleteFunc(slices.Clone(removed), func(grant iam.Grant) bool { return grant == kept })
}

// keepWhole takes back all the writes so far.
func (j *judgement) keepWhole() {
	j.result.Kept, j.result.Writes = new(j.result.Writes), store.Writes{}
}
