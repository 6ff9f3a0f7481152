package plan

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
)

// checkMove says who gains and who loses access by a move.
func (s *stepJudgement) checkMove() {
	gained, lost := query.AccessChanges(s.planned.View, s.change)
	if len(gained)+len(lost) == 0 {
		return
	}
	list := func(heading string, changes []query.AccessChange) string {
		if len(changes) == 0 {
			return "\n\n" + heading + " nobody."
		}
		lines := make([]string, len(changes))
		for i, change := range changes {
			lines[i] = change.String()
		}
		return "\n\n" + heading + rules.Bullets(lines)
	}
	concern := GainedAccess
	if len(lost) > 0 {
		concern = LostAccess
	}
	at := s.planned.Resolve(s.change.Move.Node)
	s.verdict.Notices = append(s.verdict.Notices, rules.Notice{Concern: concern, Message: rules.NewMessage(rules.FieldParent,
		fmt.Sprintf("Moving %s changes who has access", at.Name), "%s moves to %s, and inherits from there, as does all that is in it.%s%s",
		at, s.planned.Resolve(s.change.Node.Parent), list("Gains access:", gained), list("Loses access:", lost))})
}
