package pgtest

import (
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"terraform-provider-hierarchy/internal/soak"
)

const (
	urlVariable     = "HIERARCHY_TEST_POSTGRES_URL"
	requireVariable = "HIERARCHY_TEST_REQUIRE_POSTGRES"
)

var (
	shared      *Server
	startShared = sync.OnceValue(func() (err error) {
		shared, err = NewServer()
		return err
	})
)

// Cleanup stops the server that a package's tests share. Call it from TestMain.
func Cleanup() {
	if shared != nil {
		shared.Close()
	}
}

// Main runs a package's tests, and then calls Cleanup.
func Main(m *testing.M) {
	defer Cleanup()
	m.Run()
}

func check(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, ErrNotInstalled) && os.Getenv(requireVariable) == "" {
		t.Skipf("%v, and %s is not set", err, urlVariable)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Store returns the URL of a store that does not exist yet.
func Store(t testing.TB) string {
	t.Helper()
	url, own := os.Getenv(urlVariable), false
	if url == "" {
		check(t, startShared())
		url, own = shared.URL(), true
	}
	store, drop, err := NewSchema(url)
	check(t, err)
	if !own {
		t.Cleanup(drop)
	}
	return store
}

// Dedicated returns a server that only this test uses, and so may stop.
func Dedicated(t testing.TB) *Server {
	t.Helper()
	server, err := NewServer()
	if errors.Is(err, ErrNotInstalled) && os.Getenv(urlVariable) != "" {
		t.Skipf("%v, and this test needs a server of its own", err)
	}
	check(t, err)
	t.Cleanup(server.Close)
	return server
}

// SQLite returns the path of a store that does not exist yet.
func SQLite(t testing.TB) string { return filepath.Join(t.TempDir(), "hierarchy.db") }

// EachStore runs a test in parallel on a new store of each kind.
func EachStore(t *testing.T, test func(t *testing.T, location string)) {
	t.Helper()
	t.Parallel()
	for name, location := range map[string]func(testing.TB) string{"sqlite": SQLite, "postgres": Store} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, location(t))
		})
	}
}

// EitherStore is EachStore for a slow test that is not about storage. It runs
// on one kind of store, chosen by the test's name, and on both in make soak.
func EitherStore(t *testing.T, test func(t *testing.T, location string)) {
	t.Helper()
	if soak.Enabled() {
		EachStore(t, test)
		return
	}
	t.Parallel()
	if crc32.ChecksumIEEE([]byte(t.Name()))%2 == 0 && available() {
		test(t, Store(t))
	} else {
		test(t, SQLite(t))
	}
}

func available() bool {
	_, err := findPrograms()
	return err == nil || os.Getenv(urlVariable) != ""
}
