package query

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/suggest"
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

	// Undecidable means that the condition cannot be judged for any permission, so the grant authorizes nothing.
	Undecidable bool `json:"-"`
	// MayGive are the permissions for which it cannot be judged.
	Gives, MayGive iam.PermissionSet `json:"-"`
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
	// Caveats could overturn the answer or, if nothing is tested, add to the permissions.
	Caveats []access.Caveat `json:"caveats"`
	// Lapsed are the grants left out because their condition is false.
	Lapsed []EffectiveGrant `json:"-"`
}

// effectiveGrant describes a grant as seen from a node. It is false if the grant does not apply.
func effectiveGrant(asker rules.Caller, at, on *access.Node, grant *iam.Grant, request iam.Request) (EffectiveGrant, bool) {
	own, others := grant.Condition.Judge(request), grant.Condition.Judge(request.For(""))
	source := EffectiveGrant{
		Role: grant.Role, Member: grant.Member, Resource: on.Name, Inherited: on != at, CreatorDefault: grant.CreatorDefault,
		ViaGroups: []iam.Member{}, Undecidable: own != iam.True && others != iam.True, Gives: asker.Granted(grant.Role, on),
	}
	if all := source.Gives; own != iam.True || others != iam.True {
		with := func(truth iam.Truth) iam.PermissionSet {
			return slices.DeleteFunc(slices.Clone(all), func(p iam.Permission) bool {
				return request.For(p).OtherService && others != truth || !request.For(p).OtherService && own != truth
			})
		}
		source.Gives, source.MayGive = with(iam.True), with(iam.Undecidable)
	}
	// A role of which nothing is known may have permissions of any service.
	applies := own != iam.False || others != iam.False && (len(source.MayGive)+len(source.Gives) > 0 || asker.RoleCaveats(grant.Role, "") != nil)
	source.Undecidable = source.Undecidable && applies
	if condition := grant.Condition; !condition.IsZero() {
		source.Condition = &condition
	}
	return source, applies && !grant.Uncertain()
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
		requireKnownPermission(q, permission)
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
		if held, conditional = append(held, source.Gives...), append(conditional, source.MayGive...); !source.Undecidable {
			answer.Roles = append(answer.Roles, grant.Role)
		}
	}
	sortGrants(answer.Grants, at)
	unknowns := iam.PermissionSet{iam.UnknownPermission}
	answer.Permissions = iam.NewPermissionSet(held...).Without(unknowns)
	answer.ConditionalPermissions = iam.NewPermissionSet(conditional...).Without(answer.Permissions).Without(unknowns)
	answer.MissingPermissions = iam.NewPermissionSet(question.Test...).Without(answer.Permissions)
	answer.Allowed = len(answer.MissingPermissions) == 0
	if answer.Caveats = caveatsOfDenial(asker.View, question.Principal, answer.MissingPermissions, at, request); len(question.Test) == 0 {
		answer.Caveats = asker.Caveats(question.Principal, "", at, request)
	}
	for i := 0; answer.Allowed && i < len(question.Test); i++ {
		answer.Caveats = access.Distinct(append(answer.Caveats, AssumedOnTheWay(asker.View, question.Principal, question.Test[i], at)...))
	}
	answer.Roles, answer.UndefinedRoles = iam.SortedSet(answer.Roles), iam.SortedSet(answer.UndefinedRoles)
	return answer, asker.Err()
}

// caveatsOfDenial is empty if any of the permissions is surely lacked, as all of them are asked for.
func caveatsOfDenial(v *access.View, principal iam.Member, missing iam.PermissionSet, at *access.Node, request iam.Request) []access.Caveat {
	var all []access.Caveat
	for _, permission := range missing {
		caveats := v.Caveats(principal, permission, at, request)
		if len(caveats) == 0 {
			return caveats
		}
		all = append(all, caveats...)
	}
	return access.Distinct(all)
}

// AssumedOnTheWay has a caveat if a permission that is held is inherited only through a parent that is assumed.
func AssumedOnTheWay(v *access.View, principal iam.Member, permission iam.Permission, at *access.Node) []access.Caveat {
	placed := at
	for placed != nil && !placed.Loaded.ParentUnknown {
		placed = placed.ParentNode()
	}
	if placed == nil {
		return nil
	}
	for on, grant := range v.GrantsTo(principal, at) {
		if on.Within(placed.Name) && v.Granted(grant.Role, on).Has(permission) && grant.Condition.Judge(v.Request(at, iam.GrantChange{}).For(permission)) == iam.True {
			return nil
		}
	}
	return placed.ParentCaveats()
}

// requireKnownPermission refuses a misspelt permission: one of Resource Manager or, with a complete catalogue, of any service.
func requireKnownPermission(q *rules.Check, permission iam.Permission) {
	if q.RequireRealPermission(rules.FieldPermissions, permission); q.Refused() || permission.IsEnforced() || !q.CatalogComplete() {
		return
	}
	known := map[iam.Permission]bool{}
	for _, name := range slices.Concat([]iam.RoleName{iam.Owner}, q.RoleNames("")) {
		role := cmp.Or(q.Role(name).Role, &iam.Role{})
		if role.Permissions.Has(permission) {
			return
		}
		for _, other := range role.Permissions {
			known[other] = true
		}
	}
	// A few real permissions are in no predefined role, so only a near miss is a mistake.
	if meant, found := suggest.Nearest(permission, slices.Sorted(maps.Keys(known)), suggest.TypoDistance); found {
		q.Refuse(rules.Invalid, rules.FieldPermissions, string(permission)+" is not a permission", "No predefined role has the permission %s.%s", permission, suggest.DidYouMean(meant, true))
	}
}
