package inventory

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Options are how an inventory is loaded.
type Options struct {
	// CompleteCatalog says that the predefined roles given are all that exist.
	CompleteCatalog bool
	// Prune removes what the files lack from the organizations that they hold.
	Prune bool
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

// Report is what a load did.
type Report struct {
	Organizations, Folders, Projects, Policies, CustomRoles, PredefinedRoles, Groups Tally
	Pruned                                                                           Pruned
	// Bindings counts those of the policies in the files.
	Bindings int
	Warnings []Warning
}

// Contents is what the files say together: the nodes and the roles, each in order of name.
type Contents struct {
	nodes  []*Node
	roles  []*iam.Role
	groups []*Group
	// organization is the only one that the groups are for, or empty.
	organization tree.Name
	warnings     []Warning
	Options
}

// Contents settles what the files say. It fails if there is nothing to load.
func (inv *Inventory) Contents(options Options) (*Contents, error) {
	nodes, roles, err := inv.Finish()
	if err == nil && options.CompleteCatalog && !slices.ContainsFunc(roles, func(role *iam.Role) bool { return !role.Name.IsCustom() }) {
		err = errors.New("the files define no predefined role, so they cannot be the complete catalogue")
	}
	if err == nil && options.Prune && inv.unfitToPrune != nil {
		err = fmt.Errorf("pruning would remove what the files were meant to hold: %w", inv.unfitToPrune)
	}
	contents := &Contents{nodes: nodes, roles: roles, groups: inv.finishedGroups, warnings: inv.Warnings, Options: options}
	if inv.Resource.Kind() == tree.Organization && inv.barePolicy == nil {
		contents.organization = inv.Resource
	}
	return contents, err
}

// Validate reports why the contents cannot be merged into a view, and writes nothing.
func (c *Contents) Validate(view *access.View) error {
	m := &merger{View: view, Contents: c}
	if _, err := m.arrange(c.nodes); err != nil {
		return err
	}
	if c.Prune && !slices.ContainsFunc(c.nodes, (*Node).isPrunedBy) {
		return errNothingToPruneBy
	}
	_, err := m.organizationsOfGroups()
	return err
}

// Merge writes the contents, as the store's operator. What exists in Google is
// taken as it is, even where a change would be refused. What the files do not
// mention stays as it was.
func (c *Contents) Merge(tx *store.Tx, now time.Time) (Report, error) {
	return c.mergeInto(access.NewView(tx, now), func(batch *store.Batch) error { return tx.PutBatch(batch, rules.Operator, now) })
}

// mergeInto takes a view that sees each batch once it is written.
func (c *Contents) mergeInto(view *access.View, write func(*store.Batch) error) (Report, error) {
	m := &merger{View: view, Contents: c, write: write, report: Report{Warnings: slices.Clone(c.warnings)}}
	err := m.merge(c.nodes, c.roles)
	return m.report, m.ErrOr(err)
}

type merger struct {
	*access.View
	*Contents
	write  func(*store.Batch) error
	batch  store.Batch
	report Report
}

// flush writes what has gathered once there is enough of it, which bounds the memory that it takes.
func (m *merger) flush(atLeast int) error {
	if m.Err() != nil || max(m.batch.Logged(), len(m.batch.Writes.Nodes)) < atLeast {
		return m.Err()
	}
	err := m.write(&m.batch)
	m.batch = store.Batch{}
	return err
}

func (m *merger) warn(kind, format string, arguments ...any) {
	m.report.Warnings = append(m.report.Warnings, Warning{Kind: kind, Instance: fmt.Sprintf(format, arguments...)})
}

func (m *merger) merge(nodes []*Node, roles []*iam.Role) error {
	const batchSize = 1000
	merged, err := m.arrange(nodes)
	if err != nil {
		return err
	}
	if m.notePolicies(merged); !m.Prune {
		m.noteAbsent(merged)
	}
	bound := map[iam.RoleName]bool{}
	for i, a := range merged {
		if err := m.storeNode(a); err != nil {
			return err
		}
		if a.said.Policy != nil {
			m.storePolicy(a, bound)
		}
		if err := m.flush(batchSize); err != nil {
			return err
		}
		if m.Progress != nil {
			m.Progress(i+1, len(merged))
		}
	}
	if err := m.flush(0); err != nil {
		return err
	}
	for _, role := range roles {
		m.storeRole(role)
	}
	m.completeCatalog(roles)
	m.coverByExports(merged)
	if err := m.storeGroups(); err != nil {
		return err
	}
	if err := m.flush(0); err != nil {
		return err
	}
	if err := m.prune(merged); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(bound)) {
		if iam.Builtin(name) == nil && m.StoredRole(name) == nil {
			m.warn("roles are bound but not defined, and grant nothing until their definitions are loaded", "%s", name)
		}
	}
	return nil
}

func (m *merger) storeNode(a *mergedNode) error {
	changed := a.before == nil
	if !changed {
		same := *a.before
		same.Loaded = a.after.Loaded
		changed = !same.Equal(a.after)
	}
	map[tree.Kind]*Tally{
		tree.Organization: &m.report.Organizations, tree.Folder: &m.report.Folders, tree.Project: &m.report.Projects,
	}[a.after.Name.Kind()].count(a.before != nil, changed)
	if !changed {
		if a.before.Loaded != a.after.Loaded { // Worth keeping, but no change to log.
			m.batch.Writes.Nodes = append(m.batch.Writes.Nodes, a.after)
		}
		return nil
	}
	m.batch.PutNode("load", a.before, a.after)
	if a.before != nil && a.before.Name != a.after.Name {
		return m.rename(a.before.Name, a.after.Name)
	}
	return nil
}

// rename takes what belongs to a project from its placeholder id to its real one.
func (m *merger) rename(from, to tree.Name) error {
	m.batch.Writes.ErasedNodes = append(m.batch.Writes.ErasedNodes, from)
	for _, entry := range m.Roles(from) {
		if role := m.StoredRole(entry.Name); role != nil {
			role.Name = to.Role(entry.Name.ID())
			m.batch.Writes.ErasedRoles, m.batch.Writes.Roles = append(m.batch.Writes.ErasedRoles, entry.Name), append(m.batch.Writes.Roles, role)
		}
	}
	old := m.Policy(from).Grants()
	moved := slices.Clone(old)
	for i, grant := range moved {
		if tree.RoleParent(grant.Role) == from {
			moved[i].Role = to.Role(grant.Role.ID())
		}
	}
	m.batch.Writes.Policies = append(m.batch.Writes.Policies, store.PolicyEdit{Resource: from, Remove: old}, store.PolicyEdit{Resource: to, Add: moved})
	return m.flush(0)
}

func (m *merger) storePolicy(a *mergedNode, bound map[iam.RoleName]bool) {
	wanted, name := *a.said.Policy, a.after.Name
	m.report.Bindings += len(wanted.Bindings())
	for _, binding := range wanted.Bindings() {
		bound[binding.Role] = true
		if !binding.Condition.IsZero() && binding.Condition.Judge(iam.Request{Time: m.Now(), OnProject: name.Kind() == tree.Project}) == iam.Undecidable {
			m.warn("conditions cannot be judged here, and authorize nothing", "%s on %s", binding.BindingKey, name)
		}
		for _, member := range binding.Members {
			if !member.Grantable() {
				m.warn("members stand for nobody here, and hold nothing", "%s on %s", member, name)
			}
		}
	}
	var current iam.Policy
	if a.before != nil {
		current = m.Policy(name)
	}
	edit := store.PolicyEdit{Resource: name, Remove: current.Without(wanted), Add: wanted.Without(current)}
	changed := len(edit.Remove)+len(edit.Add) > 0 && a.after.State != tree.Purged
	m.report.Policies.count(len(current.Grants()) > 0 || !changed, changed)
	if changed && a.said.Searched && len(edit.Remove) > 0 {
		m.warn("policies lose grants to a search result, which is wrong if the search had a query", "%s loses %d", name, len(edit.Remove))
	}
	if changed {
		m.batch.Writes.Policies = append(m.batch.Writes.Policies, edit)
		m.batch.Log("iam_policy.load", name, store.PolicyRecord{Bindings: current.Bindings()}, store.PolicyRecord{Bindings: wanted.Bindings()})
	}
}

func (m *merger) storeRole(given *iam.Role) {
	role := *given
	role.Name = m.CanonicalRole(role.Name)
	current := m.StoredRole(role.Name)
	if current != nil && len(role.Permissions) == 0 && len(current.Permissions) > 0 {
		m.warn("roles list no permissions in the files, and keep those that they had", "%s", role.Name)
		role.Permissions = current.Permissions
	}
	owner, tally := tree.RoleParent(role.Name), &m.report.CustomRoles
	if owner == "" {
		tally = &m.report.PredefinedRoles
	} else if m.Record(owner) == nil {
		m.warn("custom roles belong to an organization or project that is not loaded", "%s", role.Name)
	}
	if tally.count(current != nil, !role.Equal(current)); role.Equal(current) {
		return
	}
	m.batch.Writes.Roles = append(m.batch.Writes.Roles, &role)
	if owner == "" {
		m.batch.Log("role.load", tree.Name(role.Name), summarize(current), summarize(&role))
	} else {
		m.batch.Log("role.load", owner, current, &role)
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
func (m *merger) completeCatalog(roles []*iam.Role) {
	if !m.CompleteCatalog {
		return
	}
	for _, stored := range m.Roles("") {
		if _, given := slices.BinarySearchFunc(roles, stored.Name, func(role *iam.Role, name iam.RoleName) int { return cmp.Compare(role.Name, name) }); !given {
			m.batch.Writes.ErasedRoles = append(m.batch.Writes.ErasedRoles, stored.Name)
			m.batch.Log("role.purge", tree.Name(stored.Name), summarize(m.StoredRole(stored.Name)), nil)
			m.warn("predefined roles of an earlier load are not in the complete catalogue, and were removed", "%s", stored.Name)
		}
	}
	if !m.CatalogComplete() {
		type record struct {
			Complete bool `json:"complete"`
		}
		m.batch.Writes.CompleteCatalog = true
		m.batch.Log("catalog.complete", "roles", record{false}, record{true})
	}
}

// noteAbsent reports what an earlier load or Terraform put in an organization
// and a newer export of it lacks. An export may be partial, so nothing is removed.
func (m *merger) noteAbsent(merged []*mergedNode) {
	mentioned := map[tree.Name]*Node{}
	for _, a := range merged {
		if a.before != nil {
			mentioned[a.before.Name] = a.said
		}
	}
	for _, a := range merged {
		if a.before == nil || a.before.Name.Kind() != tree.Organization {
			continue
		}
		m.Descend(a.before, func(node *tree.Node) bool {
			switch said := mentioned[node.Name]; {
			case node.State != tree.Active:
			case said == nil && a.said.Description != nil:
				m.warn("resources are in the store but not in these files, and were left as they are", "%s", node.Name)
			case (said == nil || said.Policy == nil) && a.said.Policy != nil && len(m.Policy(node.Name).Grants()) > 0:
				m.warn("resources have a policy in the store but not in these files, and keep it", "%s", node.Name)
			}
			return a.said.Description != nil || a.said.Policy != nil
		})
	}
}
