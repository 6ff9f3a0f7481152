package walk

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/plan"
)

const (
	caller iam.Member = "user:ci@example.com"
	team   iam.Member = "group:team@example.com"
	org    tree.Name  = "organizations/1"
)

// memory is an engine whose store is a list of writes, which makes a copy cheap.
type memory struct{ writes []*store.Writes }

func (m *memory) copy() *memory { return &memory{slices.Clip(m.writes)} }

func (m *memory) view() *access.View {
	return access.NewView(usedNumbers{&store.Overlay{}}.holding(m.writes), time.Time{})
}

// usedNumbers is an overlay that stands for a whole store, and so counts its own numbers as used.
type usedNumbers struct{ *store.Overlay }

func (u usedNumbers) holding(writes []*store.Writes) store.Reader {
	u.Base = store.Empty()
	for _, w := range writes {
		u.Put(w)
	}
	return u
}

func (u usedNumbers) NumberUsed(number tree.Number) (bool, error) {
	node, err := u.Node(tree.Folder.Name(string(number)))
	return node != nil, err
}

func (m *memory) Read(_ context.Context, fn func(*access.View) error) error { return fn(m.view()) }

func (m *memory) Apply(_ context.Context, principal iam.Member, change rules.Change) (backend.Outcome, error) {
	result := rules.Caller{View: m.view(), Principal: principal}.Judge(change)
	if len(result.Refusals) > 0 {
		return backend.Outcome{}, result.Refusals
	}
	m.writes = append(m.writes, &result.Writes)
	return backend.Outcome{Node: result.Node, Partial: result.Kept != nil}, nil
}

// scenario is a store, and a plan for it whose steps do not depend on each other.
type scenario struct {
	*rand.Rand
	store   *memory
	folders []tree.Name
	targets []tree.Name
	steps   []plan.Step
}

func pick[T any](s *scenario, choices ...T) T { return choices[s.IntN(len(choices))] }

func (s *scenario) chance(p float64) bool { return s.Float64() < p }

func (s *scenario) setUp(change rules.Change) *tree.Node {
	outcome, _ := s.store.Apply(context.Background(), rules.Operator, change)
	return outcome.Node
}

func (s *scenario) somePart(target tree.Name) *rules.PolicyPart {
	roles := map[tree.Kind][]iam.RoleName{
		tree.Organization: {iam.OrganizationAdmin, iam.OrganizationAdmin, iam.FolderAdmin},
		tree.Folder:       {iam.FolderAdmin, iam.FolderAdmin, iam.FolderIamAdmin, org.Role("keeper")},
		tree.Project:      {iam.Owner, iam.ProjectIamAdmin},
	}[target.Kind()]
	binding := iam.Binding{BindingKey: iam.BindingKey{Role: pick(s, roles...)}, Members: []iam.Member{pick(s, caller, caller, caller, team, enginetest.Ann)}}
	return s.holding(binding)
}

// holding puts a binding's grants into a resource of any kind.
func (s *scenario) holding(binding iam.Binding) *rules.PolicyPart {
	extent := pick(s, rules.OneMember, rules.OneMember, rules.OneBinding, rules.OneBinding, rules.WholePolicy)
	if binding.Members = slices.Clone(binding.Members); extent == rules.OneMember {
		binding.Members = []iam.Member{pick(s, binding.Members...)}
	} else if s.chance(0.3) {
		binding.Members = iam.SortedSet(append(binding.Members, enginetest.Bob))
	}
	return &rules.PolicyPart{Extent: extent, Bindings: []iam.Binding{binding}}
}

func (s *scenario) add(action plan.Action, change rules.Change) {
	s.steps = append(s.steps, plan.Step{Action: action, Change: change, Instance: plan.Instance(fmt.Sprint("instance ", len(s.steps)))})
}

func newScenario(seed uint64) *scenario {
	s := &scenario{Rand: rand.New(rand.NewPCG(seed, 0)), store: &memory{}}
	none := []iam.RoleName{}
	_, _ = s.store.Apply(context.Background(), pick(s, caller, enginetest.Admin, enginetest.Admin), rules.CreateOrganization{Domain: "example.com", Name: org})
	upper := s.setUp(rules.CreateFolder{Parent: org, DisplayName: "Upper", CreatorRoles: none}).Name
	project := s.setUp(rules.CreateProject{Parent: org, ID: "shop-prod", CreatorRoles: none}).Name
	s.folders = []tree.Name{upper}
	for _, name := range []string{"One", "Two"} {
		s.folders = append(s.folders, s.setUp(rules.CreateFolder{Parent: pick(s, org, org, upper), DisplayName: name, CreatorRoles: none}).Name)
	}
	group := rules.PutGroup{New: true, Group: tree.Group{GroupName: tree.GroupName{Organization: org, Member: team}, Members: []iam.Member{caller}}}
	role := rules.PutRole{New: true, Parent: org, ID: "keeper", Role: *iam.Builtin(iam.FolderAdmin)}
	s.setUp(group)
	s.setUp(role)
	for _, above := range []iam.RoleName{iam.FolderAdmin, iam.OrganizationAdmin, iam.OrganizationRoleAdmin} {
		if s.chance(0.4) {
			s.setUp(enginetest.Granting(org, above, caller))
		}
	}
	focus := pick(s, org, upper, upper, project)
	s.targets = []tree.Name{focus, focus, focus, org, upper, project}

	s.planGrants()
	if s.chance(0.5) {
		s.planFolders()
	}
	if s.chance(0.08) {
		s.add(plan.Destroy, pick[rules.Change](s, rules.DeleteGroup{Name: group.Group.GroupName}, rules.DeleteRole{Name: org.Role(role.ID)}))
	}
	if s.chance(0.3) {
		s.add(plan.Keep, pick[rules.Change](s, rules.UpdateProject{Name: project}, rules.KeepNode{Name: org}))
	}
	return s
}

// planGrants applies some IAM resources, and then keeps, edits, removes or hands over each.
func (s *scenario) planGrants() {
	var applied []rules.ChangePolicy
	for range 1 + s.IntN(2) {
		target := pick(s, s.targets...)
		change := rules.ChangePolicy{Target: target, Next: s.somePart(target)}
		if !slices.ContainsFunc(applied, func(other rules.ChangePolicy) bool { return compete(change, other) }) && s.setUp(change) != nil {
			applied = append(applied, change)
		}
	}
	for _, old := range applied {
		edited := &rules.PolicyPart{Extent: old.Next.Extent, Bindings: []iam.Binding{{BindingKey: old.Next.Bindings[0].BindingKey, Members: []iam.Member{pick(s, caller, enginetest.Ann)}}}}
		switch kind := s.IntN(6); {
		case kind == 0:
			s.add(plan.Keep, rules.ChangePolicy{Target: old.Target, Prior: old.Next, Next: old.Next})
		case kind == 1 && edited.Extent != rules.OneMember && !slices.Equal(edited.Bindings[0].Members, old.Next.Bindings[0].Members):
			s.add(plan.Update, rules.ChangePolicy{Target: old.Target, Prior: old.Next, Next: edited})
		default:
			s.add(plan.Destroy, rules.ChangePolicy{Target: old.Target, Prior: old.Next})
			if kind > 2 {
				s.add(plan.Create, rules.ChangePolicy{Target: old.Target, Next: pick(s, old.Next, s.holding(old.Next.Bindings[0]), s.holding(old.Next.Bindings[0]))})
			}
		}
	}
	if target := pick(s, s.targets...); s.chance(0.3) {
		s.add(plan.Create, rules.ChangePolicy{Target: target, Next: s.somePart(target)})
	}
}

// planFolders gives every folder a step, as the plan cannot know of a child that it does not manage.
func (s *scenario) planFolders() {
	for _, folder := range s.folders {
		switch s.IntN(8) {
		case 0, 1:
			s.add(plan.Destroy, rules.DeleteNode{Name: folder})
		case 2:
			s.add(plan.Update, rules.UpdateFolder{Name: folder, DisplayName: new(pick(s, "One", "Two", "Three"))})
		case 3:
			s.add(plan.Update, rules.UpdateFolder{Name: folder, Parent: new(pick(s, org, s.folders[0]))})
		default:
			s.add(plan.Keep, rules.UpdateFolder{Name: folder})
		}
	}
	if s.chance(0.4) {
		s.add(plan.Create, rules.CreateFolder{Parent: pick(s, org, s.folders[0]), DisplayName: pick(s, "One", "Three", "Four")})
	}
}

// compete reports whether two resources would undo each other, or own the same binding.
func compete(a, b rules.ChangePolicy) bool {
	if a.Target != b.Target || a.Next == nil || b.Next == nil {
		return false
	}
	if a.Next.Extent == rules.OneMember {
		a, b = b, a
	}
	switch first, second := a.Next.Bindings[0], b.Next.Bindings[0]; {
	case a.Next.Extent == rules.WholePolicy || b.Next.Extent == rules.WholePolicy:
		return true
	case first.Role != second.Role || a.Next.Extent == rules.OneMember:
		return false
	default:
		return b.Next.Extent == rules.OneBinding || !slices.Contains(first.Members, second.Members[0])
	}
}

func (s *scenario) String() (text string) {
	view := s.store.view()
	view.Descend(view.Record(org), func(node *tree.Node) bool {
		text += fmt.Sprintf("%s %q in %s: %v\n", node.Name, node.DisplayName, node.Parent, view.Policy(node.Name).Grants())
		return true
	})
	for i, step := range s.steps {
		encoded, _ := json.Marshal(step.Change)
		text += fmt.Sprintf("%d: %s %T %s\n", i, []string{"create", "update", "keep", "destroy"}[step.Action], step.Change, encoded)
	}
	return text
}
