package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Every provider alias is a process with a pool of its own.
	maxConnections = 4
	// maxContention bounds how long a transaction is retried while others hold the store.
	maxContention = time.Minute
	maxRetryPause = 100 * time.Millisecond
	// maxSilence is how long a server may take over one statement, waiting for a lock included.
	maxSilence = 20 * time.Second
)

// dialect is all that differs between the databases.
type dialect interface {
	// String names the store for messages, with no secret.
	fmt.Stringer
	// address is equal for two spellings of one location, as far as can be told.
	address() string
	// connect returns ErrMissing if there is nothing to connect to and create is false.
	connect(ctx context.Context, create bool) (*sql.DB, error)
	// inspect returns ErrMissing for a database with no store yet, and refuses one that cannot hold one.
	inspect(ctx context.Context, db *sql.DB) error
	// beginWrite runs before each write transaction, and its result after.
	beginWrite(ctx context.Context, db *sql.DB) (done func(), err error)
	// embedded is true if statements run in this process.
	embedded() bool
	serialColumn() string
	// translate maps a driver's error to this package's, with secrets removed.
	translate(err error) error
}

// errRetry marks a transaction that lost to another and may be run again.
var errRetry = errors.New("conflict with another transaction")

// Store is a hierarchy's database. It connects on first use and is safe for
// concurrent use, by goroutines and by processes.
type Store struct {
	dialect    dialect
	migrations []string
	patience   time.Duration

	opening gate
	db      *sql.DB
	id      ID
	// upToDate is true once the store is known to have the latest format.
	upToDate atomic.Bool

	permissionSets sync.Map
}

var (
	urlPattern     = regexp.MustCompile(`^\s*[A-Za-z][A-Za-z0-9+.:-]+://|^\s*(?i:postgres(ql)?):|^\s*[\w.-]{2,}:.*@`)
	keywordPattern = regexp.MustCompile(`(?i)(^|[\s;])(password|host|dbname)\s*=`)
)

// New returns the store at a location: a postgres:// URL or a file's path. It touches nothing.
func New(location string) (*Store, error) {
	var (
		d   dialect
		err error
	)
	switch {
	case strings.HasPrefix(location, "postgres://"), strings.HasPrefix(location, "postgresql://"):
		d, err = newPostgres(location)
	case urlPattern.MatchString(location), keywordPattern.MatchString(location):
		// Not echoed, and not taken for a file name: it may hold a password.
		err = errors.New("the store looks like a connection string, but the only kind supported is postgres://USER:PASSWORD@HOST:PORT/DATABASE; anything else must be the path of a SQLite file")
	default:
		d, err = newSQLite(location)
	}
	if err != nil {
		return nil, err
	}
	return &Store{dialect: d, migrations: migrations, patience: maxSilence, opening: newGate()}, nil
}

func (s *Store) String() string { return s.dialect.String() }

// Key lets processes tell whether they use the same store, however they spell its location.
type Key struct {
	Address string `json:"address"`
	// ID is set for a store on a server, once it exists. A copied file shares its id with the original.
	ID ID `json:"id,omitempty"`
}

// Same reports whether two keys are of one store, as far as can be told.
func (k Key) Same(other Key) bool {
	if k.ID != "" && other.ID != "" {
		return k.ID == other.ID
	}
	return k.Address == other.Address
}

// Key returns the store's key.
func (s *Store) Key(ctx context.Context) Key {
	key := Key{Address: s.dialect.address()}
	if !s.dialect.embedded() {
		key.ID, _ = s.ID(ctx)
	}
	return key
}

// ID returns the store's identity, or ErrMissing.
func (s *Store) ID(ctx context.Context) (ID, error) {
	if _, err := s.open(ctx, false); err != nil {
		return "", err
	}
	return s.id, nil
}

// Create makes the store if it does not exist. Processes may race to call it.
func (s *Store) Create(ctx context.Context) error {
	_, err := s.open(ctx, true)
	return err
}

// Close releases the connections. The store must not be in use.
func (s *Store) Close() error {
	if s.db == nil {
		return nil
	}
	db := s.db
	s.db = nil
	return s.failure(db.Close())
}

// Read runs fn on one snapshot, or returns ErrMissing. It may run fn more than once.
func (s *Store) Read(ctx context.Context, fn func(*Tx) error) error {
	db, err := s.open(ctx, false)
	if err != nil {
		return err
	}
	return s.retry(ctx, func() error { return s.transact(ctx, db, true, inFormat(true, fn)) })
}

// Write runs fn in one serializable transaction, which is durable once Write
// returns nil, or returns ErrMissing. It may run fn more than once.
func (s *Store) Write(ctx context.Context, fn func(*Tx) error) error {
	db, err := s.open(ctx, false)
	if err != nil {
		return err
	}
	return s.retry(ctx, func() error { return s.transact(ctx, db, false, inFormat(false, fn)) })
}

func inFormat(readOnly bool, fn func(*Tx) error) func(*Tx) error {
	return func(tx *Tx) error {
		if err := tx.settleFormat(readOnly); err != nil {
			return err
		}
		return fn(tx)
	}
}

func (s *Store) open(ctx context.Context, create bool) (*sql.DB, error) {
	leave, err := s.opening.enter(ctx)
	if err != nil {
		return nil, s.failure(err)
	}
	defer leave()
	if s.db != nil {
		return s.db, nil
	}
	db, err := s.dialect.connect(ctx, create)
	if err != nil {
		return nil, s.failure(err)
	}
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	if err := s.retry(ctx, func() error { return s.prepare(ctx, db, create) }); err != nil {
		_ = db.Close()
		return nil, err
	}
	s.db = db
	return db, nil
}

func (s *Store) transact(ctx context.Context, db *sql.DB, readOnly bool, fn func(*Tx) error) error {
	if !readOnly {
		done, err := s.dialect.beginWrite(ctx, db)
		if err != nil {
			return s.failure(err)
		}
		defer done()
	}
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	tx := newTx(ctx, s, abandon)
	err := tx.run(db, readOnly, fn)
	if silent := context.Cause(ctx); err != nil && errors.Is(silent, ErrUnreachable) {
		err = s.failure(silent)
	}
	if tx.committing && !readOnly && errors.Is(err, ErrUnreachable) {
		return fmt.Errorf("%w. The change may have been stored; the next plan will tell", err)
	}
	return err
}

func (s *Store) retry(ctx context.Context, attempt func() error) error {
	deadline := time.Now().Add(maxContention)
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, maxRetryPause) {
		err := attempt()
		switch {
		case err != nil && ctx.Err() != nil:
			return s.failure(ctx.Err())
		case !errors.Is(err, errRetry):
			return err
		case time.Now().After(deadline):
			return s.failure(fmt.Errorf("%w for %s; nothing was changed, so try again", ErrContended, maxContention))
		}
		select {
		case <-time.After(rand.N(pause)): //nolint:gosec // Jitter needs no secrecy.
		case <-ctx.Done():
		}
	}
}

// failure is the one place where an error gets the store's name and loses its secrets.
func (s *Store) failure(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, context.Canceled) {
		return fmt.Errorf("work on the store %s was interrupted: %w", s, context.Canceled)
	}
	return fmt.Errorf("the store %s %w", s, s.dialect.translate(err))
}

// isOurs reports whether err already wraps one of this package's errors.
func isOurs(err error) bool {
	for _, ours := range []error{ErrMissing, ErrForeign, ErrDamaged, ErrNewerFormat, ErrReadOnly, ErrForbidden, ErrFull, ErrUnreachable, ErrContended} {
		if errors.Is(err, ours) {
			return true
		}
	}
	return false
}

// gate is a mutex whose wait can be interrupted.
type gate chan struct{}

func newGate() gate { return make(gate, 1) }

func (g gate) enter(ctx context.Context) (leave func(), err error) {
	select {
	case g <- struct{}{}:
		return func() { <-g }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
