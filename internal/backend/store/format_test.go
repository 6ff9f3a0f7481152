package store_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"terraform-provider-hierarchy/internal/backend/store"
	"terraform-provider-hierarchy/internal/pgtest"
)

// No operation passes over a whole table, so none slows down as a store grows.
func TestEveryStatementUsesAnIndex(t *testing.T) {
	path := pgtest.SQLite(t)
	var statements []string
	check(t, create(t, path).Write(t.Context(), func(tx *store.Tx) error {
		for seed := range 30 {
			check(t, tx.Put("", rapid.Custom(drawWrites).Example(seed)))
		}
		_, err := everything(tx)
		_, used := tx.NumberUsed("1")
		_, expired := tx.DeletedBefore(time.Now(), 1)
		_, _, paged := tx.AuditPage("folders/2", 0, 1)
		statements = tx.Statements()
		return errors.Join(err, used, expired, paged)
	}))
	db, err := sql.Open("sqlite", path)
	check(t, err)
	defer func() { _ = db.Close() }()
	for _, statement := range statements {
		if strings.HasPrefix(statement, "INSERT") || strings.Contains(statement, "hierarchy_store") { // That table has one row.
			continue
		}
		var id, parent, unused int
		var plan string
		check(t, db.QueryRow("EXPLAIN QUERY PLAN "+statement, 1, 1, 1, 1).Scan(&id, &parent, &unused, &plan))
		if !strings.HasPrefix(plan, "SEARCH") {
			t.Errorf("%s: %s", statement, plan)
		}
	}
	if len(statements) < 20 {
		t.Fatalf("only %d statements were checked", len(statements))
	}
}

func runSQL(t *testing.T, path, statement string) {
	db, err := sql.Open("sqlite", path)
	check(t, err)
	_, err = db.Exec(statement)
	check(t, errors.Join(err, db.Close()))
}

func TestBadFilesAreRefusedAndLeftUntouched(t *testing.T) {
	ours := func(t *testing.T, path string) []byte {
		s := create(t, path)
		check(t, errors.Join(put(t.Context(), s, "1"), s.Close()))
		content, err := os.ReadFile(path)
		check(t, err)
		return content
	}
	write := func(t *testing.T, path string, content []byte) { check(t, os.WriteFile(path, content, 0o600)) }
	for name, c := range map[string]struct {
		make func(t *testing.T, path string)
		want error
	}{
		"text":             {func(t *testing.T, path string) { write(t, path, []byte(`{"version": 4}`)) }, store.ErrForeign},
		"one byte":         {func(t *testing.T, path string) { write(t, path, []byte("\n")) }, store.ErrForeign},
		"another database": {func(t *testing.T, path string) { runSQL(t, path, "CREATE TABLE notes (text)") }, store.ErrForeign},
		"cut off":          {func(t *testing.T, path string) { write(t, path, ours(t, path)[:20000]) }, store.ErrDamaged},
		"overwritten": {func(t *testing.T, path string) {
			content := ours(t, path)
			copy(content[len(content)-8192:], bytes.Repeat([]byte{0xff}, 8192))
			write(t, path, content)
		}, store.ErrDamaged},
		"index astray": {func(t *testing.T, path string) {
			content := ours(t, path)
			content[bytes.LastIndex(content, []byte("organizations/1"))]++
			write(t, path, content)
		}, store.ErrDamaged},
		"no identity": {func(t *testing.T, path string) { ours(t, path); runSQL(t, path, "DELETE FROM hierarchy_store") }, store.ErrDamaged},
		"newer": {func(t *testing.T, path string) {
			ours(t, path)
			runSQL(t, path, "UPDATE hierarchy_store SET format = 99")
		}, store.ErrNewerFormat},
	} {
		t.Run(name, func(t *testing.T) {
			path := pgtest.SQLite(t)
			c.make(t, path)
			before, _ := os.ReadFile(path)
			if err := open(t, path).Create(t.Context()); !errors.Is(err, c.want) || !strings.Contains(err.Error(), path) {
				t.Fatalf("the error is %v", err)
			}
			after, _ := os.ReadFile(path)
			if files, _ := os.ReadDir(filepath.Dir(path)); !bytes.Equal(before, after) || len(files) != 1 {
				t.Fatalf("the file changed, or has company: %v", files)
			}
		})
	}
}

func TestAnotherProgramsLogIsLeftAlone(t *testing.T) {
	running, copied := pgtest.SQLite(t), pgtest.SQLite(t)
	db, err := sql.Open("sqlite", running)
	check(t, err)
	defer func() { _ = db.Close() }()
	_, err = db.Exec("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)")
	check(t, err)
	contents := map[string][]byte{"": nil, "-wal": nil}
	for suffix := range contents {
		contents[suffix], _ = os.ReadFile(running + suffix)
		check(t, os.WriteFile(copied+suffix, contents[suffix], 0o600))
	}
	if err := open(t, copied).Create(t.Context()); !errors.Is(err, store.ErrForeign) {
		t.Fatalf("the error is %v", err)
	}
	for suffix, before := range contents {
		if after, _ := os.ReadFile(copied + suffix); !bytes.Equal(before, after) {
			t.Errorf("the file %q changed", suffix)
		}
	}
}

func TestAnyPathWorksAndIsPrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("these names and modes are not Windows'")
	}
	for _, name := range []string{"with space.db", "what?mode=ro", "hash#1", "100%41", "организация/階層.db", ":memory:", "file:x"} {
		dir := t.TempDir()
		t.Chdir(dir)
		s := create(t, name)
		check(t, put(t.Context(), s, "1"))
		for _, suffix := range []string{"", "-wal", "-shm"} {
			if info, err := os.Stat(filepath.Join(dir, name+suffix)); err != nil || info.Mode().Perm() != 0o600 {
				t.Errorf("%s%s: %v, %v", name, suffix, info, err)
			}
		}
	}
}

func TestBackupIsTheSameStore(t *testing.T) {
	path, backup := pgtest.SQLite(t), pgtest.SQLite(t)
	s := create(t, path)
	check(t, put(t.Context(), s, "1"))
	runSQL(t, path, "VACUUM INTO '"+backup+"'")
	restored := open(t, backup)
	check(t, put(t.Context(), restored, "2"))
	original, _ := s.ID(t.Context())
	if id, err := restored.ID(t.Context()); id != original || roots(t, restored) != 2 {
		t.Fatalf("the backup's id is %s (%v), not %s", id, err, original)
	}

	check(t, os.Remove(path))
	if err := put(t.Context(), s, "3"); !strings.Contains(fmt.Sprint(err), "removed or replaced") {
		t.Fatalf("writing to a removed file gives %v", err)
	}
}

func TestPasswordNeverAppearsInAnError(t *testing.T) {
	t.Parallel()
	const secret = "hunter2"
	silent, err := net.Listen("tcp", "127.0.0.1:0") // It never answers.
	check(t, err)
	defer func() { _ = silent.Close() }()
	host := silent.Addr().String()
	for location, want := range map[string]string{
		"postgres://u:" + secret + "@" + host + "/db?connect_timeout=1":     "cannot be reached",
		"postgres://" + host + "/db?connect_timeout=1&password=" + secret:   "cannot be reached",
		"postgres://u:" + secret + "@" + host + "/db?sslmode=sometimes":     "does not accept",
		"postgres://u:" + secret + "%zz@" + host + "/db":                    "malformed",
		"postgres://u:123/" + secret + "@" + host + "/db":                   "malformed",
		"postgres://u:123?" + secret + "@" + host + "/db?connect_timeout=1": "cannot be reached",
		"postgres:/u:" + secret + "@" + host + "/db":                        "connection string",
		"mysql://u:" + secret + "@" + host + "/db":                          "connection string",
		"host=127.0.0.1 password=" + secret:                                 "connection string",
	} {
		s, err := store.New(location)
		if err == nil {
			err = s.Create(t.Context())
		}
		if text := fmt.Sprintf("%+v", err); !strings.Contains(text, want) || strings.Contains(text, secret) {
			t.Errorf("%s gives: %s", location, text)
		}
	}
	wrong := strings.Replace(pgtest.Dedicated(t).URL(), pgtest.Password, secret, 1)
	if text := fmt.Sprint(open(t, wrong).Create(t.Context())); !strings.Contains(text, "authentication failed") || strings.Contains(text, secret) {
		t.Errorf("a wrong password gives: %s", text)
	}
}
