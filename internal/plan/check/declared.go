package check

import (
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// checkDeclaredGrants finds the resources that compete for a grant, and those whose grant another takes away as it goes.
func (j *judgement) checkDeclaredGrants() {
	owners := plan.New()
	for _, r := range j.Resources {
		if r.Declares == nil || r.Subject == tree.Unknown || j.canceled() {
			continue
		}
		found, other := owners.Own(plan.Instance(r.Address), r.Subject, r.Declares)
		naming := fmt.Sprintf("\n\nThe other resource is %s.", other)
		for _, refusal := range found.Refusals {
			j.findings = append(j.findings, r.finding(KindCompeting, refusal.Summary, refusal.Detail+naming))
		}
		for _, notice := range found.Notices {
			j.findings = append(j.findings, r.finding(KindCaution, notice.Summary, notice.Detail+naming))
		}
		j.checkKept(r)
	}
}

// checkKept tries the orders in which another call gives up a grant that a resource declares.
func (j *judgement) checkKept(r *Resource) {
	end := &call{Resource: r, step: r.Apply, position: len(j.calls)}
	if r.Apply != nil && len(r.Apply.calls) > 0 {
		last := r.Apply.calls[len(r.Apply.calls)-1]
		end.troubled = append(slices.Clip(last.troubled), last)
	}
	var givers []*call
	end.keeps = new(r.Declares.Grants().Filter(func(grant iam.Grant) bool {
		known := len(givers)
		for _, remover := range j.writers.removers(rules.Placed(r.Subject, grant)) {
			change, _ := remover.Change.(rules.ChangePolicy)
			if change.Prior.Owns(grant) && !change.Next.Owns(grant) && !j.before(remover, end) {
				givers = append(givers, remover)
			}
		}
		return len(givers) > known && !grant.Uncertain()
	}))
	if len(end.keeps.Grants()) == 0 {
		return
	}
	for _, grant := range end.keeps.Grants() {
		j.readGrant(end, rules.Placed(r.Subject, grant))
	}
	end.tried = j.try(search{target: end, with: troubledOf})
	changed := r
	if r.Actions == nil {
		changed = givers[0].Resource
	}
	switch t := &end.tried; {
	case t.failure == nil && t.complete:
	case t.failure == nil:
		j.downgrade(changed, Unknown)
		j.reportDoubts(changed, []doubt{{summary: "There are too many orders to try", detail: "A grant that " + string(r.Address) + " declares may be lost."}})
	case r.Apply == nil || !t.mayWork():
		refusal := t.failure.refusals[0]
		f := changed.finding(KindCompeting, refusal.Summary, refusal.Detail+"\n\nIt is taken away by:"+rules.Bullets(addressesOf(givers))+
			"\n\nIf a block was renamed, add a moved block. To stop managing a grant without revoking it, use a removed block with destroy = false.")
		j.findings = append(j.findings, f)
	case j.Order.cyclic || slices.ContainsFunc(givers, func(c *call) bool { return !c.step.destroys() }) && j.orderMayBeStricter(t):
		j.downgrade(changed, Unknown)
		j.reportDoubts(changed, []doubt{unknownOrder(t)})
	default:
		j.downgrade(changed, DependsOnOrder)
		j.reportRace(end)
		j.findings[len(j.findings)-1].Members = iam.MembersOf(end.keeps.Grants())
	}
}

func (j *judgement) downgrade(r *Resource, verdict ChangeVerdict) {
	if j.verdicts[r] == Allowed {
		j.verdicts[r] = verdict
	}
}

// lostGrants refuses if a grant that a resource declares is missing from a node that is still there.
func lostGrants(v *access.View, end *call) rules.Refusals {
	lost := end.keeps.Without(v.Policy(end.Subject))
	if at := v.Resolve(end.Subject); len(lost) == 0 || at != nil && at.State != tree.Active {
		return nil
	}
	return rules.Refusals{{Reason: plan.Competing, Message: rules.NewMessage(rules.Whole, fmt.Sprintf("What %s grants is lost", end.Address),
		"The apply succeeds, but another change removes this from %s afterwards:%s", end.Subject, rules.GrantBullets(lost))}}
}
