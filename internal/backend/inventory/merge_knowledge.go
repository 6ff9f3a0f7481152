package inventory

import (
	"cmp"
	"time"

	"terraform-provider-hierarchy/internal/backend/tree"
)

// notePolicies settles which policies are known, and how old the records are.
//
// An asset export leaves out the policies that are empty. So below a node whose
// policy it has, a node that it lacks has none, unless it was created since.
func (m *merger) notePolicies(merged []*mergedNode) {
	byName, newest := map[tree.Name]*mergedNode{}, time.Time{}
	for _, a := range merged {
		if byName[a.after.Name] = a; a.said.Exported && a.said.policyAt.After(newest) {
			newest = a.said.policyAt
		}
	}
	record := func(name tree.Name) *tree.Node {
		if a := byName[name]; a != nil {
			return a.after
		}
		return m.Record(name)
	}
	exportedAbove := func(node *tree.Node) (now bool, earlier time.Time) {
		for above := record(node.Parent); above != nil && !node.Loaded.ParentUnknown; node, above = above, record(above.Parent) {
			now = now || byName[above.Name] != nil && byName[above.Name].said.Exported
			if at := above.Loaded.PoliciesExportTime; at.After(earlier) {
				earlier = at
			}
		}
		return now, earlier
	}
	for _, a := range merged {
		loaded := &a.after.Loaded
		if a.said.Description != nil {
			m.noteAge(a, "record", &loaded.UpdateTime, a.said.describedAt)
		}
		if a.said.Policy != nil {
			m.noteAge(a, "policy", &loaded.PolicyUpdateTime, a.said.policyAt)
		}
		if a.said.Policy != nil && (!a.said.Exported || a.after.Name.Kind() == tree.Project) {
			// A search that lacks what the store has may have had a query.
			loaded.PolicyUnknown = a.said.Searched && a.before != nil && (len(m.Policy(a.before.Name).Without(*a.said.Policy)) > 0 || loaded.PolicyUnknown && len(m.Policy(a.before.Name).Grants()) > 0)
			continue
		}
		now, earlier := exportedAbove(a.after)
		if a.said.Exported && !now {
			a.topOfExport = true
			loaded.PoliciesExportTime = cmp.Or(newest, m.Now().UTC().Truncate(time.Microsecond))
		}
		if a.said.Exported || now && (a.said.fromExport || existedAt(a.after, newest)) || a.said.fromExport && !earlier.IsZero() && existedAt(a.after, earlier) {
			loaded.PolicyUnknown = false
		}
		if loaded.PolicyUnknown && a.after.State == tree.Active {
			m.warn("resources have no policy loaded, so a denial on or below them cannot be told for certain", "%s", a.after.Name)
		}
	}
}

// existedAt is true unless the times show otherwise.
func existedAt(node *tree.Node, exported time.Time) bool {
	return exported.IsZero() || !node.CreateTime.After(exported)
}

func (m *merger) noteAge(a *mergedNode, what string, stored *time.Time, given time.Time) {
	if !given.IsZero() && given.Before(*stored) {
		m.warn("records are older than those that they replace; is this an older export?", "the %s of %s is of %s, and the store's was of %s",
			what, a.after.Name, given.Format(time.RFC3339), stored.Format(time.RFC3339))
	}
	*stored = cmp.Or(given, *stored)
}

// coverByExports is notePolicies for the nodes of earlier loads. Call it once those of this one are stored.
func (m *merger) coverByExports(merged []*mergedNode) {
	for _, a := range merged {
		if !a.topOfExport {
			continue
		}
		m.Descend(a.after, func(node *tree.Node) bool {
			if node.Loaded.ParentUnknown && node.Name != a.after.Name {
				return false
			}
			if node.Loaded.PolicyUnknown && existedAt(node, a.after.Loaded.PoliciesExportTime) {
				known := *node
				known.Loaded.PolicyUnknown = false
				m.batch.Writes.Nodes = append(m.batch.Writes.Nodes, &known)
			}
			return true
		})
	}
}
