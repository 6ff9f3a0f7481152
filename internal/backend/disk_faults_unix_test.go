//go:build unix

package backend_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/enginetest"
	"terraform-provider-hierarchy/internal/pgtest"
)

func (h diskFault) impose() error {
	const nobody = 65534
	if h.MaxFileSize > 0 {
		return syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: h.MaxFileSize, Max: h.MaxFileSize})
	}
	if h.Unprivileged && os.Getuid() == 0 {
		return syscall.Setuid(nobody)
	}
	return nil
}

func restricted(t *testing.T, location string, h diskFault) *worker {
	t.Helper()
	w := startWorker(t, location)
	if _, err := w.ask(order{Restrict: h}); err != nil {
		t.Fatal(err)
	}
	return w
}

func TestFullDiskGivesAClearErrorAndLosesNothing(t *testing.T) {
	t.Parallel()
	location := pgtest.SQLite(t)
	w := enginetest.New(t, location)
	w.Check(w.Close())
	cramped := restricted(t, location, diskFault{MaxFileSize: 200 << 10})
	var (
		made int
		err  error
	)
	for ; err == nil && made < 100; made++ {
		_, err = cramped.ask(order{Actor: enginetest.Admin, Folder: &rules.CreateFolder{Parent: w.Org, DisplayName: fmt.Sprint("Folder ", made)}})
	}
	if made < 2 || !strings.Contains(fmt.Sprint(err), "the disk may be full") {
		t.Fatalf("after %d folders the error is %v", made, err)
	}
	cramped.stop()
	w.Folder(w.Org, fmt.Sprint("Folder ", made-1))
	enginetest.Expect(t, "the length of the log", checkInvariants(w), 1+made)
}

func TestReadOnlyFileGivesAClearErrorUntilItIsWritable(t *testing.T) {
	t.Parallel()
	location := pgtest.SQLite(t)
	w := enginetest.New(t, location)
	w.Check(w.Close())
	for path := location; path != os.TempDir() && path != filepath.Dir(path); path = filepath.Dir(path) {
		w.Check(pgtest.HandOver(path))
	}
	create := order{Actor: enginetest.Admin, Folder: &rules.CreateFolder{Parent: w.Org, DisplayName: "Team"}}

	w.Check(os.Chmod(location, 0o400))
	reader := restricted(t, location, diskFault{Unprivileged: true})
	if _, err := reader.ask(create); !strings.Contains(fmt.Sprint(err), "is read-only") {
		t.Fatalf("the error is %v", err)
	}
	reader.stop()

	w.Check(os.Chmod(location, 0o600))
	_, err := restricted(t, location, diskFault{Unprivileged: true}).ask(create)
	w.Check(err)
}
