//go:build unix

package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/tree"
)

const (
	organization tree.Name  = "organizations/1"
	admin        iam.Member = "user:admin@example.com"
)

type grant struct {
	on     tree.Name
	role   iam.RoleName
	member iam.Member
}

// workload is a seeded hierarchy, in a form that every contender can be built from.
type workload struct {
	random            *rand.Rand
	folders, projects []tree.Name
	parents           map[tree.Name]tree.Name
	users, groups     []iam.Member
	groupsOf          map[iam.Member][]iam.Member
	roleNames         []iam.RoleName
	roles             map[iam.RoleName][]iam.Permission
	permissions       []iam.Permission
	grants            []grant
}

func oneOf[T any](w *workload, values []T) T { return values[w.random.IntN(len(values))] }

// newWorkload has 1,000 folders up to 10 deep, 10,000 projects, and 2,000
// users in 200 groups, all times scale.
func newWorkload(scale float64) *workload {
	scaled := func(count int) int { return max(1, int(float64(count)*scale)) }
	w := &workload{
		random: rand.New(rand.NewPCG(1, 1)), parents: map[tree.Name]tree.Name{},
		groupsOf: map[iam.Member][]iam.Member{}, roles: map[iam.RoleName][]iam.Permission{},
	}
	depths, open := map[tree.Name]int{}, []tree.Name{organization}
	for i := range scaled(1000) {
		name, parent := tree.Name(fmt.Sprint("folders/", 100_000_000_000+i)), oneOf(w, open)
		w.folders, w.parents[name], depths[name] = append(w.folders, name), parent, depths[parent]+1
		if depths[name] < tree.MaxFolderDepth {
			open = append(open, name)
		}
	}
	for i := range scaled(10_000) {
		w.addProject(i, oneOf(w, w.folders))
	}
	for i := range scaled(200) {
		w.groups = append(w.groups, iam.Member(fmt.Sprintf("group:team%d@example.com", i)))
	}
	for i := range scaled(2000) {
		user := iam.Member(fmt.Sprintf("user:person%d@example.com", i))
		w.users = append(w.users, user)
		for range 1 + w.random.IntN(3) {
			w.groupsOf[user] = append(w.groupsOf[user], oneOf(w, w.groups))
		}
	}
	for i := range 100 {
		w.permissions = append(w.permissions, iam.Permission(fmt.Sprintf("service%d.things.verb%d", i/10, i%10)))
	}
	for i := range 20 {
		role := iam.RoleName(fmt.Sprint("roles/bench.role", i))
		w.roleNames = append(w.roleNames, role)
		for _, p := range w.random.Perm(len(w.permissions))[:15] {
			w.roles[role] = append(w.roles[role], w.permissions[p])
		}
	}
	return w
}

func (w *workload) addProject(i int, parent tree.Name) {
	name := tree.Name(fmt.Sprint("projects/project-", i))
	w.projects, w.parents[name] = append(w.projects, name), parent
}

// grantOn makes distinct grants on the nodes, half to groups and half to users.
func (w *workload) grantOn(nodes []tree.Name, count int) *workload {
	for made := map[grant]bool{}; len(made) < count; {
		if g := (grant{oneOf(w, nodes), oneOf(w, w.roleNames), oneOf(w, oneOf(w, [][]iam.Member{w.users, w.groups}))}); !made[g] {
			made[g], w.grants = true, append(w.grants, g)
		}
	}
	return w
}

func (w *workload) lineage(name tree.Name) (names []tree.Name) {
	for ; name != ""; name = w.parents[name] {
		names = append(names, name)
	}
	return names
}

func writeAsset(out io.Writer, name tree.Name, content string, arguments ...any) {
	kind := string(name.Kind())
	_, _ = fmt.Fprintf(out, `{"name":"//cloudresourcemanager.googleapis.com/%s","asset_type":"cloudresourcemanager.googleapis.com/%s",%s}`+"\n",
		name, strings.ToUpper(kind[:1])+kind[1:], fmt.Sprintf(content, arguments...))
}

func writeRole(out io.Writer, name iam.RoleName, permissions []iam.Permission) {
	_, _ = fmt.Fprintf(out, `{"name":%q,"stage":"GA","includedPermissions":["%s"]}`+"\n", name, strings.Join(iam.Strings(permissions), `","`))
}

// export writes the workload as Google would. After each project it calls between, if that is not nil.
func (w *workload) export(out io.Writer, between func(project int)) {
	bindings := map[tree.Name][]string{}
	for _, g := range append(w.grants, grant{organization, iam.Owner, admin}, grant{organization, iam.OrganizationAdmin, admin},
		grant{organization, iam.FolderAdmin, admin}, grant{organization, iam.ProjectCreator, admin}) {
		bindings[g.on] = append(bindings[g.on], fmt.Sprintf(`{"role":%q,"members":[%q]}`, g.role, g.member))
	}
	node := func(name, exported tree.Name, data string, arguments ...any) {
		writeAsset(out, exported, `"resource":{"data":{%s}}`, fmt.Sprintf(data, arguments...))
		if len(bindings[name]) > 0 {
			writeAsset(out, exported, `"iam_policy":{"bindings":[%s]}`, strings.Join(bindings[name], ","))
		}
	}
	node(organization, organization, `"displayName":"example.com"`)
	for i, name := range w.folders {
		node(name, name, `"displayName":"Folder %d","parent":%q`, i, w.parents[name])
	}
	for i, name := range w.projects {
		node(name, tree.Name(fmt.Sprint("projects/", 200_000_000_000+i)), `"projectId":%q,"name":"Project %d","labels":{"env":"prod"},"parent":%q`, name.ID(), i, w.parents[name])
		if between != nil {
			between(i)
		}
	}
	for _, name := range w.roleNames {
		writeRole(out, name, w.roles[name])
	}
}

// writeCatalogue writes roles to the measure of Google's: 2,387 of them, 13,715
// permissions, about 164,000 pairs, and an Owner that holds nearly all.
func writeCatalogue(out io.Writer) {
	var all []iam.Permission
	for i := range 13_715 {
		all = append(all, iam.Permission(fmt.Sprintf("someservice%d.someResources%d.verb%d", i/50, i/5%10, i%5)))
	}
	sizes := map[iam.RoleName]int{iam.Owner: 13_550, iam.Editor: 11_970, iam.Viewer: 6060}
	for _, name := range iam.BuiltinNames() {
		writeRole(out, name, append(all[:sizes[name]:sizes[name]], iam.Builtin(name).Permissions...))
	}
	for i := range 2387 - len(iam.BuiltinNames()) {
		writeRole(out, iam.RoleName(fmt.Sprintf("roles/someservice%d.role%d", i/9, i%9)), all[i*5:i*5+56])
	}
}

// loadStore loads what write exports, and returns an engine on it.
func loadStore(ctx context.Context, location string, write func(io.Writer)) (*backend.Engine, error) {
	reader, writer := io.Pipe()
	go func() {
		buffered := bufio.NewWriter(writer)
		write(buffered)
		_ = writer.CloseWithError(buffered.Flush())
	}()
	var found inventory.Inventory
	if err := found.Read(ctx, "workload", reader); err != nil {
		return nil, err
	}
	engine, err := backend.Open(location, time.Now)
	if err == nil {
		_, err = engine.Load(ctx, &found, inventory.Options{})
	}
	return engine, err
}
