package plan

import (
	"fmt"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// A destroy removes a grant even if an unchanged resource declares it too,
// unless a create or an update of the same plan makes it again. That step may
// be planned last, so the loss is certain only once no block is left to be it.

// sharedGrants counts, for each grant on whatever node, the blocks that declare it and are not planned yet.
type sharedGrants struct {
	blocksLeft map[iam.Grant]int
	// atRisk are the nodes on which the grant is lost unless one of those makes it again.
	atRisk map[iam.Grant][]tree.Name
}

func (g *sharedGrants) add(e *Entry) {
	if e.Declaration != nil {
		for _, edit := range e.Declaration.Grants {
			for _, grant := range edit.Add {
				g.blocksLeft[grant]++
			}
		}
	}
	for _, o := range e.Ownerships {
		for _, grant := range o.declared().Grants() {
			if g.blocksLeft[grant] > 0 {
				g.blocksLeft[grant]--
			}
		}
	}
	for _, grant := range e.AtRisk {
		g.atRisk[grant.Grant] = append(g.atRisk[grant.Grant], grant.Resource)
	}
}

const goneUntilNextApply = "Another resource, which this apply may not touch, declares these grants. They will be gone until the next apply:%s\n\n%s"

// warnOfSharedGrants is for grants that one resource gives up while an unchanged one declares them.
func (s *stepJudgement) warnOfSharedGrants(own *ownership, grants iam.Policy, summary string) {
	lost := grants.Filter(func(grant iam.Grant) bool { return !s.plan.destroys.regranted[rules.Placed(own.Target, grant)] })
	declared := own.declared()
	certain := lost.Filter(func(grant iam.Grant) bool {
		left := s.plan.shared.blocksLeft[grant]
		return left == 0 || left == 1 && declared.Has(grant)
	})
	if len(certain.Grants()) > 0 {
		s.warn(rules.Eviction, summary, goneUntilNextApply, rules.GrantBullets(lost.Grants()), handoverAdvice)
	} else if len(lost.Grants()) > 0 {
		s.warn(Ordering, summary, goneUntilNextApply, rules.GrantBullets(lost.Grants()), "That is, unless a third resource of this plan grants them again. "+handoverAdvice)
		for _, grant := range lost.Grants() {
			s.entry.AtRisk = append(s.entry.AtRisk, rules.Placed(own.Target, grant))
		}
	}
}

// checkGrantsAtRisk reports a loss that this step, as the last block to declare the grant, does not prevent.
func (s *stepJudgement) checkGrantsAtRisk(own *ownership) {
	if len(s.plan.shared.atRisk) == 0 {
		return
	}
	for _, grant := range own.declared().Grants() {
		for _, on := range s.plan.shared.atRisk[grant] {
			if s.plan.shared.blocksLeft[grant] == 1 && !s.plan.destroys.regranted[rules.Placed(on, grant)] && (on != own.Target || own.Action == Keep) {
				s.warn(rules.Eviction, "A destroy removes a grant that another resource declares on "+string(on), goneUntilNextApply, rules.GrantBullets([]iam.Grant{grant}), handoverAdvice)
			}
		}
	}
}

// checkKeepers is for a last administrator's grant that will be removed after all.
func (s *stepJudgement) checkKeepers(organization tree.Name, grant iam.Grant) {
	own := &ownership{Target: organization, Action: Destroy}
	for _, other := range s.plan.ownerships[ownershipKey{target: organization}] {
		if other.Action == Keep && other.declared().Has(grant) && s.Action != Destroy {
			grant.CreatorDefault = false
			s.warnOfSharedGrants(own, iam.NewPolicy(grant), fmt.Sprintf("A new administrator lets a destroy remove what %s declares", other.Part))
		}
	}
}
