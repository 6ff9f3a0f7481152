package check

import (
	"encoding/json"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Verdict is what a report says of the whole plan.
type Verdict string

// The verdicts on a plan.
const (
	Pass       Verdict = "pass"
	Incomplete Verdict = "incomplete"
	Fail       Verdict = "fail"
)

// ChangeVerdict is what a report says of one change.
type ChangeVerdict string

// The verdicts on a change.
const (
	Allowed        ChangeVerdict = "allowed"
	Refused        ChangeVerdict = "refused"
	DependsOnOrder ChangeVerdict = "depends_on_order"
	Unknown        ChangeVerdict = "unknown"
)

// Severity is whether a finding fails the plan.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// Kind is what a finding is about.
type Kind string

// The kinds of finding.
const (
	KindDenied     Kind = "denied"
	KindInvalid    Kind = "invalid"
	KindNameTaken  Kind = "name_taken"
	KindLimit      Kind = "limit"
	KindNotEmpty   Kind = "not_empty"
	KindProtected  Kind = "protected"
	KindCompeting  Kind = "competing"
	KindOrder      Kind = "order"
	KindEviction   Kind = "eviction"
	KindLostAccess Kind = "lost_access"
	KindLockout    Kind = "lockout"
	KindUnknown    Kind = "unknown"
	KindCaution    Kind = "caution"
)

func (k Kind) severity(strict bool) Severity {
	if k == KindCaution || !strict && slices.Contains([]Kind{KindEviction, KindLostAccess, KindLockout, KindUnknown}, k) {
		return Warning
	}
	return Error
}

// Optional is text that JSON has as null if it is empty.
type Optional string

// MarshalJSON implements json.Marshaler.
func (o Optional) MarshalJSON() ([]byte, error) {
	if o == "" {
		return []byte("null"), nil
	}
	return json.Marshal(string(o))
}

// Report is all that is found of a plan.
type Report struct {
	Verdict   Verdict        `json:"verdict"`
	Partial   bool           `json:"partial"`
	Changes   []Change       `json:"changes"`
	NotJudged map[string]int `json:"not_judged"`
	Findings  []Finding      `json:"findings"`
	Access    Access         `json:"access"`
	Needs     []Need         `json:"needs"`
	// Tree has the nodes that change and their ancestors, parents first.
	Tree []TreeNode `json:"-"`
}

// Change is the verdict on one resource's change.
type Change struct {
	Address   Address       `json:"address"`
	Actions   []Action      `json:"actions"`
	Principal Optional      `json:"principal"`
	Path      Optional      `json:"path"`
	Verdict   ChangeVerdict `json:"verdict"`
}

// Finding is an error or a warning.
type Finding struct {
	Severity   Severity       `json:"severity"`
	Kind       Kind           `json:"kind"`
	Address    Optional       `json:"address"`
	File       Optional       `json:"file"`
	Line       *int           `json:"line"`
	Summary    string         `json:"summary"`
	Detail     string         `json:"detail"`
	Permission iam.Permission `json:"permission,omitempty"`
	Members    []iam.Member   `json:"members,omitempty"`
	DependsOn  []Address      `json:"depends_on,omitempty"`
}

// Access is who gains and who loses over the whole plan.
type Access struct {
	Gained []Holding `json:"gained"`
	Lost   []Holding `json:"lost"`
}

// Holding is a member's role on a node and all below it.
type Holding struct {
	Member iam.Member   `json:"member"`
	Role   iam.RoleName `json:"role"`
	Path   string       `json:"path"`
	// Condition is the title of the condition, if there is one.
	Condition string `json:"condition,omitempty"`
}

// Need is what a principal must hold on a node that exists before the plan.
type Need struct {
	Principal   Optional         `json:"principal"`
	Resource    tree.Name        `json:"resource"`
	Path        Optional         `json:"path"`
	Permissions []iam.Permission `json:"permissions"`
	Roles       []iam.RoleName   `json:"roles"`
}

// TreeNode is a node of the changed part of the tree.
type TreeNode struct {
	// Parent is an index into the same list, or -1.
	Parent int
	Kind   tree.Kind
	Label  string
	// Changes are words such as "new" and "moved".
	Changes []string
}

func (r *Resource) finding(kind Kind, summary, detail string) Finding {
	f := Finding{Kind: kind, Address: Optional(r.Address), File: Optional(r.File), Summary: summary, Detail: detail}
	if r.HasSensitive && (kind == KindInvalid || kind == KindCaution) {
		// These quote parts of a value, or respell it, which no search for the value would find.
		f.Detail = "The reason is left out, because the resource has a value that is marked (sensitive)."
	}
	if r.Line > 0 {
		f.Line = new(r.Line)
	}
	return f
}
