package query

import (
	"cmp"
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Holders is who holds a permission on a node.
type Holders struct {
	Resource   tree.Name      `json:"resource"`
	Permission iam.Permission `json:"permission"`
	// Members are as bound; Principals has each group replaced by its members.
	Members    []iam.Member `json:"members"`
	Principals []iam.Member `json:"principals"`
	// Grants also has those whose condition cannot be judged, which make nobody a holder.
	Grants []EffectiveGrant `json:"grants"`
	// Caveats say who else may hold it.
	Caveats []access.Caveat `json:"caveats"`
}

// grantOf is effectiveGrant for one permission. It is false if the grant surely does not give that.
func grantOf(asker rules.Caller, permission iam.Permission, at, on *access.Node, grant *iam.Grant) (EffectiveGrant, bool) {
	if !grant.Member.Grantable() || !asker.Granted(grant.Role, on).Has(permission) {
		return EffectiveGrant{}, false
	}
	source, applies := effectiveGrant(asker, at, on, grant, asker.Request(at, iam.GrantChange{}))
	source.Undecidable = source.MayGive.Has(permission)
	return source, applies && (source.Undecidable || source.Gives.Has(permission))
}

// WhoCan lists the holders of a permission. It takes getIamPolicy on the node.
func WhoCan(asker rules.Caller, permission iam.Permission, name tree.Name) (Holders, error) {
	q := &rules.Check{Caller: asker}
	at := q.FindKnown(rules.FieldTarget, name)
	q.RequirePolicyRead(rules.FieldTarget, at, "ask who has access")
	requireKnownPermission(q, permission)
	if err := q.Result(); err != nil {
		return Holders{}, err
	}
	holders := Holders{Resource: at.Name, Permission: permission, Grants: []EffectiveGrant{}, Caveats: asker.Caveats("", permission, at, asker.Request(at, iam.GrantChange{}))}
	for on := at; on != nil; on = on.ParentNode() {
		for _, grant := range on.Policy().Grants() {
			if source, gives := grantOf(asker, permission, at, on, &grant); gives {
				if holders.Grants = append(holders.Grants, source); !source.Undecidable {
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

// Places is where a principal holds a permission.
type Places struct {
	Resources []Place `json:"resources"`
	// Caveats say where else it may.
	Caveats []access.Caveat `json:"caveats"`
}

// Place is a node on which a permission is held, and not on its parent.
type Place struct {
	Name   tree.Name        `json:"name"`
	Path   string           `json:"path"`
	Grants []EffectiveGrant `json:"grants"`
}

// WhereCan lists the highest nodes, at or below some roots, on which a principal holds a permission. It is for the store's operator.
func WhereCan(v *access.View, principal iam.Member, permission iam.Permission, roots []tree.Name) (Places, error) {
	q, places := &rules.Check{Caller: rules.AsOperator(v)}, Places{Resources: []Place{}}
	requireKnownPermission(q, permission)
	for _, root := range roots {
		top := q.FindKnown(rules.FieldTarget, root)
		if q.Refused() {
			break
		}
		v.Descend(top.Node, func(node *tree.Node) bool {
			at := v.Active(node.Name)
			switch {
			case at == nil:
				return false
			case v.Holds(principal, permission, at.Name):
				places.Resources = append(places.Resources, placeOf(q.Caller, principal, permission, at))
				return false
			case at == top:
				places.Caveats = append(places.Caveats, v.Caveats(principal, permission, at, v.Request(at, iam.GrantChange{}))...)
			default:
				places.Caveats = append(places.Caveats, v.CaveatsOn(principal, permission, at, v.Request(at, iam.GrantChange{}))...)
			}
			return true
		})
	}
	slices.SortStableFunc(places.Resources, func(a, b Place) int { return cmp.Compare(a.Path, b.Path) })
	places.Caveats = access.Distinct(places.Caveats)
	return places, q.Result()
}

func placeOf(asker rules.Caller, principal iam.Member, permission iam.Permission, at *access.Node) Place {
	place := Place{Name: at.Name, Path: at.Path()}
	for on, grant := range asker.GrantsTo(principal, at) {
		if source, gives := grantOf(asker, permission, at, on, grant); gives && !source.Undecidable {
			source.ViaGroups = asker.Identity(at.Organization(), principal).GroupsTo(grant.Member)
			place.Grants = append(place.Grants, source)
		}
	}
	sortGrants(place.Grants, at)
	return place
}
