package rules

import (
	"fmt"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
)

// warnOfUselessGrants tells a plan of the bindings of a part that give nothing.
func (j *judgement) warnOfUselessGrants(at *access.Node, part *PolicyPart) {
	for _, binding := range part.Bindings {
		var why string
		switch role, expiry := j.Role(binding.Role), binding.Condition.Expiry(); {
		case len(binding.Members) == 0:
			continue
		case role.Defined() && role.Deleted:
			why = "The role is deleted, and gives no permission until it is restored."
		case role.Defined() && role.Stage == iam.StageDisabled:
			why = "The role is disabled, and gives no permission until its stage changes."
		case !expiry.IsZero() && j.Now().After(expiry):
			why = "The condition expired at " + expiry.UTC().Format(time.RFC3339) + "."
		default:
			continue
		}
		j.warn(Caution, FieldRole, fmt.Sprintf("The grant of %s on %s gives nothing", binding.BindingKey, at.Name), "%s", why).Details = GivesNothing{binding.BindingKey}
	}
}
