package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	privateFile   = 0o600
	privateFolder = 0o700
	// A file up to this size is checked whole when opened. In a larger one,
	// damage shows when a damaged page is read.
	maxCheckedSize = 4 << 20
	// SQLite's own wait cannot be interrupted, so it is short and then retried.
	sqliteOptions = "mode=rw&_txlock=immediate&_pragma=busy_timeout(250)&_pragma=synchronous(FULL)&_pragma=fullfsync(1)"
)

type sqliteFile struct {
	path   string
	opened fs.FileInfo
	// writer queues this process's writers, who would otherwise poll SQLite's lock.
	writer gate
	inWAL  bool
}

func newSQLite(path string) (*sqliteFile, error) {
	if strings.TrimSpace(path) == "" || strings.ContainsRune(path, 0) {
		return nil, errors.New("the store must be the path of a SQLite file or a postgres:// URL")
	}
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		if err != nil {
			return nil, fmt.Errorf("finding the store %s: %w", path, err)
		}
		path = filepath.Join(home, rest)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("finding the store %s: %w", path, err)
	}
	return &sqliteFile{path: absolute, writer: newGate()}, nil
}

func (f *sqliteFile) String() string       { return f.path }
func (f *sqliteFile) address() string      { return resolveLinks(f.path) }
func (f *sqliteFile) embedded() bool       { return true }
func (f *sqliteFile) serialColumn() string { return "INTEGER PRIMARY KEY" }

// resolveLinks follows links in as much of the path as exists.
func resolveLinks(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolveLinks(parent), filepath.Base(path))
	}
	return path
}

// connect never opens an existing file itself: closing it would drop the
// locks that SQLite holds on it in this process.
func (f *sqliteFile) connect(ctx context.Context, create bool) (*sql.DB, error) {
	info, err := os.Stat(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		if !create {
			return nil, ErrMissing
		}
		info, err = f.createFile()
	}
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%w: it is not a regular file", ErrForeign)
	case info.Size() == 0 && !create:
		return nil, ErrMissing
	case info.Size() == 1:
		// SQLite would take a file of one byte for an empty database.
		return nil, fmt.Errorf("%w: it is not a SQLite database", ErrForeign)
	case info.Size() == 0:
		_ = os.Chmod(f.path, privateFile)
	}
	f.opened = info
	f.unlockSideFiles()
	if err := f.refuseForeignLog(ctx); err != nil {
		return nil, err
	}
	return f.open(sqliteOptions)
}

func (f *sqliteFile) open(options string) (*sql.DB, error) {
	slashed := "/" + strings.TrimPrefix(filepath.ToSlash(f.path), "/")
	return sql.Open("sqlite", (&url.URL{Scheme: "file", Path: slashed, RawQuery: options}).String())
}

// refuseForeignLog looks read-only at a database that has a write-ahead log.
// Closing a writable connection would fold another program's log into its file.
func (f *sqliteFile) refuseForeignLog(ctx context.Context) error {
	if log, _ := os.Stat(f.address() + "-wal"); log == nil || log.Size() == 0 {
		return nil
	}
	db, err := f.open("mode=ro")
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	if err := recognize(ctx, db); errors.Is(err, ErrForeign) {
		return err
	}
	return nil // Any other trouble shows again, and is retried or reported then.
}

func (f *sqliteFile) createFile() (fs.FileInfo, error) {
	if err := os.MkdirAll(filepath.Dir(f.path), privateFolder); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(f.path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, privateFile)
	if err == nil {
		err = file.Close()
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.Stat(f.path)
}

// unlockSideFiles undoes what reading a read-only store leaves behind: side
// files that are read-only too, and would keep it so after it is made writable.
func (f *sqliteFile) unlockSideFiles() {
	const ownerWrites = 0o200
	if f.opened.Mode()&ownerWrites == 0 {
		return
	}
	for _, suffix := range []string{"-wal", "-shm"} {
		side := f.address() + suffix
		if info, err := os.Stat(side); err == nil && info.Mode()&ownerWrites == 0 {
			_ = os.Chmod(side, f.opened.Mode().Perm())
		}
	}
}

func recognize(ctx context.Context, db *sql.DB) error {
	var tables, ours int
	err := db.QueryRowContext(ctx, `SELECT COUNT(*), COUNT(*) FILTER (WHERE name = 'hierarchy_store') FROM sqlite_master`).Scan(&tables, &ours)
	switch {
	case err != nil:
		return err
	case tables == 0:
		return ErrMissing
	case ours == 0:
		return fmt.Errorf("%w: it is a SQLite database of something else", ErrForeign)
	default:
		return nil
	}
}

func (f *sqliteFile) inspect(ctx context.Context, db *sql.DB) error {
	if err := recognize(ctx, db); err != nil || f.opened.Size() > maxCheckedSize {
		return err
	}
	var finding string
	if err := db.QueryRowContext(ctx, `PRAGMA integrity_check(1)`).Scan(&finding); err != nil {
		return err
	}
	if finding != "ok" {
		return fmt.Errorf("%w (%s); restore it from a backup", ErrDamaged, strings.Join(strings.Fields(finding), " "))
	}
	return nil
}

func (f *sqliteFile) beginWrite(ctx context.Context, db *sql.DB) (func(), error) {
	leave, err := f.writer.enter(ctx)
	if err != nil {
		return nil, err
	}
	if now, statErr := os.Stat(f.path); statErr != nil || !os.SameFile(now, f.opened) {
		// SQLite would go on writing to the unlinked file.
		err = fmt.Errorf("%w: its file was removed or replaced while in use", ErrFull)
	} else if !f.inWAL {
		// Set here rather than at creation, as a restored backup may have lost the mode.
		_, err = db.ExecContext(ctx, `PRAGMA journal_mode = WAL`)
		f.inWAL = err == nil
	}
	if err != nil {
		leave()
		return nil, err
	}
	return leave, nil
}

func (f *sqliteFile) translate(err error) error {
	const checkAccess = "check the permissions of the file and of its folder"
	const primaryCode = 0xff
	var failure *sqlite.Error
	switch {
	case isOurs(err):
		return err
	case errors.Is(err, syscall.ENOSPC):
		return fmt.Errorf("%w: the disk is full", ErrFull)
	case !errors.As(err, &failure):
		return fmt.Errorf("cannot be used: %w", err)
	}
	switch failure.Code() & primaryCode {
	case sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL:
		return errRetry
	case sqlite3.SQLITE_NOTADB:
		return fmt.Errorf("%w: it is not a SQLite database, or its header is damaged", ErrForeign)
	case sqlite3.SQLITE_CORRUPT:
		return fmt.Errorf("%w (%w); restore it from a backup", ErrDamaged, err)
	case sqlite3.SQLITE_READONLY:
		return fmt.Errorf("%w; %s", ErrReadOnly, checkAccess)
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM:
		return fmt.Errorf("cannot be opened (%w); %s", err, checkAccess)
	case sqlite3.SQLITE_FULL:
		return fmt.Errorf("%w: the disk is full; free some space and try again", ErrFull)
	case sqlite3.SQLITE_IOERR:
		return fmt.Errorf("%w (%w): the disk may be full, over quota or failing", ErrFull, err)
	default:
		return fmt.Errorf("cannot be used: %w", err)
	}
}
