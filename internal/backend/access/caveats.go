package access

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// CaveatKind is what a store was never told.
type CaveatKind string

// The kinds of caveat.
const (
	PartialRole         CaveatKind = "partial_role"
	UndefinedRole       CaveatKind = "undefined_role"
	UnknownPolicy       CaveatKind = "unknown_policy"
	UnknownGroupMembers CaveatKind = "unknown_group_members"
	UndecidedCondition  CaveatKind = "condition"
)

// Caveat is a gap in the store that could overturn an answer, and how to fill it.
type Caveat struct {
	Kind    CaveatKind `json:"kind"`
	Message string     `json:"message"`
}

// Distinct returns each caveat once, in order. The result is never nil.
func Distinct(caveats []Caveat) []Caveat {
	seen, once := map[Caveat]bool{}, []Caveat{}
	for _, caveat := range caveats {
		if !seen[caveat] {
			seen[caveat], once = true, append(once, caveat)
		}
	}
	return once
}

// Caveats say how a principal could hold a permission on a node at Google, though the store
// does not show it. The empty principal stands for anyone, and the empty permission for any.
func (v *View) Caveats(principal iam.Member, permission iam.Permission, at *Node, request iam.Request) (caveats []Caveat) {
	for on := at; on != nil; on = on.parent {
		caveats = append(caveats, v.CaveatsOn(principal, permission, on, request)...)
	}
	return Distinct(caveats)
}

// CaveatsOn is Caveats for a node's own policy alone.
func (v *View) CaveatsOn(principal iam.Member, permission iam.Permission, on *Node, request iam.Request) []Caveat {
	caveats := on.PolicyCaveats()
	for _, grant := range on.policy.Grants() {
		ofRole := v.RoleCaveats(grant.Role, permission)
		if gives := v.Granted(grant.Role, on); ofRole == nil && !gives.Has(permission) && (permission != "" || len(gives) == 0) || grant.Uncertain() || !grant.Member.Grantable() {
			continue
		}
		truth := grant.Condition.Judge(request.For(permission))
		if permission == "" {
			truth = max(truth, min(iam.Undecidable, grant.Condition.Judge(request)))
		}
		var ofMembers []Caveat
		if principal == "" || !v.Identity(on.organization, principal).Includes(grant.Member) {
			if ofMembers = v.memberCaveats(principal, on, grant); ofMembers == nil && principal != "" {
				continue
			}
		}
		if truth != iam.False {
			caveats = slices.Concat(caveats, ofMembers, ofRole)
		}
		if truth == iam.Undecidable {
			caveats = append(caveats, Caveat{UndecidedCondition, fmt.Sprintf(
				"%s has %s on %s under the condition %s, which turns on something that is not known here, such as the resource that is used.",
				grant.Member, grant.Role, on.Name, iam.Quote(grant.Condition.Title))})
		}
	}
	return caveats
}

// PolicyCaveats say whether the node's policy is not known, or which are above it.
func (n *Node) PolicyCaveats() []Caveat {
	if !n.Loaded.PolicyUnknown {
		return n.ParentCaveats()
	}
	return append(n.ParentCaveats(), Caveat{UnknownPolicy, fmt.Sprintf(
		"The policy of %s was never loaded whole. Load an export of IAM policies, or its get-iam-policy with --resource %s.", n, n.Name)})
}

// ParentCaveats has one if the node's place in the tree is only assumed.
func (n *Node) ParentCaveats() []Caveat {
	if !n.Loaded.ParentUnknown {
		return nil
	}
	return []Caveat{{UnknownPolicy, fmt.Sprintf("No file said where %s is, so the policies that it inherits are not known. Load its own record, or its ancestors.", n)}}
}

// RoleCaveats has one if Google's definition of a role may have a permission, or any, that the store's lacks.
func (v *View) RoleCaveats(role iam.RoleName, permission iam.Permission) []Caveat {
	const advice = " Load the output of: gcloud iam roles describe %s"
	switch defined := v.Role(role); {
	case role == iam.UnknownRole:
		return nil
	case !defined.Defined() && role.IsCustom():
		return []Caveat{{UndefinedRole, fmt.Sprintf("The store has no definition of %s."+advice+" --%s=%s", role, role.ID(), defined.Parent.Kind(), defined.Parent.ID())}}
	case !defined.Defined() && !v.CatalogComplete():
		return []Caveat{{UndefinedRole, fmt.Sprintf("The store has no definition of %s."+advice, role, role)}}
	case defined.Role == iam.Builtin(role) && iam.BuiltinMayLack(role, permission):
		return []Caveat{{PartialRole, fmt.Sprintf("The built-in %s is partial: it has only the permissions that govern the hierarchy."+advice, role, role)}}
	default:
		return nil
	}
}

// memberCaveats are about the sets in a grant's member that may hold the principal.
func (v *View) memberCaveats(principal iam.Member, on *Node, grant iam.Grant) (caveats []Caveat) {
	if principal != "" && !principal.CanAct() && principal.Kind() != iam.Group && (principal.Kind() != iam.Federated || grant.Member.Kind() != iam.FederatedSet) {
		return nil
	}
	sets := v.UnknownSets(on.organization, grant.Member)
	if principal.Kind() == iam.Federated {
		sets = []iam.Member{grant.Member}
	}
	for _, set := range sets {
		message := fmt.Sprintf("%s has %s on %s, and its members are not known.", grant.Member, grant.Role, on.Name)
		if set != grant.Member {
			message = fmt.Sprintf("%s has %s on %s and contains %s, whose members are not known.", grant.Member, grant.Role, on.Name, set)
		}
		if v.Group(tree.GroupName{Organization: on.organization, Member: set}) != nil {
			message += " Those that were loaded are not all."
		} else if set.Kind() == iam.Group {
			message += " Load a file of group members, or declare them with hierarchy_group."
		}
		caveats = append(caveats, Caveat{UnknownGroupMembers, message})
	}
	return caveats
}

// UnknownSets finds, in or below a bound member, the sets that may hold any
// user or service account because the store does not have all their members.
func (v *View) UnknownSets(organization tree.Name, bound iam.Member) (sets []iam.Member) {
	// The sets of iam.googleapis.com are those of identity pools.
	if bound.Kind() == iam.FederatedSet && !strings.HasPrefix(bound.Value(), "iam.googleapis.com/") {
		return []iam.Member{bound}
	}
	if bound.Kind() != iam.Group {
		return nil
	}
	key := tree.GroupName{Organization: organization, Member: bound}
	if sets, known := v.unknownSets[key]; known {
		return sets
	}
	seen := map[iam.Member]bool{bound: true}
	for queue := []iam.Member{bound}; len(queue) > 0; queue = queue[1:] {
		group := cmp.Or(v.Group(tree.GroupName{Organization: organization, Member: queue[0]}), &tree.Group{Partial: true})
		if group.Partial {
			sets = append(sets, queue[0])
		}
		for _, member := range group.Members {
			if member.Kind() == iam.Group && !seen[member] {
				seen[member], queue = true, append(queue, member)
			}
		}
	}
	if v.unknownSets == nil {
		v.unknownSets = map[tree.GroupName][]iam.Member{}
	}
	v.unknownSets[key] = sets
	return sets
}
