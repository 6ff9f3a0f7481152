package provider

import (
	"fmt"
	"time"

	"terraform-provider-hierarchy/internal/backend/rules"
)

// adviceFor says what a user of this provider can do about a fact. It follows the fact's last sentence.
func adviceFor(details rules.Details) string {
	switch d := details.(type) {
	case rules.NameTaken:
		if d.OnlyPlanned {
			return " Another resource of this plan creates it. Give one of the two another name."
		}
		return " Choose another name, or:" + rules.Bullets([]string{
			fmt.Sprintf("to manage that one here (an interrupted apply may have created it), import it with the id %q", d.Occupant.ID()),
			"if its block was renamed, add a moved block",
			"if this plan renames, moves or replaces it, name it in depends_on",
			"if this plan removes it, apply the removal first",
		})
	case rules.Absent:
		if d.InPlan {
			return " If this plan creates it, refer to that resource or name it in depends_on."
		}
	case rules.NotKnownYet:
		return " Name that resource in depends_on, so that the question waits for apply."
	case rules.NodeDeleted:
		return fmt.Sprintf(" Until %s, declaring it with restore_if_deleted = true brings it back.", d.RestorableUntil.Format(time.RFC3339))
	case rules.ParentDeleted:
		return " Declare it with restore_if_deleted = true."
	case rules.IDReserved:
		return fmt.Sprintf(" Set restore_if_deleted = true to bring the project back with its number and policy (possible until %s), or choose another id.",
			d.RestorableUntil.Format(time.RFC3339))
	case rules.DeletionProtected:
		return " It has deletion_protection = true. Set that to false and apply before you destroy or replace it."
	case rules.RoleMissing:
		return " If this plan creates it, refer to its name attribute or name it in depends_on."
	case rules.RoleDeleted:
		return " Declaring it again restores it."
	case rules.NoAdministrator:
		return " If this plan does, name that grant in depends_on."
	case rules.KeptForAdministrator:
		return "\n\nTerraform stops managing it all the same."
	case rules.Evicted:
		return "\n\nTo keep a grant, list its member here, or grant roles with an iam_member resource, which leaves the others alone."
	}
	return ""
}
