package check

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
)

// reportNotices passes on the warnings of the rules, as they were when every call was taken to succeed.
func (j *judgement) reportNotices() {
	for _, r := range j.Resources {
		for _, caution := range r.Cautions {
			j.findings = append(j.findings, r.finding(KindCaution, caution.Summary, caution.Detail))
		}
	}
	var undefined []iam.RoleName
	for _, c := range j.calls {
		for _, notice := range c.asIf.change.Notices {
			switch details := notice.Details.(type) {
			case rules.RoleNotLoaded:
				undefined = append(undefined, details.Role)
			case rules.Evicted:
				j.reportEviction(c, notice.Message, details)
			case rules.KeptForAdministrator:
				if j.isStillKept(c) {
					j.findings = append(j.findings, c.finding(KindCaution, notice.Summary, notice.Detail))
				}
			default:
				j.findings = append(j.findings, c.finding(KindCaution, notice.Summary, notice.Detail))
			}
		}
		j.doubtEvictions(c)
	}
	if undefined != nil {
		j.findings = append(j.findings, Finding{Kind: KindCaution, Summary: "Some roles are not defined in the store",
			Detail: "A misspelling of one would go unnoticed. Add Google's definitions with the load command." + rules.Bullets(iam.Strings(iam.SortedSet(undefined)))})
	}
}

// isStillKept reports whether what a removal left for the last administrator is there in the end, with no resource to declare it.
func (j *judgement) isStillKept(c *call) bool {
	organization := c.asIf.change.Scope
	if j.after.Active(organization) == nil {
		return false
	}
	for _, edit := range c.asIf.change.Kept.Policies {
		return slices.ContainsFunc(edit.Remove, func(grant iam.Grant) bool {
			return j.after.Policy(organization).Has(grant) && j.writers.adders[rules.Placed(organization, grant)] == nil
		})
	}
	return true
}

// reportEviction leaves out the grants that the plan shows in another resource, or makes again.
func (j *judgement) reportEviction(c *call, message rules.Message, evicted rules.Evicted) {
	grants := slices.DeleteFunc(slices.Clone(evicted.Grants), func(grant iam.Grant) bool {
		declared := slices.ContainsFunc(j.writers.adders[rules.Placed(evicted.Resource, grant)], (*call).changesAccess)
		return declared || j.inState[rules.Placed(evicted.Resource, grant)] || isUnnamed(grant.Member)
	})
	if len(grants) > 0 {
		f := c.finding(KindEviction, message.Summary, message.Detail)
		f.Members = iam.MembersOf(grants)
		j.findings = append(j.findings, f)
	}
}

// doubtEvictions is for a binding or a policy of which it cannot be told whom it removes.
func (j *judgement) doubtEvictions(c *call) {
	change, ok := c.Change.(rules.ChangePolicy)
	if !ok || change.Next == nil || change.Next.Extent == rules.OneMember {
		return
	}
	at := j.initial.Active(change.Target)
	if at == nil {
		return
	}
	var atRisk []iam.Grant
	if change.Next.Uncertain() {
		for _, edit := range c.asIf.change.Writes.Policies {
			atRisk = edit.Remove
		}
	}
	summary := fmt.Sprintf("It is not known whom %s removes", c.Address)
	if len(atRisk) > 0 {
		f := c.finding(KindUnknown, summary, fmt.Sprintf("Unless its unknown values name them, these are removed from %s:%s", at, rules.Bullets(iam.Strings(iam.MembersOf(atRisk)))))
		f.Members = iam.MembersOf(atRisk)
		j.findings = append(j.findings, f)
	} else if change.Prior == nil && !j.isExact(c.Resource) && at.Loaded.PolicyUnknown && j.verdicts[c.Resource] != Unknown {
		j.findings = append(j.findings, c.finding(KindUnknown, summary, fmt.Sprintf("It removes every member that it does not list, and no policy of %s was loaded.", at)))
	}
}
