package query

import (
	"cmp"
	"fmt"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// The rules for a grant.
const (
	PrimitiveRole   rules.Rule = "primitive_role"
	DirectUserGrant rules.Rule = "direct_user_grant"
	RedundantGrant  rules.Rule = "redundant_grant"
	CreatorDefault  rules.Rule = "creator_default"
)

// Review is the findings of a subtree.
type Review struct {
	// Findings are ordered by resource, rule, role and member.
	Findings []rules.Finding
	// Unread lists the nodes whose policy or custom roles the asker may not read.
	Unread []tree.Name
	// Caveats name the policies that the store lacks, which may hold more.
	Caveats []access.Caveat
}

// ReviewSubtree checks the active nodes under a root. It takes getIamPolicy on the root.
func ReviewSubtree(asker rules.Caller, root tree.Name) (Review, error) {
	q := &rules.Check{Caller: asker}
	top := q.FindKnown(rules.FieldTarget, root)
	q.RequirePolicyRead(rules.FieldTarget, top, "review its grants")
	if err := q.Result(); err != nil {
		return Review{}, err
	}
	var review Review
	for above := top.ParentNode(); above != nil; above = above.ParentNode() {
		review.Caveats = append(review.Caveats, above.PolicyCaveats()...)
	}
	asker.Descend(top.Node, func(node *tree.Node) bool {
		at := asker.Resolve(node.Name)
		if at == nil || at.State != tree.Active {
			return false
		}
		readsPolicy := answerable(asker, at.Name.Kind().Permission("getIamPolicy"), at)
		if readsPolicy {
			review.Findings = append(review.Findings, grantFindings(asker, at)...)
			review.Caveats = append(review.Caveats, at.PolicyCaveats()...)
		}
		roles := asker.RoleNames(at.Name)
		if len(roles) > 0 && !answerable(asker, iam.RolesGet, at) {
			roles, readsPolicy = nil, false
		}
		for _, role := range roles {
			review.Findings = append(review.Findings, rules.RoleFindings(asker.Role(role).Role)...)
		}
		if !readsPolicy {
			review.Unread = append(review.Unread, at.Name)
		}
		return true
	})
	slices.SortStableFunc(review.Findings, func(a, b rules.Finding) int {
		return cmp.Or(cmp.Compare(a.Resource, b.Resource), cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Role, b.Role), cmp.Compare(a.Member, b.Member))
	})
	review.Findings = slices.Compact(review.Findings)
	return review, asker.Err()
}

func grantFindings(asker rules.Caller, at *access.Node) []rules.Finding {
	var findings []rules.Finding
	for _, grant := range at.Policy().Grants() {
		report := func(rule rules.Rule, text string, arguments ...any) {
			if !grant.Uncertain() {
				findings = append(findings, rules.Finding{Rule: rule, Resource: at.Name, Role: grant.Role, Member: grant.Member, Message: fmt.Sprintf(text, arguments...)})
			}
		}
		if grant.Role.IsPrimitive() {
			report(PrimitiveRole, "%s holds the primitive role %s. Prefer a predefined or custom role with only what is needed.", grant.Member, grant.Role)
		}
		if grant.Member.Kind() == iam.User {
			report(DirectUserGrant, "%s is granted %s directly. Prefer a group, so that access follows membership.", grant.Member, grant.Role)
		}
		if from := asker.InheritedFrom(at, &grant); from != nil {
			report(RedundantGrant, "%s already inherits %s from %s.", grant.Member, grant.Role, from.Name)
		}
		if grant.CreatorDefault {
			report(CreatorDefault, "%s still holds %s for having created %s.", grant.Member, grant.Role, at.Name)
		}
	}
	return findings
}
