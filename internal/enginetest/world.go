// Package enginetest gives tests an engine with a hierarchy in it, and a clock that they set.
package enginetest

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/plan"
)

// The principals of the tests.
const (
	Admin iam.Member = "user:admin@example.com"
	Ann   iam.Member = "user:ann@example.com"
	Bob   iam.Member = "user:bob@example.com"
)

// Epoch is when a world's clock starts.
var Epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// World is an engine with a clock that the test sets.
type World struct {
	*backend.Engine
	T   *testing.T
	Now time.Time
	Org tree.Name
}

// Open returns a world on a store, which need not exist.
func Open(t *testing.T, location string) *World {
	t.Helper()
	w := &World{T: t, Now: Epoch}
	var err error
	w.Engine, err = backend.Open(location, func() time.Time { return w.Now })
	w.Check(err)
	t.Cleanup(func() { _ = w.Close() })
	return w
}

// New returns a world with one organization, which Admin created.
func New(t *testing.T, location string) *World {
	t.Helper()
	w := Open(t, location)
	w.Org = w.Must(rules.CreateOrganization{Domain: "example.com"}).Name
	return w
}

// Check fails the test if there is an error.
func (w *World) Check(err error) {
	w.T.Helper()
	if err != nil {
		w.T.Fatal(err)
	}
}

// Must makes a change as Admin.
func (w *World) Must(change rules.Change) *tree.Node {
	w.T.Helper()
	outcome, err := w.Apply(w.T.Context(), Admin, change)
	w.Check(err)
	return outcome.Node
}

// Refused asserts that a change is refused for exactly these reasons, and writes nothing.
func (w *World) Refused(actor iam.Member, change rules.Change, reasons ...rules.Reason) []rules.Refusal {
	w.T.Helper()
	before := len(w.Audit(""))
	_, err := w.Apply(w.T.Context(), actor, change)
	if got := Reasons(err); !slices.Equal(got, reasons) {
		w.T.Fatalf("%+v should be refused as %v, but gave %v: %v", change, reasons, got, err)
	}
	if after := len(w.Audit("")); after != before {
		w.T.Fatalf("the refused %+v added %d entries to the log", change, after-before)
	}
	var refusals rules.Refusals
	errors.As(err, &refusals)
	return refusals
}

// Reasons lists those of the refusals in an error.
func Reasons(err error) (reasons []rules.Reason) {
	var refusals rules.Refusals
	errors.As(err, &refusals)
	for _, refusal := range refusals {
		reasons = append(reasons, refusal.Reason)
	}
	return reasons
}

// Folder creates a folder as Admin.
func (w *World) Folder(parent tree.Name, name string) tree.Name {
	w.T.Helper()
	return w.Must(rules.CreateFolder{Parent: parent, DisplayName: name}).Name
}

// Part returns a part of a policy with one binding.
func Part(extent rules.Extent, role iam.RoleName, members ...iam.Member) *rules.PolicyPart {
	return &rules.PolicyPart{Extent: extent, Bindings: []iam.Binding{{BindingKey: iam.BindingKey{Role: role}, Members: members}}}
}

// Granting returns the change that adds one grant.
func Granting(on tree.Name, role iam.RoleName, member iam.Member) rules.ChangePolicy {
	return rules.ChangePolicy{Target: on, Next: Part(rules.OneMember, role, member)}
}

// View runs fn on the hierarchy, and fails the test if it does.
func (w *World) View(fn func(*access.View) error) {
	w.T.Helper()
	w.Check(w.Read(w.T.Context(), fn))
}

// AnnHolds reports whether Ann holds a permission.
func (w *World) AnnHolds(permission iam.Permission, on tree.Name) (held bool) {
	w.T.Helper()
	w.View(func(v *access.View) error { held = v.Holds(Ann, permission, on); return nil })
	return held
}

// Audit returns the log of one node, or all of it.
func (w *World) Audit(about tree.Name) (entries []store.AuditEntry) {
	w.T.Helper()
	if err := w.AuditLog(w.T.Context(), about, func(entry store.AuditEntry) error {
		entries = append(entries, entry)
		return nil
	}); !errors.Is(err, store.ErrMissing) {
		w.Check(err)
	}
	return entries
}

// LoadText loads files with these contents.
func (w *World) LoadText(options inventory.Options, files ...string) (inventory.Report, error) {
	var found inventory.Inventory
	for _, content := range files {
		if err := found.Read(w.T.Context(), "file", strings.NewReader(content)); err != nil {
			return inventory.Report{}, err
		}
	}
	return w.Load(w.T.Context(), &found, options)
}

// Expect asserts that two values are equal.
func Expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, but should be %v", what, got, want)
	}
}

// MustLoad is LoadText that must succeed.
func (w *World) MustLoad(files ...string) inventory.Report {
	w.T.Helper()
	report, err := w.LoadText(inventory.Options{}, files...)
	w.Check(err)
	return report
}

// Plan judges a change as the only step of a plan.
func (w *World) Plan(principal iam.Member, action plan.Action, change rules.Change) (verdict plan.Verdict) {
	w.T.Helper()
	w.View(func(stored *access.View) error {
		verdict = plan.New().Judge(stored, plan.Step{Action: action, Principal: principal, Change: change})
		return nil
	})
	return verdict
}
