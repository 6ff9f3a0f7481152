package backend_test

import (
	"errors"
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/inventory"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
)

func TestMain(m *testing.M) {
	if location := os.Getenv(workerVariable); location != "" {
		serveAsWorker(location)
		return
	}
	// Defaults, which the command line overrides.
	_ = errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "12"), flag.Set("rapid.steps", "90"))
	status := m.Run()
	pgtest.Cleanup()
	os.Exit(status)
}

const (
	admin iam.Member = "user:admin@example.com"
	ann   iam.Member = "user:ann@example.com"
	bob   iam.Member = "user:bob@example.com"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// world is an engine with a clock that the test sets.
type world struct {
	*backend.Engine
	t   *testing.T
	now time.Time
	org tree.Name
}

func openWorld(t *testing.T, location string) *world {
	t.Helper()
	w := &world{t: t, now: epoch}
	var err error
	w.Engine, err = backend.Open(location, func() time.Time { return w.now })
	w.check(err)
	t.Cleanup(func() { _ = w.Close() })
	return w
}

// newWorld has one organization, which admin created.
func newWorld(t *testing.T, location string) *world {
	t.Helper()
	w := openWorld(t, location)
	w.org = w.must(backend.CreateOrganization{Domain: "example.com"}).Name
	return w
}

func (w *world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// must makes a change as admin.
func (w *world) must(change backend.Change) *tree.Node {
	w.t.Helper()
	outcome, err := w.Apply(w.t.Context(), admin, change)
	w.check(err)
	return outcome.Node
}

// refused asserts that a change is refused for exactly these reasons, and writes nothing.
func (w *world) refused(actor iam.Member, change backend.Change, reasons ...backend.Reason) []backend.Refusal {
	w.t.Helper()
	before := len(w.audit(""))
	_, err := w.Apply(w.t.Context(), actor, change)
	if got := reasonsOf(err); !slices.Equal(got, reasons) {
		w.t.Fatalf("%+v should be refused as %v, but gave %v: %v", change, reasons, got, err)
	}
	if after := len(w.audit("")); after != before {
		w.t.Fatalf("the refused %+v added %d entries to the log", change, after-before)
	}
	var refusals backend.Refusals
	errors.As(err, &refusals)
	return refusals
}

func reasonsOf(err error) (reasons []backend.Reason) {
	var refusals backend.Refusals
	errors.As(err, &refusals)
	for _, refusal := range refusals {
		reasons = append(reasons, refusal.Reason)
	}
	return reasons
}

func (w *world) folder(parent tree.Name, name string) tree.Name {
	w.t.Helper()
	return w.must(backend.CreateFolder{Parent: parent, DisplayName: name}).Name
}

func holding(extent backend.Extent, role iam.RoleName, members ...iam.Member) *backend.Holding {
	return &backend.Holding{Extent: extent, Bindings: []iam.Binding{{Slot: iam.Slot{Role: role}, Members: members}}}
}

func granting(on tree.Name, role iam.RoleName, member iam.Member) backend.ChangePolicy {
	return backend.ChangePolicy{Target: on, Next: holding(backend.OneMember, role, member)}
}

func (w *world) read(fn func(*backend.View) error) {
	w.t.Helper()
	w.check(w.Read(w.t.Context(), fn))
}

func (w *world) annHolds(permission iam.Permission, on tree.Name) (held bool) {
	w.t.Helper()
	w.read(func(v *backend.View) error { held = v.Holds(ann, permission, on); return nil })
	return held
}

func (w *world) audit(about tree.Name) (entries []store.AuditEntry) {
	w.t.Helper()
	if err := w.AuditLog(w.t.Context(), about, func(entry store.AuditEntry) error {
		entries = append(entries, entry)
		return nil
	}); !errors.Is(err, store.ErrMissing) {
		w.check(err)
	}
	return entries
}

func (w *world) load(options backend.LoadOptions, files ...string) (backend.LoadReport, error) {
	var found inventory.Inventory
	for _, content := range files {
		if err := found.Read(w.t.Context(), "file", strings.NewReader(content)); err != nil {
			return backend.LoadReport{}, err
		}
	}
	return w.Load(w.t.Context(), &found, options)
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, but should be %v", what, got, want)
	}
}
