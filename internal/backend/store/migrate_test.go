package store_test

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/pgtest"
)

func TestReleasedMigrationsAreNeverEdited(t *testing.T) {
	for i, want := range []string{
		"6d70ea3c53f6c4c67e238313c18ec791b39b87a42b003ce1f816a4e945d88d64",
		"e6cbf5bff21d9b108439a80a2e73f9299f5fed6871402a3ec91a3bcdfbec644e",
	} {
		if got := fmt.Sprintf("%x", sha256.Sum256([]byte(store.Migrations()[i]))); got != want {
			t.Errorf("migration %d has the digest %s; add a new migration instead", i+1, got)
		}
	}
}

func TestTheFirstWriteMigratesOnceAndAtomically(t *testing.T) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		const migration = "CREATE TABLE hierarchy_later (id TEXT);\nINSERT INTO hierarchy_later VALUES ('x');\n"
		check(t, put(t.Context(), create(t, location), "1"))
		if err := put(t.Context(), open(t, location).WithMigration(migration+"NOT SQL;\n"), "2"); err == nil {
			t.Fatal("a broken migration succeeded")
		}
		if count := roots(t, open(t, location)); count != 1 {
			t.Fatalf("after a failed migration the old release sees %d nodes", count)
		}
		var racing sync.WaitGroup
		for i := range 4 {
			later := open(t, location).WithMigration(migration)
			racing.Go(func() {
				if err := put(t.Context(), later, fmt.Sprint(2+i)); err != nil {
					t.Error(err)
				}
			})
		}
		racing.Wait()
		if count := roots(t, open(t, location).WithMigration(migration)); count != 5 {
			t.Fatalf("after the migration there are %d nodes", count)
		}
		if err := open(t, location).Create(t.Context()); !errors.Is(err, store.ErrNewerFormat) {
			t.Fatalf("the old release gets %v", err)
		}
	})
}

// eachFormat1 runs a test on copies of the stores that the first release wrote, by a load and an apply.
func eachFormat1(t *testing.T, test func(t *testing.T, location string)) {
	pgtest.EachStore(t, func(t *testing.T, location string) {
		if strings.HasPrefix(location, "postgres") {
			dump, err := os.ReadFile("testdata/format1/postgres.sql")
			check(t, errors.Join(err, pgtest.Exec(location, string(dump))))
		} else {
			content, err := os.ReadFile("testdata/format1/sqlite.db")
			check(t, errors.Join(err, os.WriteFile(location, content, 0o600)))
		}
		test(t, location)
	})
}

// contents is all that the first release wrote, and unknown the nodes of which something is not known.
func contents(t *testing.T, s *store.Store) (all, unknown string) {
	check(t, s.Read(t.Context(), func(tx *store.Tx) error {
		unknown = ""
		log, _, err := tx.AuditPage("", 0, 100)
		group, groupErr := tx.Group(tree.GroupName{Organization: "organizations/100", Member: "group:eng@acme.example"})
		records := []any{log, group}
		for _, parent := range []tree.Name{"organizations/100", "folders/200"} {
			nodes, err := tx.Children(parent)
			check(t, err)
			for _, node := range nodes {
				policy, err := tx.Policy(node.Name)
				check(t, err)
				records = append(records, node, policy.Grants())
				unknown += fmt.Sprintf("%s %t %t; ", node.DisplayName, node.Loaded.PolicyUnknown, node.Loaded.DeleteTimeUnknown)
			}
		}
		top, topErr := tx.Node("organizations/100")
		unknown += fmt.Sprint(top.Loaded.PolicyUnknown)
		encoded, encodeErr := json.Marshal(records)
		all = string(encoded)
		return errors.Join(err, groupErr, topErr, encodeErr)
	}))
	return all, unknown
}

func isFormat1(t *testing.T, location string) bool {
	_, err := open(t, location).AsFirstRelease().ID(t.Context())
	if !errors.Is(err, store.ErrNewerFormat) {
		check(t, err)
	}
	return err == nil
}

func TestFormat1IsReadAsItIsAndThenMigratedWhole(t *testing.T) {
	eachFormat1(t, func(t *testing.T, location string) {
		file, _ := os.ReadFile(location)
		reader := open(t, location)
		if strings.HasPrefix(location, "postgres") {
			reader = open(t, location+"&default_transaction_read_only=on")
		}
		before, unknown := contents(t, reader)
		for _, want := range []string{"Eng true false;", "Made false false;", "Old true true;", "Web true false; false"} {
			if !strings.Contains(unknown, want) || !strings.Contains(before, "user:ann@acme.example") {
				t.Errorf("%q lacks %q", unknown, want)
			}
		}
		refusal := errors.New("refused")
		if err := open(t, location).Write(t.Context(), func(*store.Tx) error { return refusal }); !errors.Is(err, refusal) {
			t.Fatal(err)
		}
		if now, _ := os.ReadFile(location); !isFormat1(t, location) || !bytes.Equal(file, now) {
			t.Fatal("a read and a refused write changed the store")
		}
		check(t, put(t.Context(), open(t, location), "1"))
		if after, _ := contents(t, reader); isFormat1(t, location) || after != before {
			t.Fatalf("the store held\n%s\nand after its migration holds\n%s", before, after)
		}
	})
}

const migratorVariable = "HIERARCHY_TEST_MIGRATOR"

func TestAKillInMidMigrationLosesNothing(t *testing.T) {
	if location := os.Getenv(migratorVariable); location != "" {
		check(t, open(t, location).Write(t.Context(), func(tx *store.Tx) error {
			fmt.Println("migrated", tx.Put("", organization("1")))
			_, err := io.ReadAll(os.Stdin) // It is killed here, before the commit.
			return err
		}))
		return
	}
	eachFormat1(t, func(t *testing.T, location string) {
		before, _ := contents(t, open(t, location))
		migrator := exec.Command(os.Args[0], "-test.run=^TestAKillInMidMigrationLosesNothing$")
		migrator.Env = append(os.Environ(), migratorVariable+"="+location)
		_, inErr := migrator.StdinPipe()
		out, outErr := migrator.StdoutPipe()
		check(t, errors.Join(inErr, outErr, migrator.Start()))
		said, err := bufio.NewReader(out).ReadString('\n')
		check(t, errors.Join(err, migrator.Process.Kill()))
		if _ = migrator.Wait(); said != "migrated <nil>\n" {
			t.Fatalf("the migrator said %q", said)
		}
		if after, _ := contents(t, open(t, location)); !isFormat1(t, location) || after != before || roots(t, open(t, location)) != 1 {
			t.Fatalf("the store held\n%s\nand after the kill holds\n%s", before, after)
		}
		check(t, put(t.Context(), open(t, location), "1"))
		if after, _ := contents(t, open(t, location)); after != before {
			t.Fatalf("the store held\n%s\nand after a second migration holds\n%s", before, after)
		}
	})
}
