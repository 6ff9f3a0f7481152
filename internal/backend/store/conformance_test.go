package store_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
)

func TestMain(m *testing.M) {
	_ = errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "5"))
	status := m.Run()
	pgtest.Cleanup()
	os.Exit(status)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, location string) *store.Store {
	t.Helper()
	s, err := store.New(location)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func create(t testing.TB, location string) *store.Store {
	t.Helper()
	s := open(t, location)
	check(t, s.Create(t.Context()))
	return s
}

func organization(id string) *store.Writes {
	return &store.Writes{Nodes: []*tree.Node{{Name: tree.Organization.Name(id), Number: tree.Number(id), DisplayName: id + ".example", State: tree.Active}}}
}

func put(ctx context.Context, s *store.Store, id string) error {
	return s.Write(ctx, func(tx *store.Tx) error { return tx.Put(tree.Organization.Name(id), organization(id)) })
}

func roots(t testing.TB, s *store.Store) (count int) {
	t.Helper()
	check(t, s.Read(t.Context(), func(tx *store.Tx) error {
		nodes, err := tx.Children("")
		count = len(nodes)
		return err
	}))
	return count
}

var (
	names   = []tree.Name{"organizations/1", "folders/2", "folders/10", "projects/a-b", "projects/aa"}
	members = []iam.Member{"user:a@example.com", "group:b@example.com", "group:B.c@example.com", "principal://x/Ünï"}
	roles   = []iam.RoleName{"roles/viewer", "roles/Zeta.admin", "organizations/1/roles/one", "projects/aa/roles/two"}
	texts   = []string{"One", "it's; \"$1\" -- 二", strings.Repeat("long", 200)}
)

func numberOf(name tree.Name) tree.Number {
	return tree.Number(fmt.Sprint(len(name), int(name[len(name)-1])))
}

func drawWrites(t *rapid.T) *store.Writes {
	name, text := rapid.SampledFrom(names), rapid.SampledFrom(texts)
	groupName := rapid.Custom(func(t *rapid.T) tree.GroupName {
		return tree.GroupName{Organization: names[0], Member: rapid.SampledFrom(members[1:3]).Draw(t, "group")}
	})
	grants := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) iam.Grant {
		condition := rapid.SampledFrom([]iam.Condition{{}, {Title: "T", Expression: strings.Repeat(texts[1], 500)}, {Title: "T", Expression: "true", Description: "D"}})
		return iam.Grant{Role: rapid.SampledFrom(roles[:2]).Draw(t, "role"), Member: rapid.SampledFrom(members).Draw(t, "member"), Condition: condition.Draw(t, "condition"), CreatorDefault: rapid.Bool().Draw(t, "default")}
	}), 0, 4)
	node := &tree.Node{
		Name: name.Draw(t, "name"), Parent: rapid.SampledFrom(append(names[:3:3], "")).Draw(t, "parent"), DisplayName: text.Draw(t, "display name"),
		State: rapid.SampledFrom([]tree.State{tree.Active, tree.DeleteRequested, tree.Purged}).Draw(t, "state"), PlaceholderID: rapid.Bool().Draw(t, "placeholder"),
	}
	if node.Number = numberOf(node.Name); rapid.Bool().Draw(t, "full") {
		node.Loaded = tree.Loaded{
			PolicyUnknown: true, ParentUnknown: node.PlaceholderID, DeleteTimeUnknown: true,
			UpdateTime: time.UnixMicro(1).UTC(), PolicyUpdateTime: time.UnixMicro(2).UTC(), PoliciesExportTime: time.UnixMicro(3).UTC(),
		}
		node.Labels, node.Creator, node.CreatorRoles, node.PlaceholderName = tree.Labels{"k": texts[1]}, members[0], roles[:2], true
		node.CreateTime, node.DeleteTime = time.UnixMicro(1234567).UTC(), time.UnixMicro(4e15).UTC()
	}
	return &store.Writes{
		ErasedNodes: rapid.SliceOfN(name, 0, 1).Draw(t, "erased nodes"), ErasedGroups: rapid.SliceOfN(groupName, 0, 1).Draw(t, "erased groups"),
		ErasedRoles: rapid.SliceOfN(rapid.SampledFrom(roles), 0, 1).Draw(t, "erased roles"),
		Nodes:       []*tree.Node{node},
		Policies:    []store.PolicyEdit{{Resource: rapid.SampledFrom(names[:2]).Draw(t, "target"), Remove: grants.Draw(t, "remove"), Add: grants.Draw(t, "add")}},
		Groups:      []*tree.Group{{GroupName: groupName.Draw(t, "group"), Partial: rapid.Bool().Draw(t, "partial"), Members: [][]iam.Member{nil, members[:1], {members[2], members[1]}}[rapid.IntRange(0, 2).Draw(t, "members")]}},
		Roles: []*iam.Role{{
			Name: rapid.SampledFrom(roles).Draw(t, "role"), Title: text.Draw(t, "title"), Stage: iam.StageGA, Deleted: rapid.Bool().Draw(t, "deleted"),
			Permissions: iam.PermissionSet{"a.b.c", "d.e.f", "g.h.i"}[rapid.IntRange(0, 2).Draw(t, "permissions"):],
		}},
		CompleteCatalog: rapid.IntRange(0, 9).Draw(t, "complete") == 9,
	}
}

// everything puts every question of the contract to a reader.
func everything(r store.Reader) (string, error) {
	var (
		out    strings.Builder
		failed error
	)
	say := func(answer any, err error) {
		encoded, _ := json.Marshal(answer)
		out.WriteString(strings.Replace(string(encoded), "null", "[]", 1) + "\n")
		failed = errors.Join(failed, err)
	}
	for _, name := range append(names[:len(names):len(names)], "") {
		say(r.Children(name))
		say(r.ActiveFolders(name))
		say(r.Named(name, texts[1]))
		say(r.Roles(name))
	}
	for _, name := range names {
		say(r.Node(name))
		say(r.ProjectByNumber(numberOf(name)))
		policy, err := r.Policy(name)
		say(policy.Grants(), err)
	}
	for i, member := range members {
		say(r.Group(tree.GroupName{Organization: names[0], Member: member}))
		say(r.GroupsOf(names[0], member))
		say(r.Role(roles[i]))
	}
	say(r.Groups(names[0]))
	say(r.CatalogComplete())
	return out.String(), failed
}

// Each database must read back what an in-memory overlay does, before and after the commit.
func TestEveryReaderAgrees(t *testing.T) {
	for kind, location := range map[string]func(testing.TB) string{"sqlite": pgtest.SQLite, "postgres": pgtest.Store} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			location(t) // Skips here if it must.
			rapid.Check(t, func(rt *rapid.T) {
				s, memory := create(t, location(t)), &store.Overlay{Base: store.Empty()}
				for range 12 {
					writes := drawWrites(rt)
					memory.Put(writes)
					want, _ := everything(memory)
					agree := func(what string, r store.Reader) error {
						got, err := everything(r)
						if err == nil && got != want {
							err = fmt.Errorf("%s answers\n%s\nand not\n%s", what, got, want)
						}
						return err
					}
					if err := s.Write(t.Context(), func(tx *store.Tx) error {
						planned := &store.Overlay{Base: &store.Cache{Source: tx}}
						planned.Put(writes)
						return errors.Join(agree("the overlay on the database", planned), tx.Put("", writes))
					}); err != nil {
						rt.Fatal(err)
					}
					if err := s.Read(t.Context(), func(tx *store.Tx) error { return agree("the database", tx) }); err != nil {
						rt.Fatal(err)
					}
				}
			})
		})
	}
}

func TestMissingStoreIsNotCreatedByUse(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		s := open(t, location)
		for _, err := range []error{put(t.Context(), s, "1"), s.Read(t.Context(), func(*store.Tx) error { return nil })} {
			if !errors.Is(err, store.ErrMissing) {
				t.Fatalf("the error is %v", err)
			}
		}
		first, err := create(t, location).ID(t.Context())
		check(t, err)
		if again, err := s.ID(t.Context()); err != nil || again != first {
			t.Fatalf("the id is %s (%v), not %s", again, err, first)
		}
	})
}

func TestFailedTransactionLeavesNothing(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		s, refused := create(t, location), errors.New("refused")
		entry := []store.AuditEntry{{Operation: "test", Before: []byte("null"), After: []byte("null")}}
		if err := s.Write(t.Context(), func(tx *store.Tx) error { return errors.Join(tx.Put("", organization("1")), tx.Append(entry), refused) }); !errors.Is(err, refused) {
			t.Fatalf("the error is %v", err)
		}
		check(t, s.Read(t.Context(), func(tx *store.Tx) error {
			revision, _ := tx.Revision()
			used, _ := tx.NumberUsed("1")
			entries, _, err := tx.AuditPage("", 0, 10)
			if revision != 0 || used || len(entries) > 0 {
				t.Errorf("revision %d, number used %v, log %v", revision, used, entries)
			}
			return err
		}))
	})
}

func TestAuditLogIsPagedInOrder(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		s := create(t, location)
		var entries []store.AuditEntry
		for i := range 250 {
			entries = append(entries, store.AuditEntry{Resource: names[i%2], Before: []byte("null"), After: fmt.Append(nil, i)})
		}
		check(t, s.Write(t.Context(), func(tx *store.Tx) error { return tx.Append(entries) }))
		check(t, s.Read(t.Context(), func(tx *store.Tx) error {
			_, position, _ := tx.AuditPage(names[1], 0, 100)
			rest, _, err := tx.AuditPage(names[1], position, 100)
			if len(rest) != 25 || string(rest[0].After) != "201" || string(rest[24].After) != "249" {
				t.Errorf("the second page is %v", rest)
			}
			return err
		}))
	})
}

// holdWrite keeps a write to an organization open until the test ends.
func holdWrite(t *testing.T, location, id string) {
	s, holding, done := create(t, location), make(chan struct{}, 1), make(chan struct{})
	go func() {
		defer close(done)
		_ = s.Write(t.Context(), func(tx *store.Tx) error {
			err := tx.Put(tree.Organization.Name(id), organization(id))
			holding <- struct{}{}
			<-t.Context().Done()
			return errors.Join(err, t.Context().Err())
		})
	}()
	<-holding
	t.Cleanup(func() { <-done })
}

func TestWaitingForAWriterCanBeInterrupted(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		holdWrite(t, location, "1")
		s := open(t, location)
		if count := roots(t, s); count != 0 {
			t.Fatalf("a reader saw %d uncommitted nodes", count)
		}
		ctx, interrupt := context.WithCancel(t.Context())
		time.AfterFunc(300*time.Millisecond, interrupt)
		if err := put(ctx, s, "1"); !errors.Is(err, context.Canceled) {
			t.Fatalf("the error is %v", err)
		}
	})
}

func TestWritersInDifferentOrganizationsDoNotWait(t *testing.T) {
	t.Parallel()
	location := pgtest.Store(t)
	holdWrite(t, location, "1")
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	check(t, put(ctx, open(t, location), "2"))
}

func TestSilentServerIsGivenUpOn(t *testing.T) {
	t.Parallel()
	location := pgtest.Store(t)
	holdWrite(t, location, "1")
	if err := put(t.Context(), open(t, location).WithPatience(time.Second), "1"); !errors.Is(err, store.ErrUnreachable) || !strings.Contains(err.Error(), "no answer for 1s") {
		t.Fatalf("the error is %v", err)
	}
}
