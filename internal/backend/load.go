package backend

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// LoadOptions are how an inventory is loaded.
type LoadOptions struct {
	// CompleteCatalog says that the predefined roles given are all that exist.
	CompleteCatalog bool
	// Progress, if not nil, is told how many of the nodes are stored.
	Progress func(done, total int)
}

// Tally counts what the files held of one kind, and how much of it changed the store.
type Tally struct {
	Total, New, Changed int
}

func (t *Tally) count(existed, changed bool) {
	t.Total++
	if !existed {
		t.New++
	} else if changed {
		t.Changed++
	}
}

// LoadReport is what a load did.
type LoadReport struct {
	Organizations, Folders, Projects, Policies, CustomRoles, PredefinedRoles Tally
	// Bindings counts those of the policies in the files.
	Bindings int
	Doubts   []inventory.Doubt
}

// Load stores an inventory in one transaction, as the store's operator. What
// exists in Google is taken as it is, even where a change would be refused.
// What the files do not mention stays as it was.
func (e *Engine) Load(ctx context.Context, inv *inventory.Inventory, options LoadOptions) (LoadReport, error) {
	nodes, roles, err := inv.Finish()
	if err != nil {
		return LoadReport{}, err
	}
	if options.CompleteCatalog && !slices.ContainsFunc(roles, func(role *iam.Role) bool { return !role.Name.IsCustom() }) {
		return LoadReport{}, errors.New("the files define no predefined role, so they cannot be the complete catalogue")
	}
	if _, err := e.store.ID(ctx); errors.Is(err, store.ErrMissing) {
		// A load that is bound to fail must not leave a store behind.
		if _, err := (&loader{judgement: e.emptyView().asked(Operator)}).arrange(nodes); err != nil {
			return LoadReport{}, err
		}
	}
	if err := e.store.Create(ctx); err != nil {
		return LoadReport{}, err
	}
	var l *loader
	if err := e.store.Write(ctx, func(tx *store.Tx) error {
		l = &loader{judgement: newView(tx, e.now()).asked(Operator), tx: tx, LoadOptions: options}
		l.report.Doubts = slices.Clone(inv.Doubts)
		return l.settle(l.load(nodes, roles))
	}); err != nil {
		return LoadReport{}, err
	}
	return l.report, nil
}

type loader struct {
	*judgement
	LoadOptions
	tx     *store.Tx
	report LoadReport
}

func (l *loader) doubt(kind, format string, arguments ...any) {
	l.report.Doubts = append(l.report.Doubts, inventory.Doubt{Kind: kind, Instance: fmt.Sprintf(format, arguments...)})
}

// flush writes what has gathered once there is enough of it, which bounds the memory that it takes.
func (l *loader) flush(atLeast int) error {
	if len(l.events) < atLeast {
		return l.err
	}
	err := l.commit(l.tx)
	l.writes, l.events = store.Writes{}, nil
	return err
}

func (l *loader) load(nodes []*inventory.Node, roles []*iam.Role) error {
	const batch = 1000
	arrivals, err := l.arrange(nodes)
	if err != nil {
		return err
	}
	l.noteAbsent(arrivals)
	bound := map[iam.RoleName]bool{}
	for i, a := range arrivals {
		l.storeNode(a)
		if a.said.Policy != nil {
			l.storePolicy(a, bound)
		}
		if err := l.flush(batch); err != nil {
			return err
		}
		if l.Progress != nil {
			l.Progress(i+1, len(arrivals))
		}
	}
	if err := l.flush(0); err != nil {
		return err
	}
	for _, role := range roles {
		l.storeRole(role)
	}
	l.completeCatalog(roles)
	if err := l.flush(0); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(bound)) {
		if iam.Builtin(name) == nil && read(l.View, l.reader.Role, name) == nil {
			l.doubt("roles are bound but not defined, and grant nothing until their definitions are loaded", "%s", name)
		}
	}
	return nil
}

func (l *loader) storeNode(a *arrival) {
	changed := a.before == nil || !a.before.Equal(a.after)
	map[tree.Kind]*Tally{
		tree.Organization: &l.report.Organizations, tree.Folder: &l.report.Folders, tree.Project: &l.report.Projects,
	}[a.after.Name.Kind()].count(a.before != nil, changed)
	if !changed {
		return
	}
	l.put("load", a.before, a.after)
	if a.before != nil && a.before.Name != a.after.Name {
		l.rename(a.before.Name, a.after.Name)
	}
}

// rename takes what belongs to a project from its placeholder id to its real one.
func (l *loader) rename(from, to tree.Name) {
	l.writes.ErasedNodes = append(l.writes.ErasedNodes, from)
	for _, entry := range read(l.View, l.reader.Roles, from) {
		if role := read(l.View, l.reader.Role, entry.Name); role != nil {
			role.Name = to.Role(entry.Name.ID())
			l.writes.ErasedRoles, l.writes.Roles = append(l.writes.ErasedRoles, entry.Name), append(l.writes.Roles, role)
		}
	}
	old := read(l.View, l.reader.Policy, from).Grants()
	moved := slices.Clone(old)
	for i, grant := range moved {
		if tree.RoleParent(grant.Role) == from {
			moved[i].Role = to.Role(grant.Role.ID())
		}
	}
	l.writes.Policies = append(l.writes.Policies, store.PolicyEdit{Resource: from, Remove: old}, store.PolicyEdit{Resource: to, Add: moved})
	l.note(l.flush(0))
}

func (l *loader) storePolicy(a *arrival, bound map[iam.RoleName]bool) {
	wanted, name := *a.said.Policy, a.after.Name
	l.report.Bindings += len(wanted.Bindings())
	for _, binding := range wanted.Bindings() {
		bound[binding.Role] = true
		if !binding.Condition.IsZero() && binding.Condition.Judge(iam.Request{Time: l.now, OnProject: name.Kind() == tree.Project}) == iam.Undecidable {
			l.doubt("conditions cannot be judged here, and authorize nothing", "%s on %s", binding.Slot, name)
		}
		for _, member := range binding.Members {
			if !member.Grantable() {
				l.doubt("members stand for nobody here, and hold nothing", "%s on %s", member, name)
			}
		}
	}
	var current iam.Policy
	if a.before != nil {
		current = read(l.View, l.reader.Policy, name)
	}
	edit := store.PolicyEdit{Resource: name, Remove: current.Without(wanted), Add: wanted.Without(current)}
	changed := len(edit.Remove)+len(edit.Add) > 0 && a.after.State != tree.Purged
	l.report.Policies.count(len(current.Grants()) > 0 || !changed, changed)
	if changed && a.said.Searched && len(edit.Remove) > 0 {
		l.doubt("policies lose grants to a search result, which is wrong if the search had a query", "%s loses %d", name, len(edit.Remove))
	}
	if changed {
		l.writes.Policies = append(l.writes.Policies, edit)
		l.log("iam_policy.load", name, policyRecord{current.Bindings()}, policyRecord{wanted.Bindings()})
	}
}

func (l *loader) storeRole(given *iam.Role) {
	role := *given
	role.Name = l.CanonicalRole(role.Name)
	current := read(l.View, l.reader.Role, role.Name)
	if current != nil && len(role.Permissions) == 0 && len(current.Permissions) > 0 {
		l.doubt("roles list no permissions in the files, and keep those that they had", "%s", role.Name)
		role.Permissions = current.Permissions
	}
	owner, tally := tree.RoleParent(role.Name), &l.report.CustomRoles
	if owner == "" {
		tally = &l.report.PredefinedRoles
	} else if l.record(owner) == nil {
		l.doubt("custom roles belong to an organization or project that is not loaded", "%s", role.Name)
	}
	if tally.count(current != nil, !role.Equal(current)); role.Equal(current) {
		return
	}
	l.writes.Roles = append(l.writes.Roles, &role)
	if owner == "" {
		l.log("role.load", tree.Name(role.Name), summarize(current), summarize(&role))
	} else {
		l.log("role.load", owner, current, &role)
	}
}

// roleSummary stands in the audit log for a predefined role, whose permissions are Google's and many.
type roleSummary struct {
	Name        iam.RoleName `json:"name"`
	Stage       iam.Stage    `json:"stage"`
	Permissions int          `json:"permission_count"`
}

func summarize(role *iam.Role) *roleSummary {
	if role == nil {
		return nil
	}
	return &roleSummary{role.Name, role.Stage, len(role.Permissions)}
}

// completeCatalog removes the predefined roles of earlier loads that no longer exist.
func (l *loader) completeCatalog(roles []*iam.Role) {
	if !l.CompleteCatalog {
		return
	}
	for _, stored := range read(l.View, l.reader.Roles, "") {
		if _, given := slices.BinarySearchFunc(roles, stored.Name, func(role *iam.Role, name iam.RoleName) int { return cmp.Compare(role.Name, name) }); !given {
			l.writes.ErasedRoles = append(l.writes.ErasedRoles, stored.Name)
			l.log("role.purge", tree.Name(stored.Name), summarize(read(l.View, l.reader.Role, stored.Name)), nil)
			l.doubt("predefined roles of an earlier load are not in the complete catalogue, and were removed", "%s", stored.Name)
		}
	}
	complete, err := l.reader.CatalogComplete()
	if l.note(err); !complete {
		type record struct {
			Complete bool `json:"complete"`
		}
		l.writes.CompleteCatalog = true
		l.log("catalog.complete", "roles", record{false}, record{true})
	}
}

// noteAbsent reports what an earlier load or Terraform put in an organization
// and a newer export of it lacks. An export may be partial, so nothing is removed.
func (l *loader) noteAbsent(arrivals []*arrival) {
	mentioned := map[tree.Name]*inventory.Node{}
	for _, a := range arrivals {
		if a.before != nil {
			mentioned[a.before.Name] = a.said
		}
	}
	for _, a := range arrivals {
		if a.before == nil || a.before.Name.Kind() != tree.Organization {
			continue
		}
		l.descend(a.before, func(node *tree.Node) bool {
			switch said := mentioned[node.Name]; {
			case node.State != tree.Active:
			case said == nil && a.said.Description != nil:
				l.doubt("resources are in the store but not in these files, and were left as they are", "%s", node.Name)
			case (said == nil || said.Policy == nil) && a.said.Policy != nil && len(read(l.View, l.reader.Policy, node.Name).Grants()) > 0:
				l.doubt("resources have a policy in the store but not in these files, and keep it", "%s", node.Name)
			}
			return a.said.Description != nil || a.said.Policy != nil
		})
	}
}
