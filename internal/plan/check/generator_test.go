package check_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/plan/check"
)

const (
	ann, bob, admin = enginetest.Ann, enginetest.Bob, enginetest.Admin
	team            = iam.Member("group:team@example.com")
)

// hierarchy is the store that generated plans change: A with C and a project in it, B, and a chain of eight.
type hierarchy struct {
	*enginetest.World
	folders []tree.Name
	project tree.Name
	role    iam.RoleName
	// grants are those that a plan may have in its state.
	grants []rules.PlacedGrant
}

func newHierarchy(t *testing.T) *hierarchy {
	h := &hierarchy{World: enginetest.New(t, pgtest.SQLite(t))}
	a, b, deep := h.Folder(h.Org, "AAA"), h.Folder(h.Org, "BBB"), h.Org
	for range 8 {
		deep = h.Folder(deep, "Deep")
	}
	h.folders, h.role = []tree.Name{a, b, h.Folder(a, "CCC"), deep}, h.Org.Role("maker")
	h.project = h.Must(rules.CreateProject{ID: "first-project", Parent: a}).Name
	h.Must(rules.PutRole{Parent: h.Org, ID: "maker", Role: roleWith(iam.FoldersCreate, iam.FoldersGet), New: true})
	h.Must(rules.PutGroup{Group: tree.Group{GroupName: tree.GroupName{Organization: h.Org, Member: team}, Members: []iam.Member{bob}}, New: true})
	h.grants = []rules.PlacedGrant{
		grant(a, iam.FolderAdmin, ann), grant(b, h.role, ann), grant(h.Org, iam.FolderEditor, team), grant(b, iam.FolderIamAdmin, bob),
	}
	for _, g := range h.grants {
		h.Must(enginetest.Granting(g.Resource, g.Role, g.Member))
	}
	h.grants = append(h.grants, grant(h.Org, iam.OrganizationAdmin, admin), grant(h.Org, iam.FolderAdmin, admin))
	return h
}

func grant(on tree.Name, role iam.RoleName, member iam.Member) rules.PlacedGrant {
	return rules.PlacedGrant{Resource: on, Grant: iam.Grant{Role: role, Member: member}}
}

func roleWith(permissions ...iam.Permission) iam.Role {
	return iam.Role{Title: "Maker", Stage: iam.StageGA, Permissions: iam.NewPermissionSet(permissions...)}
}

// generated is a small plan whose changes are drawn from few choices, so that they often bear on one another.
type generated struct {
	*rand.Rand
	*hierarchy
	google    bool
	resources []*check.Resource
	steps     []*check.Step
	edges     [][2]check.Vertex
	// makers are the steps that create nodes, and taken the existing objects that a resource has already.
	makers map[tree.Name]*check.Step
	made   []tree.Name
	taken  map[string]bool
}

func oneOf[T any](g *generated, choices ...T) T { return choices[g.IntN(len(choices))] }

func generate(h *hierarchy, seed uint64, principals ...iam.Member) *generated {
	const mostCalls = 7
	g := &generated{Rand: rand.New(rand.NewPCG(seed, 0)), hierarchy: h, makers: map[tree.Name]*check.Step{}, taken: map[string]bool{}}
	g.google = g.IntN(2) == 0
	for calls, wanted := 0, 3+g.IntN(mostCalls-3); calls < wanted; {
		principal := oneOf(g, principals...)
		r := &check.Resource{Address: check.Address(fmt.Sprint("r", len(g.resources))), Actions: []check.Action{"change"}, Google: g.google, Principal: principal, Alias: plan.Alias(principal)}
		r.Block = r.Address
		if oneOf(g, g.createNode, g.createNode, g.changeNode, g.changeNode, g.setPolicy, g.setPolicy, g.setPolicy, g.revoke, g.revoke, g.changeRoleOrGroup)(r); r.Apply != nil || r.Destroy != nil {
			g.resources = append(g.resources, r)
			calls += len(cmp.Or(r.Apply, r.Destroy).Calls)
		}
	}
	for i, then := range g.steps {
		for _, first := range g.steps[:i] {
			if g.IntN(5) == 0 {
				g.edges = append(g.edges, [2]check.Vertex{first.Vertex, then.Vertex})
			}
		}
	}
	return g
}

func (g *generated) plan() *check.Plan {
	p := &check.Plan{Resources: g.resources, Order: &check.Order{}}
	for range g.steps {
		p.Order.Add()
	}
	for _, edge := range g.edges {
		p.Order.Connect(edge[0], edge[1])
	}
	return p
}

// step waits for the steps that create the nodes that it refers to, and on Google reads back with a permission, if given.
func (g *generated) step(change rules.Change, on tree.Name, readBack rules.Need) *check.Step {
	step := &check.Step{Vertex: check.Vertex(len(g.steps)), Calls: []check.Call{{Change: change}}}
	if g.google && readBack.Permission != "" && g.IntN(2) == 0 {
		step.Calls = append(step.Calls, check.Call{Uses: []rules.Use{{Need: readBack}}})
	}
	// A project can be named without being referred to.
	if maker := g.makers[on]; maker != nil && (on.Kind() == tree.Folder || g.IntN(2) == 0) {
		g.edges = append(g.edges, [2]check.Vertex{maker.Vertex, step.Vertex})
	}
	g.steps = append(g.steps, step)
	return step
}

func (g *generated) take(object string) bool {
	defer func() { g.taken[object] = true }()
	return !g.taken[object]
}

func (g *generated) parent() tree.Name {
	folders := slices.DeleteFunc(slices.Clone(g.made), func(name tree.Name) bool { return name.Kind() != tree.Folder })
	return oneOf(g, slices.Concat(g.folders, g.folders[:2], folders, folders, []tree.Name{g.Org})...)
}

func (g *generated) createNode(r *check.Resource) {
	number, parent := tree.Number(fmt.Sprint(1000+len(g.steps))), g.parent()
	var change rules.Change = rules.CreateFolder{Parent: parent, DisplayName: oneOf(g, "AAA", "CCC", "New", "Other"), Number: number}
	if r.Subject = tree.Folder.Name(string(number)); g.IntN(4) == 0 && g.take("the new project") {
		change, r.Subject = rules.CreateProject{ID: "second-project", Parent: parent, Number: number}, "projects/second-project"
	}
	r.Kind = r.Subject.Kind()
	r.Apply = g.step(change, parent, rules.Need{Permission: r.Kind.Permission("get"), Resource: r.Subject})
	g.makers[r.Subject], g.made = r.Apply, append(g.made, r.Subject)
}

func (g *generated) changeNode(r *check.Resource) {
	r.Subject = oneOf(g, append(slices.Clone(g.folders), g.project)...)
	if r.Kind = r.Subject.Kind(); !g.take(string(r.Subject)) {
		return
	}
	switch parent, way := g.parent(), g.IntN(4); {
	case way == 0:
		r.Destroy = g.step(rules.DeleteNode{Name: r.Subject}, "", rules.Need{})
	case r.Kind == tree.Project:
		r.Apply = g.step(rules.UpdateProject{Name: r.Subject, Parent: &parent}, parent, rules.Need{Permission: iam.ProjectsGet, Resource: r.Subject})
	case way == 1:
		r.Apply = g.step(rules.UpdateFolder{Name: r.Subject, DisplayName: new(oneOf(g, "AAA", "BBB", "New"))}, "", rules.Need{})
	default:
		r.Apply = g.step(rules.UpdateFolder{Name: r.Subject, Parent: &parent}, parent, rules.Need{})
	}
}

func (g *generated) setPolicy(r *check.Resource) {
	wanted := oneOf(g, g.grants...)
	if g.IntN(3) > 0 {
		wanted = grant(oneOf(g, append(slices.Clone(g.made), g.parent(), g.Org)...),
			oneOf(g, iam.FolderAdmin, iam.FolderEditor, iam.ProjectCreator, iam.OrganizationAdmin, g.role), oneOf(g, ann, bob, team))
	} else if g.IntN(2) == 0 {
		wanted.Member = oneOf(g, ann, bob)
	}
	r.Subject, r.Kind = wanted.Resource, wanted.Resource.Kind()
	r.Declares = enginetest.Part(oneOf(g, rules.OneMember, rules.OneMember, rules.OneMember, rules.OneBinding, rules.OneBinding, rules.WholePolicy), wanted.Role, wanted.Member)
	r.Apply = g.step(rules.ChangePolicy{Target: r.Subject, Next: r.Declares}, r.Subject, rules.Need{Permission: r.Kind.Permission("getIamPolicy"), Resource: r.Subject})
}

func (g *generated) revoke(r *check.Resource) {
	if had := oneOf(g, g.grants...); g.take(fmt.Sprint(had)) {
		r.Subject, r.Kind = had.Resource, had.Resource.Kind()
		r.Destroy = g.step(rules.ChangePolicy{Target: r.Subject, Prior: enginetest.Part(oneOf(g, rules.OneMember, rules.OneBinding), had.Role, had.Member)}, "", rules.Need{})
	}
}

func (g *generated) changeRoleOrGroup(r *check.Resource) {
	r.Subject, r.Kind = g.Org, tree.Organization
	group := tree.GroupName{Organization: g.Org, Member: team}
	switch way := g.IntN(4); {
	case way == 0 && g.take("the role"):
		r.Destroy = g.step(rules.DeleteRole{Name: g.role}, "", rules.Need{})
	case way == 1 && g.take("the role"):
		r.Apply = g.step(rules.PutRole{Parent: g.Org, ID: "maker", Role: roleWith(oneOf(g, iam.FoldersMove, iam.FoldersSetIamPolicy))}, "", rules.Need{})
	case way == 2 && !g.google && g.take("the group"):
		r.Destroy = g.step(rules.DeleteGroup{Name: group}, "", rules.Need{})
	case way == 3 && !g.google && g.take("the group"):
		r.Apply = g.step(rules.PutGroup{Group: tree.Group{GroupName: group, Members: []iam.Member{ann}}}, "", rules.Need{})
	}
}

func (g *generated) String() string {
	var text strings.Builder
	for _, r := range g.resources {
		step := cmp.Or(r.Apply, r.Destroy)
		calls, _ := json.Marshal(step.Calls)
		fmt.Fprintf(&text, "%s, step %d, by %s: %T %s\n", r.Address, step.Vertex, r.Principal, step.Calls[0].Change, calls)
	}
	return fmt.Sprintf("%sedges %v, Google %t, folders %v", &text, g.edges, g.google, g.folders)
}

func judge(t *testing.T, v *access.View, p *check.Plan) *check.Report {
	t.Helper()
	report, err := check.Judge(t.Context(), v, p, check.Options{StoreID: "the store"})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func (g *generated) revokes(held rules.PlacedGrant) bool {
	return slices.ContainsFunc(g.steps, func(step *check.Step) bool {
		change, ok := step.Calls[0].Change.(rules.ChangePolicy)
		return ok && change.Target == held.Resource && change.Part().Owns(held.Grant)
	})
}
