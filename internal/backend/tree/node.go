package tree

import (
	"maps"
	"slices"
	"time"

	"golang.org/x/text/unicode/norm"

	"terraform-provider-hierarchy/internal/backend/iam"
)

// Limits of the tree.
const (
	MaxFolderDepth   = 10
	MaxFolderFanOut  = 300
	DeletedRetention = 30 * 24 * time.Hour
)

// State is where a node is in its life.
type State string

// A Purged node is gone. Its record stays to keep a project's id reserved.
const (
	Active          State = "ACTIVE"
	DeleteRequested State = "DELETE_REQUESTED"
	Purged          State = "PURGED"
)

// Labels are a project's key-value tags.
type Labels map[string]string

// Node is an organization, a folder or a project.
type Node struct {
	Name   Name   `json:"name"`
	Parent Name   `json:"parent,omitempty"`
	Number Number `json:"number"`
	// DisplayName is the domain for an organization.
	DisplayName  string         `json:"display_name"`
	Labels       Labels         `json:"labels,omitempty"`
	State        State          `json:"lifecycle_state"`
	Creator      iam.Member     `json:"creator,omitempty"`
	CreatorRoles []iam.RoleName `json:"creator_roles,omitempty"`
	CreateTime   time.Time      `json:"create_time,omitzero"`
	DeleteTime   time.Time      `json:"delete_time,omitzero"`

	// These mark what the exports that a node was loaded from did not say.
	PlaceholderName bool   `json:"placeholder_name,omitempty"`
	PlaceholderID   bool   `json:"placeholder_id,omitempty"`
	Loaded          Loaded `json:"loaded,omitzero"`
}

// Loaded is what the files that a node came from left unsaid, and how old they were. Its times are in UTC, and zero if not known.
type Loaded struct {
	// PolicyUnknown is true if the node may have grants that the store lacks.
	PolicyUnknown bool `json:"policy_unknown,omitempty"`
	// ParentUnknown is true if its parent, or that it has none, is only assumed.
	ParentUnknown bool `json:"parent_unknown,omitempty"`
	// DeleteTimeUnknown is true if DeleteTime is only when the deleted node was loaded.
	DeleteTimeUnknown bool `json:"delete_time_unknown,omitempty"`
	// UpdateTime and PolicyUpdateTime are those of its two records.
	UpdateTime       time.Time `json:"update_time,omitzero"`
	PolicyUpdateTime time.Time `json:"policy_update_time,omitzero"`
	// PoliciesExportTime is set at the top of an export of policies, which leaves out those that are empty.
	PoliciesExportTime time.Time `json:"policies_export_time,omitzero"`
}

// RestorableUntil is when a deleted node will be past restoring.
func (n *Node) RestorableUntil() time.Time { return n.DeleteTime.Add(DeletedRetention) }

// Gone reports whether the node is past restoring at the given time.
func (n *Node) Gone(now time.Time) bool {
	return n.State == Purged || n.State == DeleteRequested && !now.Before(n.RestorableUntil())
}

// SiblingKey is what must be unique among active siblings. Projects have none.
func (n *Node) SiblingKey() string {
	if n.Name.Kind() == Project {
		return ""
	}
	return NameKey(n.DisplayName)
}

// NameKey returns the form in which display names are compared.
func NameKey(displayName string) string { return norm.NFC.String(displayName) }

// Equal reports whether two records are the same in every part.
func (n *Node) Equal(o *Node) bool {
	return n.Name == o.Name && n.Parent == o.Parent && n.Number == o.Number && n.DisplayName == o.DisplayName &&
		maps.Equal(n.Labels, o.Labels) && n.State == o.State && n.Creator == o.Creator &&
		slices.Equal(n.CreatorRoles, o.CreatorRoles) && n.CreateTime.Equal(o.CreateTime) &&
		n.DeleteTime.Equal(o.DeleteTime) && n.PlaceholderName == o.PlaceholderName && n.PlaceholderID == o.PlaceholderID && n.Loaded == o.Loaded
}

// GroupName identifies a group: its members count only in its organization.
type GroupName struct {
	Organization Name       `json:"organization"`
	Member       iam.Member `json:"member"`
}

// String returns the group's import id.
func (g GroupName) String() string { return g.Organization.ID() + " " + g.Member.Value() }

// Group is a declared group. Members are sorted and distinct.
type Group struct {
	GroupName
	Members []iam.Member `json:"members"`
	// Partial is true for a loaded group that has other members too, who are not known.
	Partial bool `json:"partial,omitempty"`
}
