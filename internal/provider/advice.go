package provider

import (
	"fmt"
	"time"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// adviceFor says what a user of this provider can do about a fact. It follows the fact's last sentence.
func adviceFor(details rules.Details) string {
	switch d := details.(type) {
	case rules.NameTaken:
		return adviceOnName(d)
	case rules.Absent:
		if d.InPlan {
			return " If this plan creates it, refer to that resource or name it in depends_on."
		}
	case rules.NotKnownYet:
		return " Name that resource in depends_on, so that the question waits for apply."
	case rules.NodeDeleted:
		return fmt.Sprintf(" Until %s, declaring it with restore_if_deleted = true brings it back.", deadline(d.RestorableUntil))
	case rules.ParentDeleted:
		return " Declare it with restore_if_deleted = true."
	case rules.IDReserved:
		return fmt.Sprintf(" Set restore_if_deleted = true to bring the project back with its number and policy (possible until %s), or choose another id.",
			deadline(d.RestorableUntil))
	case rules.DeletionProtected:
		return " It has deletion_protection = true. Set that to false and apply before you destroy or replace it."
	case rules.RoleMissing:
		return " If this plan creates it, refer to its name attribute or name it in depends_on."
	case rules.RoleDeleted:
		return " Declaring it again restores it."
	case rules.NoAdministrator:
		return " If this plan does, name that grant in depends_on."
	case rules.KeptForAdministrator:
		return "\n\nIf the same apply makes another administrator, it is removed then. Otherwise Terraform stops managing it."
	case rules.Evicted:
		return "\n\nTo keep a grant, list its member here, or grant roles with an iam_member resource, which leaves the others alone."
	}
	return ""
}

func adviceOnName(taken rules.NameTaken) string {
	const (
		dependsOn = "if this plan renames, moves or replaces it, name it in depends_on; if an insertion has shifted the instances of a count, use for_each or add moved blocks"
		removed   = "if this plan removes it, apply the removal first"
	)
	importIt := fmt.Sprintf("to manage that one here (an interrupted apply may have created it), import it with the id %q", taken.Occupant.ID())
	ways := []string{importIt, "if its block was renamed, add a moved block", dependsOn, removed}
	switch {
	case taken.OnlyPlanned:
		return " Another resource of this plan creates it. Give one of the two another name."
	case taken.Renaming:
		ways = []string{"if the two swap names, no order works: give one a temporary name, apply that, and then give both their new names", dependsOn, removed}
	case taken.Occupant.Node.Kind() == tree.Organization:
		ways = append([]string{`if another workspace made it, use a store for each workspace, such as store = "hierarchy-${terraform.workspace}.db"`}, ways...)
	}
	return " Choose another name, or:" + rules.Bullets(ways)
}

// deadline is for the time until which a node can be restored, which is zero if it is not known.
func deadline(until time.Time) string {
	if until.IsZero() {
		return "it is purged"
	}
	return until.Format(time.RFC3339)
}
