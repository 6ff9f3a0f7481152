//go:build unix

package main

import (
	"fmt"
	"iter"
	"slices"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	defaultrolemanager "github.com/casbin/casbin/v2/rbac/default-role-manager"
	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/ast"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// checker answers whether a user holds a permission on a node.
type checker func(iam.Member, iam.Permission, tree.Name) bool

// naiveWalk climbs the ancestors through plain maps.
func naiveWalk(w *workload) checker {
	grants, roles := map[tree.Name]map[iam.Member][]iam.RoleName{}, map[iam.RoleName]map[iam.Permission]bool{}
	for _, g := range w.grants {
		if grants[g.on] == nil {
			grants[g.on] = map[iam.Member][]iam.RoleName{}
		}
		grants[g.on][g.member] = append(grants[g.on][g.member], g.role)
	}
	for role, permissions := range w.roles {
		roles[role] = map[iam.Permission]bool{}
		for _, permission := range permissions {
			roles[role][permission] = true
		}
	}
	return func(user iam.Member, permission iam.Permission, name tree.Name) bool {
		gives := func(role iam.RoleName) bool { return roles[role][permission] }
		for groups := w.groupsOf[user]; name != ""; name = w.parents[name] {
			here := grants[name]
			if slices.ContainsFunc(here[user], gives) {
				return true
			}
			for _, group := range groups {
				if slices.ContainsFunc(here[group], gives) {
					return true
				}
			}
		}
		return false
	}
}

type cedarPolicy struct {
	id     cedar.PolicyID
	policy *cedar.Policy
}

// cedarAncestors offers only the policies of a node and its ancestors.
type cedarAncestors struct {
	policies map[tree.Name][]cedarPolicy
	parents  map[tree.Name]tree.Name
	from     tree.Name
}

func (c *cedarAncestors) All() iter.Seq2[cedar.PolicyID, *cedar.Policy] {
	return func(yield func(cedar.PolicyID, *cedar.Policy) bool) {
		for name := c.from; name != ""; name = c.parents[name] {
			for _, p := range c.policies[name] {
				if !yield(p.id, p.policy) {
					return
				}
			}
		}
	}
}

// cedarGo has a policy for each grant. They are preselected by ancestor, so none needs to test the resource.
func cedarGo(w *workload) checker {
	entities, selected := cedar.EntityMap{}, &cedarAncestors{policies: map[tree.Name][]cedarPolicy{}, parents: w.parents}
	uid := func(kind cedar.EntityType, id string) cedar.EntityUID {
		return cedar.NewEntityUID(kind, cedar.String(id))
	}
	parents := map[cedar.EntityUID][]cedar.EntityUID{}
	for user, groups := range w.groupsOf {
		for _, group := range groups {
			parents[uid("Member", string(user))] = append(parents[uid("Member", string(user))], uid("Member", string(group)))
		}
	}
	for role, permissions := range w.roles {
		for _, permission := range permissions {
			parents[uid("Action", string(permission))] = append(parents[uid("Action", string(permission))], uid("Action", string(role)))
		}
	}
	for child, above := range parents {
		entities[child] = cedar.Entity{UID: child, Parents: cedar.NewEntityUIDSet(above...)}
	}
	for i, g := range w.grants {
		permit := ast.Permit().PrincipalEq(uid("Member", string(g.member)))
		if g.member.Kind() == iam.Group {
			permit = ast.Permit().PrincipalIn(uid("Member", string(g.member)))
		}
		policy := cedar.NewPolicyFromAST(permit.ActionIn(uid("Action", string(g.role))))
		selected.policies[g.on] = append(selected.policies[g.on], cedarPolicy{cedar.PolicyID(fmt.Sprint(i)), policy})
	}
	return func(user iam.Member, permission iam.Permission, name tree.Name) bool {
		selected.from = name
		decision, _ := cedar.Authorize(selected, entities, cedar.Request{
			Principal: uid("Member", string(user)), Action: uid("Action", string(permission)), Resource: uid("Node", string(name)),
		})
		return decision == cedar.Allow
	}
}

// casbinRBAC keeps the grants as role links with the node as their domain, and asks once for each ancestor.
func casbinRBAC(w *workload) (checker, error) {
	m, err := model.NewModelFromString(`
		[request_definition]
		r = sub, dom, act
		[policy_definition]
		p = role, act
		[role_definition]
		g = _, _, _
		[policy_effect]
		e = some(where (p.eft == allow))
		[matchers]
		m = r.act == p.act && g(r.sub, p.role, r.dom)`)
	if err != nil {
		return nil, err
	}
	// An enforcer for each permission holds only the few rules about it. All share one set of links.
	links, enforcers := defaultrolemanager.NewRoleManager(tree.MaxFolderDepth+2), map[iam.Permission]*casbin.Enforcer{}
	for _, g := range w.grants {
		if err := links.AddLink(string(g.member), string(g.role), string(g.on)); err != nil {
			return nil, err
		}
	}
	granted := map[tree.Name]bool{}
	for _, g := range w.grants {
		granted[g.on] = true
	}
	for role, permissions := range w.roles {
		for _, permission := range permissions {
			if enforcers[permission] == nil {
				if enforcers[permission], err = casbin.NewEnforcer(m.Copy()); err != nil {
					return nil, err
				}
				enforcers[permission].GetModel()["g"]["g"].RM = links
			}
			if _, err := enforcers[permission].AddPolicy(string(role), string(permission)); err != nil {
				return nil, err
			}
		}
	}
	return func(user iam.Member, permission iam.Permission, name tree.Name) bool {
		for enforcer := enforcers[permission]; enforcer != nil && name != ""; name = w.parents[name] {
			for i := -1; granted[name] && i < len(w.groupsOf[user]); i++ {
				member := user
				if i >= 0 {
					member = w.groupsOf[user][i]
				}
				if allowed, _ := enforcer.Enforce(string(member), string(name), string(permission)); allowed {
					return true
				}
			}
		}
		return false
	}, nil
}
