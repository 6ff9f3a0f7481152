package inventory

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// MaxLoadedDepth is how deep a loaded tree may be: ten times what Google allows.
const MaxLoadedDepth = 10 * tree.MaxFolderDepth

// mergedNode is a node of the files, with its record before and after the load.
type mergedNode struct {
	said          *Node
	before, after *tree.Node
	// topOfExport is true if an asset export has its policy, and none above it.
	topOfExport bool
}

// arrange works out each node's record from the files and the store. It writes nothing.
func (m *merger) arrange(nodes []*Node) ([]*mergedNode, error) {
	var organizations []tree.Name
	for _, said := range nodes {
		if said.Name.Kind() == tree.Organization {
			organizations = append(organizations, said.Name)
		}
	}
	merged, byName := make([]*mergedNode, len(nodes)), make(map[tree.Name]*mergedNode, len(nodes))
	for i, said := range nodes {
		a, err := m.identify(said)
		if err != nil {
			return nil, err
		}
		if other := byName[a.after.Name]; other != nil {
			return nil, fmt.Errorf("%s: %s and %s (%s) are both %s in the store", said.At, said.Name, other.said.Name, other.said.At, a.after.Name)
		}
		m.describe(a)
		m.attach(a, organizations)
		merged[i], byName[a.after.Name] = a, a
	}
	return merged, m.ErrOr(m.checkAncestry(merged, byName))
}

// identify matches a node with its stored record, and settles its name and number.
func (m *merger) identify(said *Node) (*mergedNode, error) {
	a := &mergedNode{said: said, before: m.Record(said.Name), after: &tree.Node{Name: said.Name, State: tree.Active, PlaceholderName: true, Loaded: tree.Loaded{PolicyUnknown: true}}}
	if said.ProjectID != "" && (a.before == nil || a.before.Name.ID() != said.ProjectID) {
		byID := m.Record(tree.Project.Name(said.ProjectID))
		if byID != nil && a.before != nil {
			return nil, fmt.Errorf("%s: %s has the id %q, but in the store those are two projects; load into a new store", said.At, said.Name, said.ProjectID)
		}
		if byID != nil && byID.Creator == "" && !byID.PlaceholderName {
			return nil, fmt.Errorf("%s: %s has the id %q, which projects/%s has in the store; load into a new store", said.At, said.Name, said.ProjectID, byID.Number)
		}
		if byID != nil {
			m.warn("projects take the place of a stored one with their id and another number", "%s is now %s", byID.Name, said.Name)
		}
		a.before = cmp.Or(a.before, byID)
	}
	if a.before != nil {
		*a.after = *a.before
	}
	switch {
	case said.Name.Kind() != tree.Project || said.Name.IsProjectNumber():
		a.after.Number = tree.Number(said.Name.ID())
	case a.before == nil:
		a.after.Number = m.UnusedNumber(tree.Project, "", said.ProjectID)
		m.warn("projects have no number in the files, and were given one", "%s", said.Name)
	}
	if said.ProjectID != "" {
		a.after.Name, a.after.PlaceholderID = tree.Project.Name(said.ProjectID), false
	} else if said.Name.Kind() == tree.Project && a.before == nil {
		a.after.Name, a.after.PlaceholderID = tree.Project.Name("project-"+said.Name.ID()), true
	}
	return a, nil
}

func (m *merger) describe(a *mergedNode) {
	node, said := a.after, a.said.Description
	if said != nil {
		node.Labels, node.CreateTime = said.Labels, cmp.Or(said.CreateTime, node.CreateTime)
		if said.DisplayName != "" {
			node.DisplayName, node.PlaceholderName = said.DisplayName, false
		}
		if domain, err := iam.ParseDomain(said.DisplayName); err == nil && node.Name.Kind() == tree.Organization {
			node.DisplayName = domain
		}
		if !said.Deleted {
			node.State, node.DeleteTime, node.Loaded.DeleteTimeUnknown = tree.Active, time.Time{}, false
		} else if node.State == tree.Active {
			// Counted from now, so that an old export still shows what it showed then.
			node.State, node.DeleteTime, node.Loaded.DeleteTimeUnknown = tree.DeleteRequested, m.Now(), true
		}
	}
	if node.PlaceholderName {
		// Each is well formed, so that generated configuration validates.
		node.DisplayName = map[tree.Kind]string{
			tree.Organization: "organization-" + node.Name.ID() + ".invalid",
			tree.Folder:       "Folder " + node.Name.ID(),
			tree.Project:      node.Name.ID(),
		}[node.Name.Kind()]
	}
	if node.PlaceholderID {
		m.warn("projects have no id in the files, and were given a placeholder", "%s is %s", a.said.Name, node.Name)
	} else if node.PlaceholderName {
		m.warn("resources have no display name in the files, and were given a placeholder", "%s", node.Name)
	}
}

// attach settles the parent.
func (m *merger) attach(a *mergedNode, organizations []tree.Name) {
	node, said := a.after, a.said
	switch described := a.before != nil && !a.before.PlaceholderName; {
	case said.Description == nil && said.Evidence != NoEvidence && described && node.Parent != "":
		if said.Parent != node.Parent {
			m.warn("parents in the store are contradicted by a list of ancestors, and were kept; only a resource's own record moves it", "%s is under %s, not %s (%s)", node.Name, node.Parent, said.Parent, said.At)
		}
	case said.Evidence != NoEvidence:
		node.Parent, node.Loaded.ParentUnknown = said.Parent, false
	case node.Name.Kind() == tree.Project && said.Description != nil:
		node.Parent, node.Loaded.ParentUnknown = "", false // Its own record says that it has no organization.
	case node.Name.Kind() == tree.Organization, node.Parent != "", described:
	case len(organizations) == 1:
		node.Parent, node.Loaded.ParentUnknown = organizations[0], true
		m.warn("resources have no parent in the files, and were put directly under the organization", "%s", node.Name)
	default:
		node.Loaded.ParentUnknown = true
		m.warn("resources have no parent in the files, and inherit nothing", "%s", node.Name)
	}
}

// checkAncestry refuses a cycle, which the files may also form together with the store.
func (m *merger) checkAncestry(merged []*mergedNode, byName map[tree.Name]*mergedNode) error {
	parentOf := func(name tree.Name) tree.Name {
		if a := byName[name]; a != nil {
			return a.after.Parent
		}
		if stored := m.Record(name); stored != nil {
			return stored.Parent
		}
		return ""
	}
	for _, a := range merged {
		if parent := byName[a.after.Parent]; parent != nil && parent.after.State != tree.Active && a.after.State == tree.Active {
			m.warn("resources are active under a deleted parent, and do not show in the tree", "%s", a.after.Name)
		}
		if a.after.Name.Kind() != tree.Folder {
			continue
		}
		path, seen := []string{}, map[tree.Name]int{}
		for name := a.after.Name; name != ""; name = parentOf(name) {
			if first, again := seen[name]; again {
				return fmt.Errorf("%s: the folders form a cycle: %s", cmp.Or(byName[name], a).said.At, strings.Join(append(path[first:], string(name)), " is under "))
			}
			if len(path) > MaxLoadedDepth {
				return fmt.Errorf("%s: %s is in a cycle, or deeper than the limit of %d levels", a.said.At, a.after.Name, MaxLoadedDepth)
			}
			seen[name], path = len(path), append(path, string(name))
		}
	}
	return nil
}
