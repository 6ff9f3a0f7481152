package backend

import (
	"cmp"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Source is a grant that bears on a node, and how it gets there.
type Source struct {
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
	Grants                 []Source          `json:"grants"`
	MissingPermissions     iam.PermissionSet `json:"missing_permissions"`
	Allowed                bool              `json:"allowed"`
	ConditionalPermissions iam.PermissionSet `json:"conditional_permissions"`
	UndefinedRoles         []iam.RoleName    `json:"undefined_roles"`
	// Lapsed are the grants left out because their condition is false.
	Lapsed []Source `json:"-"`
}

// source describes a grant as seen from a node. It is false if the grant does not apply.
func (v *View) source(at, on *place, grant *iam.Grant, request iam.Request) (Source, bool) {
	truth := grant.Condition.Judge(request)
	source := Source{
		Role: grant.Role, Member: grant.Member, Resource: on.Name, Inherited: on != at, CreatorDefault: grant.CreatorDefault,
		ViaGroups: []iam.Member{}, Undecidable: truth == iam.Undecidable, Gives: v.granted(grant.Role, on),
	}
	if condition := grant.Condition; !condition.IsZero() {
		source.Condition = &condition
	}
	return source, truth != iam.False && !grant.Uncertain()
}

// sortSources orders the sources of each node by role and member. Nodes stay nearest first.
func sortSources(sources []Source, at *place) {
	lineage := at.lineage()
	slices.SortStableFunc(sources, func(a, b Source) int {
		return cmp.Or(slices.Index(lineage, a.Resource)-slices.Index(lineage, b.Resource), cmp.Compare(a.Role, b.Role), cmp.Compare(a.Member, b.Member))
	})
}

// Explain answers a question. Asking about another principal takes getIamPolicy on the node.
func (v *View) Explain(asker iam.Member, question Question) (Explanation, error) {
	q := v.asked(asker)
	at := q.locate(FieldTarget, question.Resource)
	if asker != question.Principal {
		q.requirePolicyRead(FieldPrincipal, at, "ask about another principal")
	}
	for _, permission := range question.Test {
		q.requireRealPermission(FieldPermissions, permission)
	}
	if err := q.result(); err != nil {
		return Explanation{}, err
	}
	request := v.request(at, alteration{})
	if !question.At.IsZero() {
		request.Time = question.At
	}
	answer := Explanation{Principal: question.Principal, Resource: at.Name, Grants: []Source{}}
	var held, conditional []iam.Permission
	for on, grant := range v.grantsTo(question.Principal, at) {
		source, applies := v.source(at, on, grant, request)
		if !applies {
			answer.Lapsed = append(answer.Lapsed, source)
			continue
		}
		source.ViaGroups = v.identity(at.organization, question.Principal).groupsTo(grant.Member)
		answer.Grants = append(answer.Grants, source)
		if v.role(grant.Role).Role == nil {
			answer.UndefinedRoles = append(answer.UndefinedRoles, grant.Role)
		}
		if source.Undecidable {
			conditional = append(conditional, source.Gives...)
		} else {
			held, answer.Roles = append(held, source.Gives...), append(answer.Roles, grant.Role)
		}
	}
	sortSources(answer.Grants, at)
	unknowns := iam.PermissionSet{iam.UnknownPermission}
	answer.Permissions = iam.NewPermissionSet(held...).Without(unknowns)
	answer.ConditionalPermissions = iam.NewPermissionSet(conditional...).Without(answer.Permissions).Without(unknowns)
	answer.MissingPermissions = iam.NewPermissionSet(question.Test...).Without(answer.Permissions)
	answer.Allowed = len(answer.MissingPermissions) == 0
	answer.Roles, answer.UndefinedRoles = sortedSet(answer.Roles), sortedSet(answer.UndefinedRoles)
	return answer, v.err
}

// Holders is who holds a permission on a node.
type Holders struct {
	// Members are as bound; Principals has each group replaced by its members.
	Members, Principals []iam.Member
	// Grants also has those whose condition cannot be judged, which make nobody a holder.
	Grants []Source
}

// WhoCan lists the holders of a permission. It takes getIamPolicy on the node.
func (v *View) WhoCan(asker iam.Member, permission iam.Permission, name tree.Name) (Holders, error) {
	q := v.asked(asker)
	at := q.locate(FieldTarget, name)
	q.requirePolicyRead(FieldTarget, at, "ask who has access")
	q.requireRealPermission(FieldPermissions, permission)
	if err := q.result(); err != nil {
		return Holders{}, err
	}
	holders := Holders{Grants: []Source{}}
	for on := at; on != nil; on = on.parent {
		for _, grant := range on.policy.Grants() {
			if !grant.Member.Grantable() || !v.granted(grant.Role, on).Has(permission) {
				continue
			}
			if source, applies := v.source(at, on, &grant, v.request(at, alteration{})); applies {
				holders.Grants = append(holders.Grants, source)
				if !source.Undecidable {
					holders.Members = append(holders.Members, grant.Member)
				}
			}
		}
	}
	sortSources(holders.Grants, at)
	holders.Members = sortedSet(holders.Members)
	for _, member := range holders.Members {
		holders.Principals = append(holders.Principals, v.expand(at.organization, member)...)
	}
	holders.Principals = slices.DeleteFunc(sortedSet(holders.Principals), func(m iam.Member) bool { return m == iam.UnknownMember })
	return holders, v.err
}
