package check

import (
	"fmt"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// checkLockouts finds the changes after which a principal can no longer manage what it manages.
func (j *judgement) checkLockouts() {
	if !slices.ContainsFunc(j.calls, takesAccess) {
		return
	}
	type lockout struct {
		cause     *call
		principal iam.Member
	}
	var order []lockout
	lost, examined := map[lockout][]rules.Need{}, map[holder]bool{}
	for _, r := range j.Resources {
		for _, n := range r.Manage {
			n.Resource = j.canonical(n.Resource)
			if examined[holder{r.Principal, n}] || isUnnamed(r.Principal) || j.canceled() {
				continue
			}
			examined[holder{r.Principal, n}] = true
			if cause := j.takesAway(r, n); cause != nil {
				key := lockout{cause, r.Principal}
				if lost[key] == nil {
					order = append(order, key)
				}
				lost[key] = append(lost[key], n)
			}
		}
	}
	for _, key := range order {
		var lines []string
		for _, n := range lost[key] {
			lines = append(lines, fmt.Sprintf("%s on %s", n.Permission, j.after.Resolve(n.Resource)))
		}
		first := lost[key][0]
		detail := "After this plan it lacks what it takes to refresh or change resources that it manages:" + rules.Bullets(lines)
		asker := &Resource{Principal: key.principal, Google: key.cause.Google}
		if gaps := j.gaps(asker, j.after, need{Need: first}, j.after.Resolve(first.Resource)); gaps != nil {
			detail += "\n\nIt may have another way in, as:" + rules.Bullets(gaps)
		}
		f := key.cause.finding(KindLockout, fmt.Sprintf("%s locks out %s", key.cause.Address, key.principal), detail)
		f.Permission, f.Members = first.Permission, []iam.Member{key.principal}
		j.findings = append(j.findings, f)
	}
	j.checkLastAdministrators()
}

// holder is a principal's permission on a node.
type holder struct {
	principal iam.Member
	rules.Need
}

func takesAccess(c *call) bool { return c.asIf != nil && c.asIf.change.MayLoseAccess != nil }

// takesAway returns the last call that takes a permission from a resource's principal, if it ends up without.
func (j *judgement) takesAway(r *Resource, n rules.Need) (cause *call) {
	at := j.after.Active(n.Resource)
	if at == nil || (rules.Caller{View: j.after, Principal: r.Principal, Planned: true}).MayHold(n.Permission, at) {
		return nil
	}
	if j.initial.Active(n.Resource) != nil && !j.initial.Holds(r.Principal, n.Permission, n.Resource) {
		return nil
	}
	probe := &call{Resource: &Resource{Principal: r.Principal}}
	j.readPermission(probe, n)
	for _, f := range probe.reads {
		for _, writer := range f.writers {
			if takesAccess(writer) && (cause == nil || writer.position > cause.position) && j.bearsOn(writer, r.Principal, at) {
				cause = writer
			}
		}
	}
	return cause
}

func (j *judgement) bearsOn(c *call, principal iam.Member, at *access.Node) bool {
	members := c.asIf.change.MayLoseAccess.Members
	return members == nil || slices.ContainsFunc(members, j.initial.Identity(at.Organization(), principal).Includes)
}

// checkLastAdministrators is for Google, which lets an organization lose them all.
func (j *judgement) checkLastAdministrators() {
	last := map[tree.Name]*call{}
	for _, c := range j.calls {
		if takesAccess(c) && c.Google && c.Kind == tree.Organization {
			last[c.Subject] = c
		}
	}
	for _, name := range slices.Sorted(maps.Keys(last)) {
		if j.mayHaveAdministrator(j.initial, name) && !j.mayHaveAdministrator(j.after, name) && !j.initial.Resolve(name).Loaded.PolicyUnknown {
			j.findings = append(j.findings, last[name].finding(KindLockout, string(name)+" is left with no administrator",
				fmt.Sprintf("After this plan nobody holds %s on it without a condition. Google does not prevent that.", iam.OrganizationsSetIamPolicy)))
		}
	}
}

func (j *judgement) mayHaveAdministrator(v *access.View, organization tree.Name) bool {
	return len(rules.Caller{View: v, Planned: true}.Administrators(organization)) > 0 || slices.ContainsFunc(v.Policy(organization).Grants(), func(grant iam.Grant) bool {
		return v.UnknownSets(organization, grant.Member) != nil && v.Role(grant.Role).Granted().Has(iam.OrganizationsSetIamPolicy)
	})
}
