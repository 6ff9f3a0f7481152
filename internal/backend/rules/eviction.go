package rules

import (
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
)

// warnOfEvictions names each member who is removed though the caller never saw them there.
// Apply warns too, as members may have been added since a plan was saved.
func (c ChangePolicy) warnOfEvictions(j *judgement, at *access.Node, removed []iam.Grant) {
	if c.Next.Uncertain() {
		return // An unknown value may keep them.
	}
	seen, shown := c.Prior.Grants(), c.Shown.Canonical(j.View).Grants()
	evicted := slices.DeleteFunc(slices.Clone(removed), func(grant iam.Grant) bool {
		return seen.Has(grant) || shown.Has(grant) || grant.Member.Kind() == iam.Deleted
	})
	if len(evicted) == 0 {
		return
	}
	var lines []string
	after := j.afterwards()
	for _, grant := range evicted {
		lines = append(lines, describeEviction(after.View, after.Resolve(at.Name), grant))
	}
	what := c.Part().String()
	j.warn(Eviction, FieldMembers, fmt.Sprintf("%s%s on %s removes other members", strings.ToUpper(what[:1]), what[1:], at.Name),
		"On %s, %s removes grants that its state does not show:%s",
		at, what, Bullets(lines)).Details = Evicted{Resource: at.Name, Grants: evicted}
}

func describeEviction(v *access.View, at *access.Node, grant iam.Grant) string {
	line := fmt.Sprintf("%s loses %s", grant.Member, grant.BindingKey())
	if grant.CreatorDefault {
		line += " (a creator default)"
	}
	var kept []iam.RoleName
	for on, other := range v.GrantsTo(grant.Member, at) {
		if on == at {
			kept = append(kept, other.Role)
		}
	}
	if len(kept) > 0 {
		line += "\n    keeps " + iam.Join(iam.SortedSet(kept)) + " here"
	}
	switch from := v.InheritedFrom(at, &grant); {
	case from != nil:
		return line + fmt.Sprintf("\n    still inherits %s from %s", grant.Role, from.Name)
	case at.AncestorsUnknown():
		return line + "\n    may inherit it: the ancestors are not known yet"
	default:
		return line + "\n    does not inherit it from an ancestor"
	}
}
