package inventory

import (
	"slices"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Preview is what a load would do.
type Preview struct {
	Report
	// Entries are those that it would add to the audit log.
	Entries []store.AuditEntry
	Access  []query.Difference
}

// Preview merges the contents into a copy of a view, and writes nothing.
func (c *Contents) Preview(before *access.View) (preview Preview, err error) {
	overlay, changed := &store.Overlay{}, query.Changed{}
	preview.Report, err = c.mergeInto(before.Through(overlay), func(batch *store.Batch) error {
		overlay.Put(&batch.Writes)
		noteChanged(&changed, &batch.Writes)
		entries, err := batch.Entries(rules.Operator, before.Now())
		preview.Entries = append(preview.Entries, entries...)
		return err
	})
	if err == nil {
		preview.Access = query.CompareAccess(before, before.Through(overlay), changed)
	}
	return preview, before.ErrOr(err)
}

func noteChanged(changed *query.Changed, writes *store.Writes) {
	for _, node := range writes.Nodes {
		changed.Nodes = append(changed.Nodes, node.Name)
	}
	for _, edit := range writes.Policies {
		changed.Nodes = append(changed.Nodes, edit.Resource)
	}
	groups, roles := slices.Clone(writes.ErasedGroups), slices.Clone(writes.ErasedRoles)
	for _, group := range writes.Groups {
		groups = append(groups, group.GroupName)
	}
	for _, role := range writes.Roles {
		roles = append(roles, role.Name)
	}
	for _, group := range groups {
		changed.Groups, changed.Subtrees = append(changed.Groups, group), append(changed.Subtrees, group.Organization)
	}
	for _, role := range roles {
		changed.Subtrees = append(changed.Subtrees, tree.RoleParent(role))
	}
}
