package check

import (
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
)

// runAsIf makes every call, and keeps the writes even of those that fail.
func (j *judgement) runAsIf() {
	all, refused := j.newRun(), refusedGrants{}
	for _, c := range j.calls {
		if j.canceled() {
			break
		}
		own := all
		if removal := refused.removalFor(c); !removal.Empty() {
			own = all.fork()
			own.write(removal)
		}
		c.asIf = own.judge(c)
		j.findReads(c, own.view())
		refused.note(c.asIf.change)
		all.commit(c, c.asIf)
	}
	j.after = all.view()
}

// refusedGrants are by node and role. What a policy holds may stay though it
// could not be granted, so one of these must not vouch for a later one like it.
type refusedGrants map[rules.PlacedGrant][]iam.Grant

func (r refusedGrants) note(made *rules.Result) {
	if len(made.Refusals.Without(rules.Denied, rules.TooMany)) == 0 {
		return
	}
	for _, edit := range made.Writes.Policies {
		for _, grant := range edit.Add {
			key := rules.Placed(edit.Resource, iam.Grant{Role: grant.Role})
			r[key] = append(r[key], grant)
		}
	}
}

func (r refusedGrants) removalFor(c *call) *store.Writes {
	removal := &store.Writes{}
	if change, ok := c.Change.(rules.ChangePolicy); ok && change.Next != nil {
		for _, binding := range change.Next.Bindings {
			if grants := r[rules.Placed(change.Target, iam.Grant{Role: binding.Role})]; grants != nil {
				removal.Policies = append(removal.Policies, store.PolicyEdit{Resource: change.Target, Remove: grants})
			}
		}
	}
	return removal
}
