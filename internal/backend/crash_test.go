package backend_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"
)

// checkInvariants replays the audit log and compares the result with the store.
// They agree only if each change was written whole, with its grants and its
// entry. A cycle or a lost parent would make a node unreachable. It returns the
// length of the log.
func checkInvariants(w *enginetest.World) int {
	w.T.Helper()
	type record struct {
		tree.Node
		Bindings []iam.Binding
	}
	logged, entries := map[tree.Name]*record{}, w.Audit("")
	for _, entry := range entries {
		var after record
		w.Check(json.Unmarshal(entry.After, &after))
		switch {
		case strings.HasSuffix(string(entry.Operation), ".create"):
			enginetest.Expect(w.T, "the count of the creator's roles", len(after.Bindings), len(rules.DefaultCreatorRoles(after.Name.Kind())))
			logged[entry.Resource] = &after
		case entry.Operation == "iam_policy.set":
			logged[entry.Resource].Bindings = after.Bindings
		default:
			logged[entry.Resource].Node = after.Node
		}
	}
	w.View(func(v *access.View) error {
		roots, err := query.BrowseAll(rules.AsOperator(v))
		reached := 0
		for _, root := range roots {
			root.Walk(func(b *query.Subtree) {
				reached++
				policy, _ := query.GetPolicy(rules.AsOperator(v), b.Name)
				if want := logged[b.Name]; want == nil || !want.Equal(b.Node) || fmt.Sprint(want.Bindings) != fmt.Sprint(policy.Bindings()) {
					w.T.Fatalf("the store has %+v with %v, and the log %+v", b.Node, policy.Bindings(), want)
				}
			})
		}
		enginetest.Expect(w.T, "the count of reachable nodes", reached, len(logged))
		return err
	})
	return len(entries)
}

// crashRound writes until the worker is killed, and returns how many changes were acknowledged.
func crashRound(t *testing.T, location string, random *rand.Rand, tag string, org tree.Name) int {
	w := startWorker(t, location)
	// The kill comes after a random number of changes, and then within about the time of one more.
	survives, lastTook, folder := random.IntN(5), 20*time.Millisecond, tree.Name("")
	for done := 0; ; done++ {
		next := order{Actor: enginetest.Admin}
		switch name := fmt.Sprint(tag, " ", done); {
		case org == "":
			next.Organization = &rules.CreateOrganization{Domain: "first.example"}
		case done%4 == 0:
			next.Folder = &rules.CreateFolder{Parent: org, DisplayName: name}
		case done%4 == 1:
			next.Folder = &rules.CreateFolder{Parent: folder, DisplayName: name}
		case done%4 == 2:
			next.Update = &rules.UpdateFolder{Name: folder, Parent: &org, DisplayName: &name}
		default:
			next.Policy = &rules.ChangePolicy{Target: folder, Next: enginetest.Part(rules.WholePolicy, iam.Viewer, enginetest.Ann, enginetest.Bob)}
		}
		if done == survives {
			time.AfterFunc(time.Duration(random.Int64N(int64(lastTook)+1)), func() { _ = w.process.Process.Kill() })
		}
		started := time.Now()
		answer, err := w.ask(next)
		if errors.Is(err, errWorkerGone) {
			w.stop()
			return done
		}
		if err != nil || answer.Reasons != nil {
			t.Fatalf("%+v: %v %v", next, err, answer.Reasons)
		}
		if lastTook, folder = time.Since(started), answer.Name; org == "" {
			org = answer.Name
		}
	}
}

func TestKilledWritersLoseNothingAndLeaveNothingHalfDone(t *testing.T) {
	const killsPerStore = 10
	for kind, c := range map[string]struct {
		location func(testing.TB) string
		stores   int
	}{"sqlite": {pgtest.SQLite, soak.Size(2, 100)}, "postgres": {pgtest.Store, soak.Size(1, 100)}} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			random, unacknowledged := rand.New(rand.NewPCG(1, 2)), 0
			for range c.stores {
				location, org, logged := c.location(t), tree.Name(""), 0
				for kill := range killsPerStore {
					acknowledged := crashRound(t, location, random, fmt.Sprint("Round ", kill), org)

					// A later write succeeds, and waits for any commit that was still on its way.
					w := enginetest.Open(t, location)
					if org == "" {
						org = w.Must(rules.CreateOrganization{Domain: "second.example"}).Name
					} else {
						w.Folder(org, fmt.Sprint("After ", kill))
					}
					length := checkInvariants(w)
					extra := length - logged - acknowledged - 1
					if extra != 0 && extra != 1 {
						t.Fatalf("%d changes were acknowledged, but the log grew by %d", acknowledged+1, length-logged)
					}
					logged, unacknowledged = length, unacknowledged+extra
					w.Check(w.Close())
				}
			}
			t.Logf("%d kills, of which %d came between a commit and its acknowledgement", c.stores*killsPerStore, unacknowledged)
		})
	}
}
