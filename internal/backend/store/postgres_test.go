package store_test

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
	"terraform-provider-hierarchy/internal/soak"

	"pgregory.net/rapid"
)

func expectError(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(fmt.Sprint(err), text) {
		t.Fatalf("the error is %v, but should say that it %v: %s", err, kind, text)
	}
}

func TestPostgresAsPeopleRunIt(t *testing.T) {
	t.Parallel()
	server := pgtest.Dedicated(t)
	node := &tree.Node{Name: "organizations/1", Number: "1", DisplayName: "example.com", State: tree.Active}
	write := func(s *store.Store) error {
		return s.Write(t.Context(), func(tx *store.Tx) error { return tx.Put(node.Name, &store.Writes{Nodes: []*tree.Node{node}}) })
	}
	read := func(t *testing.T, s *store.Store) {
		t.Helper()
		check(t, s.Read(t.Context(), func(tx *store.Tx) error {
			found, err := tx.Node(node.Name)
			if err == nil && (found == nil || !found.Equal(node)) {
				t.Errorf("the node is %+v", found)
			}
			return err
		}))
	}
	check(t, write(create(t, server.URL())))

	t.Run("a socket's folder as the host", func(t *testing.T) { read(t, open(t, server.SocketURL())) })
	t.Run("PgBouncer in transaction mode", func(t *testing.T) {
		pooled := server.PgBouncer(t)
		for range 3 { // Each is a new client of the same server connection.
			s := create(t, pooled)
			check(t, write(s))
			read(t, s)
		}
	})
	t.Run("a hot standby", func(t *testing.T) {
		s := open(t, server.Standby(t).URL())
		read(t, s)
		expectError(t, write(s), store.ErrReadOnly, "standby")
	})
	t.Run("a role that lacks a privilege", func(t *testing.T) {
		check(t, pgtest.Exec(server.URL(), "CREATE SCHEMA team; CREATE SCHEMA empty; CREATE ROLE guest LOGIN PASSWORD '"+pgtest.Password+"'"))
		create(t, server.URL()+"&search_path=team")
		asGuest := func(path string) error {
			_, err := open(t, strings.Replace(server.URL(), "tester", "guest", 1)+"&search_path="+path).ID(t.Context())
			return err
		}
		expectError(t, asGuest("team"), store.ErrForbidden, "GRANT USAGE ON SCHEMA team TO guest")
		expectError(t, asGuest("empty"), store.ErrForbidden, "lacks USAGE on the schema empty")
		check(t, pgtest.Exec(server.URL(), "GRANT USAGE ON SCHEMA team, empty TO guest"))
		expectError(t, asGuest("team"), store.ErrForbidden, "permission denied for table hierarchy_store")
		expectError(t, asGuest("empty"), store.ErrMissing, "")
	})
}

// A password is words that appear nowhere else, joined by all that means something in a URL.
func TestNoPartOfAnyPasswordIsPrinted(t *testing.T) {
	t.Parallel()
	server, err := url.Parse(pgtest.Dedicated(t).URL())
	check(t, err)
	words := []string{"zq", "48213", "ZQ", "zq.example"}
	marks := []string{"@", "@", "/", "/", "?", "?", "&", "=", ":", "#", ",", "%", "%41", " ", "[", "]", "\\", "'", "?host=", "&user=", "&dbname=", "&port=", "?sslmode=disable&"}
	password := rapid.Map(rapid.SliceOfN(rapid.Custom(func(t *rapid.T) string {
		return rapid.SampledFrom(words).Draw(t, "word") + rapid.SampledFrom(append(marks, "")).Draw(t, "mark")
	}), 1, 5), func(parts []string) string { return strings.Join(parts, "") })
	forms := []string{
		"postgres://tester:%s@db.invalid/postgres", "postgresql://tester:%s@db.invalid:5432/postgres?sslmode=disable", "postgres://tester:%s@db.invalid",
		"postgres://db.invalid/postgres?user=tester&password=%s", "postgres://db.invalid?password=%s", "postgres://tester@db.invalid?password=%s&sslmode=disable",
		"tester:%s@db.invalid/postgres", "Postgres://tester:%s@db.invalid/postgres",
	}
	for seed := range soak.Size(1000, 50_000) {
		location := fmt.Sprintf(forms[seed%len(forms)], password.Example(seed))
		s, err := store.New(location)
		shown := ""
		if err == nil {
			// Whatever host was parsed, only the test's server is dialled. Mostly the look-up fails, which is quicker.
			store.DialOnly(s, server.Host, seed%7 == 0)
			err, shown = s.Create(t.Context()), fmt.Sprint(s, " ")
		}
		if shown += fmt.Sprintf("%+v", err); err == nil || strings.Contains(strings.ToLower(shown), "zq") || strings.Contains(shown, "48213") {
			t.Fatalf("%s gives: %s", location, shown)
		}
	}
}
