package query

import (
	"cmp"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// EffectiveGrant is a grant that bears on a node, and how it gets there.
type EffectiveGrant struct {
	Role   iam.RoleName `json:"role"`
	Member iam.Member   `json:"member"`
	// Resource is where the grant is made.
	Resource       tree.Name `json:"resource"`
	Inherited      bool      `json:"inherited"`
	CreatorDefault bool      `json:"creator_default"`
	// ViaGroups runs from the principal's own group to the bound one.
	ViaGroups []iam.Member   `json:"via_groups"`
	Condition *iam.Condition `json:"condition"`

	// Undecidable means that the condition cannot be judged, so the grant authorizes nothing.
	Undecidable bool              `json:"-"`
	Gives       iam.PermissionSet `json:"-"`
}

// Question asks what a principal may do on a node.
type Question struct {
	Principal iam.Member
	Resource  tree.Name
	Test      []iam.Permission
	// At is when conditions are judged. Zero is now.
	At time.Time
}

// Explanation is a principal's effective access and its sources.
type Explanation struct {
	Principal              iam.Member        `json:"principal"`
	Resource               tree.Name         `json:"resource"`
	Permissions            iam.PermissionSet `json:"permissions"`
	Roles                  []iam.RoleName    `json:"roles"`
	Grants                 []EffectiveGrant  `json:"grants"`
	MissingPermissions     iam.PermissionSet `json:"missing_permissions"`
	Allowed                bool              `json:"allowed"`
	ConditionalPermissions iam.PermissionSet `json:"conditional_permissions"`
	UndefinedRoles         []iam.RoleName    `json:"undefined_roles"`
	// Lapsed are the grants left out because their condition is false.
	Lapsed []EffectiveGrant `json:"-"`
}

// effectiveGrant describes a grant as seen from a node. It is false if the grant does not apply.
func effectiveGrant(asker rules.Caller, at, on *access.Node, grant *iam.Grant, request iam.Request) (EffectiveGrant, bool) {
	truth := grant.Condition.Judge(request)
	source := EffectiveGrant{
		Role: grant.Role, Member: grant.Member, Resource: on.Name, Inherited: on != at, CreatorDefault: grant.CreatorDefault,
		ViaGroups: []iam.Member{}, Undecidable: truth == iam.Undecidable, Gives: asker.Granted(grant.Role, on),
	}
	if condition := grant.Condition; !condition.IsZero() {
		source.Condition = &condition
	}
	return source, truth != iam.False && !grant.Uncertain()
}

// sortGrants orders the grants of each node by role and member. Nodes stay nearest first.
func sortGrants(sources []EffectiveGrant, at *access.Node) {
	ancestry := at.Ancestry()
	slices.SortStableFunc(sources, func(a, b EffectiveGrant) int {
		return cmp.Or(slices.Index(ancestry, a.Resource)-slices.Index(ancestry, b.Resource), cmp.Compare(a.Role, b.Role), cmp.Compare(a.Member, b.Member))
	})
}

// Explain answers a question. Asking about another principal takes getIamPolicy on the node.
func Explain(asker rules.Caller, question Question) (Explanation, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, question.Resource)
	if asker.Principal != question.Principal {
		q.RequirePolicyRead(rules.FieldPrincipal, at, "ask about another principal")
	}
	for _, permission := range question.Test {
		q.RequireRealPermission(rules.FieldPermissions, permission)
	}
	if err := q.Result(); err != nil {
		return Explanation{}, err
	}
	request := asker.Request(at, iam.GrantChange{})
	if !question.At.IsZero() {
		request.Time = question.At
	}
	answer := Explanation{Principal: question.Principal, Resource: at.Name, Grants: []EffectiveGrant{}}
	var held, conditional []iam.Permission
	for on, grant := range asker.GrantsTo(question.Principal, at) {
		source, applies := effectiveGrant(asker, at, on, grant, request)
		if !applies {
			answer.Lapsed = append(answer.Lapsed, source)
			continue
		}
		source.ViaGroups = asker.Identity(at.Organization(), question.Principal).GroupsTo(grant.Member)
		answer.Grants = append(answer.Grants, source)
		if asker.Role(grant.Role).Role == nil {
			answer.UndefinedRoles = append(answer.UndefinedRoles, grant.Role)
		}
		if source.Undecidable {
			conditional = append(conditional, source.Gives...)
		} else {
			held, answer.Roles = append(held, source.Gives...), append(answer.Roles, grant.Role)
		}
	}
	sortGrants(answer.Grants, at)
	unknowns := iam.PermissionSet{iam.UnknownPermission}
	answer.Permissions = iam.NewPermissionSet(held...).Without(unknowns)
	answer.ConditionalPermissions = iam.NewPermissionSet(conditional...).Without(answer.Permissions).Without(unknowns)
	answer.MissingPermissions = iam.NewPermissionSet(question.Test...).Without(answer.Permissions)
	answer.Allowed = len(answer.MissingPermissions) == 0
	answer.Roles, answer.UndefinedRoles = iam.SortedSet(answer.Roles), iam.SortedSet(answer.UndefinedRoles)
	return answer, asker.Err()
}

// Holders is who holds a permission on a node.
type Holders struct {
	// Members are as bound; Principals has each group replaced by its members.
	Members, Principals []iam.Member
	// Grants also has those whose condition cannot be judged, which make nobody a holder.
	Grants []EffectiveGrant
}

// WhoCan lists the holders of a permission. It takes getIamPolicy on the node.
func WhoCan(asker rules.Caller, permission iam.Permission, name tree.Name) (Holders, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, name)
	q.RequirePolicyRead(rules.FieldTarget, at, "ask who has access")
	q.RequireRealPermission(rules.FieldPermissions, permission)
	if err := q.Result(); err != nil {
		return Holders{}, err
	}
	holders := Holders{Grants: []EffectiveGrant{}}
	for on := at; on != nil; on = on.ParentNode() {
		for _, grant := range on.Policy().Grants() {
			if !grant.Member.Grantable() || !asker.Granted(grant.Role, on).Has(permission) {
				continue
			}
			if source, applies := effectiveGrant(asker, at, on, &grant, asker.Request(at, iam.GrantChange{})); applies {
				holders.Grants = append(holders.Grants, source)
				if !source.Undecidable {
					holders.Members = append(holders.Members, grant.Member)
				}
			}
		}
	}
	sortGrants(holders.Grants, at)
	holders.Members = iam.SortedSet(holders.Members)
	for _, member := range holders.Members {
		holders.Principals = append(holders.Principals, asker.Expand(at.Organization(), member)...)
	}
	holders.Principals = slices.DeleteFunc(iam.SortedSet(holders.Principals), func(m iam.Member) bool { return m == iam.UnknownMember })
	return holders, asker.Err()
}
