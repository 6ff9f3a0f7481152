package backend_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/plan"
)

var (
	modelPrincipals  = []string{"user:ann@example.com", "user:bob@other.example", "serviceAccount:ci@example.com"}
	modelGroups      = []string{"group:a@example.com", "group:b@example.com", "group:c@example.com"}
	modelMembers     = slices.Concat(modelPrincipals, modelPrincipals, modelGroups, []string{"domain:example.com", "allUsers"})
	modelPermissions = slices.Compact(slices.Sorted(strings.FieldsSeq(strings.Join(slices.Collect(maps.Values(naiveRoles)), " "))))
	modelExpressions = map[string]string{
		untilDay20:  "request.time < timestamp('2030-01-21T00:00:00Z')",
		viewersOnly: "api.getAttribute('iam.googleapis.com/modifiedGrantsByRole', []).hasOnly(['roles/viewer', 'roles/resourcemanager.folderViewer'])",
		onProjects:  "resource.type == 'cloudresourcemanager.googleapis.com/Project'",
		tagged:      "resource.matchTag('1/env', 'dev')",
	}
)

func fullPermission(short string) iam.Permission {
	service := map[string]string{"policy": "orgpolicy.", "roles": "iam."}[strings.Split(short, ".")[0]]
	if service == "" {
		service = "resourcemanager."
	}
	return iam.Permission(service + short)
}

func fullRole(short string) iam.RoleName {
	for _, name := range iam.BuiltinNames() {
		if strings.HasSuffix(string(name), "."+short) || name.ID() == short {
			return name
		}
	}
	return iam.RoleName(short)
}

func convert[To, From any](values []From, with func(From) To) []To {
	converted := []To{}
	for _, value := range values {
		converted = append(converted, with(value))
	}
	return converted
}

func toMember(text string) iam.Member { return iam.Member(text) }

// machine puts random operations to the engine and to the naive model.
type machine struct {
	engine *backend.Engine
	model  *naive
	// names are all the nodes that there have ever been, oldest first.
	names    []string
	accepted map[string]int
}

// pick favours the newest node of a kind, which makes deep trees.
func (m *machine) pick(t *rapid.T, kinds ...string) string {
	candidates := slices.DeleteFunc(slices.Clone(m.names), func(name string) bool { return !slices.Contains(kinds, kindOf(name)) })
	if len(candidates) == 0 {
		t.Skip("no such node")
	}
	slices.Reverse(candidates)
	return rapid.SampledFrom(candidates).Draw(t, "node")
}

// actor favours the first principal, who created the first organization.
func actor(t *rapid.T) string {
	return rapid.SampledFrom(append([]string{modelPrincipals[0], modelPrincipals[0]}, modelPrincipals...)).Draw(t, "actor")
}

// run compares the plan with the apply, and the apply with the model.
func (m *machine) run(t *rapid.T, who string, action plan.Action, change rules.Change, model func(created string) bool) {
	ctx := context.Background()
	m.model.now = m.model.now.Add(time.Second)
	var verdict plan.Verdict
	if err := m.engine.Read(ctx, func(stored *access.View) error {
		verdict = plan.New().Judge(stored, plan.Step{Action: action, Principal: iam.Member(who), Change: change})
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	outcome, err := m.engine.Apply(ctx, iam.Member(who), change)
	reasons := enginetest.Reasons(err)
	if err != nil && reasons == nil {
		t.Fatal(err)
	}
	if planned := enginetest.Reasons(verdict.Refusals); !slices.Equal(planned, reasons) && !slices.Equal(reasons, []rules.Reason{rules.NotEmpty}) {
		t.Fatalf("%s, %+v: the plan says %v and the apply %v", who, change, planned, reasons)
	}
	created := "refused/"
	if outcome.Node != nil {
		if created = string(outcome.Node.Name); action != plan.Destroy && (verdict.Node.Name != outcome.Node.Name || verdict.Node.Number != outcome.Node.Number) {
			t.Fatalf("%+v was planned as %+v and applied as %+v", change, verdict.Node, outcome.Node)
		}
		if !slices.Contains(m.names, created) {
			m.names = append(m.names, created)
		}
	}
	if allowed := model(created); allowed != (err == nil) {
		t.Fatalf("%s, %+v: the model says %v and the engine %v", who, change, allowed, err)
	}
	m.accepted[fmt.Sprintf("%T %v", change, err == nil)]++
}

func (m *machine) createOrganization(t *rapid.T, who, domain string) {
	m.run(t, who, plan.Create, rules.CreateOrganization{Domain: domain}, func(name string) bool { return m.model.createOrganization(who, domain, name) })
}

func choice(yes bool) rules.Choice { return map[bool]rules.Choice{true: rules.Yes}[yes] }

func (m *machine) createFolder(t *rapid.T, who, parent, display string, restore bool, roles ...string) {
	change := rules.CreateFolder{Parent: tree.Name(parent), DisplayName: display, Restore: choice(restore), CreatorRoles: convert(roles, fullRole)}
	m.run(t, who, plan.Create, change, func(name string) bool { return m.model.createFolder(who, parent, display, restore, roles, name) })
}

func (m *machine) binding(t *rapid.T) (rules.PolicyPart, []naiveGrant) {
	roles := slices.Concat(slices.Sorted(maps.Keys(m.model.roles)), []string{"organizationAdmin", "folderAdmin"}, slices.Sorted(maps.Keys(naiveRoles)))
	role := rapid.SampledFrom(roles).Draw(t, "role")
	when := rapid.SampledFrom([]string{always, always, always, always, viewersOnly, untilDay20, onProjects, tagged}).Draw(t, "when")
	members := rapid.SliceOfN(rapid.SampledFrom(modelMembers), 1, 3).Draw(t, "members")
	slot := iam.BindingKey{Role: fullRole(role), Condition: iam.Condition{Title: when, Expression: modelExpressions[when]}}
	return rules.PolicyPart{Bindings: []iam.Binding{{BindingKey: slot, Members: convert(members, toMember)}}},
		convert(members, func(member string) naiveGrant { return naiveGrant{role, member, when} })
}

func (m *machine) changePolicy(t *rapid.T, extent rules.Extent, destroy bool) {
	who, target := actor(t), m.pick(t, rapid.SampledFrom([]string{"organizations", "folders", "projects"}).Draw(t, "kind"))
	held, grants := m.binding(t)
	held.Extent = extent
	if extent == rules.OneMember {
		held.Bindings[0].Members, grants = held.Bindings[0].Members[:1], grants[:1]
	}
	first := grants[0]
	owns := func(g naiveGrant) bool {
		return extent == rules.WholePolicy || g == first || extent == rules.OneBinding && g.role == first.role && g.when == first.when
	}
	change, action := rules.ChangePolicy{Target: tree.Name(target), Next: &held}, plan.Create
	if destroy {
		change.Prior, change.Next, action, grants = &held, nil, plan.Destroy, nil
	}
	m.run(t, who, action, change, func(string) bool { return m.model.setGrants(who, target, owns, grants, destroy) })
}

func (m *machine) nodeActions() map[string]func(*rapid.T) {
	names := rapid.SampledFrom([]string{"One", "Two", "Three"})
	projectParent := func(t *rapid.T) string {
		if rapid.IntRange(0, 5).Draw(t, "no organization") == 5 {
			return ""
		}
		return m.pick(t, "organizations", "folders")
	}
	return map[string]func(*rapid.T){
		"organization": func(t *rapid.T) {
			m.createOrganization(t, actor(t), rapid.SampledFrom([]string{"example.com", "other.example"}).Draw(t, "domain"))
		},
		"folder": func(t *rapid.T) {
			roles := []string{"folderAdmin", "folderEditor"}[rapid.IntRange(0, 2).Draw(t, "narrowed"):]
			m.createFolder(t, actor(t), m.pick(t, "organizations", "folders"), names.Draw(t, "name"), rapid.Bool().Draw(t, "restore"), roles...)
		},
		"move or rename folder": func(t *rapid.T) {
			who, name, parent, display := actor(t), m.pick(t, "folders"), m.pick(t, "organizations", "folders"), names.Draw(t, "name")
			if node := m.model.nodes[name]; node != nil && rapid.Bool().Draw(t, "stay") {
				parent = node.parent
			}
			change := rules.UpdateFolder{Name: tree.Name(name), Parent: new(tree.Name(parent)), DisplayName: &display}
			m.run(t, who, plan.Update, change, func(string) bool { return m.model.updateFolder(who, name, parent, display) })
		},
		"project": func(t *rapid.T) {
			who, id, parent, restore := actor(t), fmt.Sprint("project-", rapid.IntRange(1, 5).Draw(t, "id")), projectParent(t), rapid.Bool().Draw(t, "restore")
			change := rules.CreateProject{ID: id, Parent: tree.Name(parent), Restore: choice(restore)}
			m.run(t, who, plan.Create, change, func(string) bool { return m.model.createProject(who, "projects/"+id, parent, restore) })
		},
		"move project": func(t *rapid.T) {
			who, name, parent := actor(t), m.pick(t, "projects"), projectParent(t)
			change := rules.UpdateProject{Name: tree.Name(name), Parent: new(tree.Name(parent))}
			m.run(t, who, plan.Update, change, func(string) bool { return m.model.moveProject(who, name, parent) })
		},
		"delete": func(t *rapid.T) {
			who, name := actor(t), m.pick(t, "organizations", "folders", "projects")
			m.run(t, who, plan.Destroy, rules.DeleteNode{Name: tree.Name(name)}, func(string) bool { return m.model.remove(who, name) })
		},
		"wait": func(t *rapid.T) {
			m.model.now = m.model.now.AddDate(0, 0, rapid.IntRange(0, 12).Draw(t, "days"))
			if err := m.engine.Purge(context.Background()); err != nil {
				t.Fatal(err)
			}
		},
	}
}

func (m *machine) accessActions() map[string]func(*rapid.T) {
	extents := rapid.SampledFrom([]rules.Extent{rules.OneMember, rules.OneBinding, rules.WholePolicy})
	return map[string]func(*rapid.T){
		"add member":  func(t *rapid.T) { m.changePolicy(t, rules.OneMember, false) },
		"set grants":  func(t *rapid.T) { m.changePolicy(t, extents.Draw(t, "extent"), false) },
		"drop grants": func(t *rapid.T) { m.changePolicy(t, extents.Draw(t, "extent"), true) },
		"group": func(t *rapid.T) {
			who, organization, group := actor(t), m.pick(t, "organizations"), rapid.SampledFrom(modelGroups).Draw(t, "group")
			name := tree.GroupName{Organization: tree.Name(organization), Member: iam.Member(group)}
			if rapid.IntRange(0, 4).Draw(t, "destroy") == 4 {
				m.run(t, who, plan.Destroy, rules.DeleteGroup{Name: name}, func(string) bool { return m.model.setGroup(who, organization, group, nil, true) })
				return
			}
			members := rapid.SliceOfN(rapid.SampledFrom(slices.Concat(modelPrincipals, modelGroups)), 0, 3).Draw(t, "members")
			_, exists := m.model.groups[[2]string{organization, group}]
			change := rules.PutGroup{Group: tree.Group{GroupName: name, Members: convert(members, toMember)}, New: !exists}
			m.run(t, who, plan.Update, change, func(string) bool { return m.model.setGroup(who, organization, group, members, false) })
		},
		"role": func(t *rapid.T) {
			who, parent, id := actor(t), m.pick(t, "organizations", "projects"), rapid.SampledFrom([]string{"first", "second"}).Draw(t, "id")
			name := parent + "/roles/" + id
			next := naiveRole{
				permissions: slices.Sorted(slices.Values(rapid.SliceOfNDistinct(rapid.SampledFrom(modelPermissions), 1, 12, rapid.ID).Draw(t, "permissions"))),
				disabled:    rapid.IntRange(0, 5).Draw(t, "disabled") == 5, deleted: rapid.IntRange(0, 4).Draw(t, "destroy") == 4,
			}
			if fitting := slices.DeleteFunc(slices.Clone(next.permissions), aboveProjects); kindOf(parent) == "projects" && len(fitting) > 1 {
				next.permissions = fitting
			}
			known, exists := m.model.roles[name]
			role := iam.Role{Title: "Role", Stage: map[bool]iam.Stage{false: iam.StageGA, true: iam.StageDisabled}[next.disabled], Permissions: iam.NewPermissionSet(convert(next.permissions, fullPermission)...)}
			action, change := plan.Update, rules.Change(rules.PutRole{Parent: tree.Name(parent), ID: id, Role: role, New: !exists || known.deleted})
			if next.deleted {
				action, change = plan.Destroy, rules.DeleteRole{Name: iam.RoleName(name)}
			}
			m.run(t, who, action, change, func(string) bool { return m.model.setRole(who, parent, name, next) })
		},
	}
}

// compare checks one principal's every permission on every node, by each way of asking.
func (m *machine) compare(t *rapid.T) {
	who := rapid.SampledFrom(modelPrincipals).Draw(t, "principal")
	if err := m.engine.Read(context.Background(), func(v *access.View) error {
		for _, name := range m.names {
			found, err := query.Get(rules.AsOperator(v), tree.Name(name))
			if (err == nil) != m.model.active(name) || err == nil && string(found.Parent) != m.model.nodes[name].parent {
				return fmt.Errorf("%s is %+v (%v) in the engine, and %+v in the model", name, found.Node, err, m.model.nodes[name]) //nolint:errorlint // It may be nil.
			}
			if err != nil {
				continue
			}
			explained, err := query.Explain(rules.AsOperator(v), query.Question{Principal: iam.Member(who), Resource: found.Name})
			if err != nil {
				return err
			}
			for _, short := range modelPermissions {
				want, permission := m.model.can(who, short, name), fullPermission(short)
				if v.Holds(iam.Member(who), permission, found.Name) != want || explained.Permissions.Has(permission) != want {
					return fmt.Errorf("%s holding %s on %s should be %v", who, permission, name, want)
				}
			}
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
}

func TestEngineAgreesWithNaiveModel(t *testing.T) {
	t.Parallel()
	accepted, stores := map[string]int{}, 0
	rapid.Check(t, func(rt *rapid.T) {
		m := &machine{accepted: accepted, model: &naive{now: enginetest.Epoch, nodes: map[string]*naiveNode{}, groups: map[[2]string][]string{}, roles: map[string]naiveRole{}}}
		var err error
		// Each kind of store has a conformance test of its own, so one kind will do here.
		if m.engine, err = backend.Open(pgtest.SQLite(t), func() time.Time { return m.model.now }); err != nil {
			rt.Fatal(err)
		}
		defer func() { _ = m.engine.Close() }()
		stores++
		m.createOrganization(rt, modelPrincipals[0], "example.com")
		for range rapid.SampledFrom([]int{0, 2, 9}).Draw(rt, "levels") {
			m.createFolder(rt, modelPrincipals[0], m.names[len(m.names)-1], "One", false)
		}
		actions := m.nodeActions()
		maps.Copy(actions, m.accessActions())
		actions[""] = m.compare
		rt.Repeat(actions)
	})
	t.Logf("%d sequences; operations by whether they were accepted: %v", stores, accepted)
	for _, change := range []string{"CreateFolder", "UpdateFolder", "CreateProject", "UpdateProject", "DeleteNode", "ChangePolicy", "PutGroup", "PutRole"} {
		if accepted["rules."+change+" true"] == 0 || accepted["rules."+change+" false"] == 0 {
			t.Errorf("%s was not seen both accepted and refused", change)
		}
	}
}

func TestBuiltinRolesAreExactlyAsDescribed(t *testing.T) {
	enginetest.Expect(t, "the number of built-in roles", len(iam.BuiltinNames()), len(naiveRoles))
	for short, permissions := range naiveRoles {
		want := iam.NewPermissionSet(convert(strings.Fields(permissions), fullPermission)...)
		enginetest.Expect(t, short, iam.Join(iam.Builtin(fullRole(short)).Permissions), iam.Join(want))
	}
}
