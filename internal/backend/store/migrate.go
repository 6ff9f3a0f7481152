package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	_ "embed"
	"errors"
	"fmt"
	"strings"
)

//go:embed migrations/0001_initial.sql
var initialSchema string

//go:embed migrations/0002_what_is_not_known.sql
var whatIsNotKnown string

// In format 1, these stand for the columns that format 2 adds, with the values that its migration would give them.
const (
	format1NodeColumns = `creator = ''
		AND NOT EXISTS (SELECT 1 FROM hierarchy_audit a WHERE a.resource = hierarchy_nodes.name AND a.operation IN ('iam_policy.load', 'iam_policy.set'))
		AND (NOT EXISTS (SELECT 1 FROM hierarchy_grants g WHERE g.resource = hierarchy_nodes.name)
			OR EXISTS (SELECT 1 FROM hierarchy_audit a WHERE a.resource = hierarchy_nodes.name AND a.operation IN ('iam_member.set', 'iam_binding.set'))),
		creator = '' AND placeholder_name AND parent = '' AND kind <> 'organization',
		creator = '' AND state <> 'ACTIVE', 0, 0, 0`
	format1GroupColumns = "FALSE"
)

// migrations[n] turns format n into format n+1. A released one is never edited.
var migrations = []string{initialSchema, whatIsNotKnown}

// Format is the store format that this build writes.
func Format() int { return len(migrations) }

// prepare makes db ready for use: it creates the store if asked to, and refuses
// one that it cannot understand. An older one is left as it is until the first write.
func (s *Store) prepare(ctx context.Context, db *sql.DB, create bool) error {
	id, format, err := s.identify(ctx, db)
	if create && errors.Is(err, ErrMissing) {
		id, format, err = ID(rand.Text()), 0, nil
	}
	if err != nil {
		return err
	}
	if format == 0 {
		failed := s.transact(ctx, db, false, func(tx *Tx) error { return tx.migrate(id, format) })
		// If another process got there first, the failure does not matter.
		if id, format, err = s.identify(ctx, db); err != nil {
			if failed != nil && !errors.Is(err, errRetry) {
				return failed
			}
			return errors.Join(err, errRetry)
		}
	}
	s.id = id
	return s.accept(format)
}

// accept notes a format that the store has been seen to have.
func (s *Store) accept(format int) error {
	if format > len(s.migrations) {
		return s.failure(fmt.Errorf("%w (%d) than this release understands (%d); upgrade the provider", ErrNewerFormat, format, len(s.migrations)))
	}
	s.upToDate.Store(format == len(s.migrations))
	return nil
}

// settleFormat begins a transaction. On an older store, a read finds out which
// format its snapshot has, and a write migrates, to commit with its own changes or not at all.
func (tx *Tx) settleFormat(readOnly bool) (err error) {
	if tx.format = len(tx.store.migrations); tx.store.upToDate.Load() {
		return nil
	}
	found, err := selectOne(tx, scanValue[int], `SELECT format FROM hierarchy_store`)
	if err = cmp.Or(err, tx.store.accept(found)); err != nil || found == tx.format {
		return err
	}
	if readOnly {
		tx.format = found
		return nil
	}
	if err := tx.migrate(tx.store.id, found); err != nil {
		return fmt.Errorf("%w (while migrating it from format %d, which on PostgreSQL takes the owner of its tables)", err, found)
	}
	return nil
}

func (s *Store) identify(ctx context.Context, db *sql.DB) (id ID, format int, err error) {
	if err := s.dialect.inspect(ctx, db); err != nil {
		return "", 0, s.failure(err)
	}
	err = db.QueryRowContext(ctx, `SELECT id, format FROM hierarchy_store`).Scan(&id, &format)
	if errors.Is(err, sql.ErrNoRows) || err == nil && format < 1 {
		err = fmt.Errorf("%w: its identity is lost; restore it from a backup", ErrDamaged)
	}
	return id, format, s.failure(err)
}

// migrate runs every outstanding migration in this one transaction.
func (tx *Tx) migrate(id ID, from int) error {
	latest := len(tx.store.migrations)
	if from > 0 {
		// Claiming the row first makes a racing process wait, and then start again.
		if err := tx.exec(`UPDATE hierarchy_store SET format = $1`, latest); err != nil {
			return err
		}
	}
	for _, script := range tx.store.migrations[from:] {
		script = strings.NewReplacer("{{serial}}", tx.store.dialect.serialColumn(), "\r\n", "\n").Replace(script)
		for statement := range strings.SplitSeq(strings.TrimSpace(script), ";\n") {
			if _, err := tx.sql.ExecContext(tx.ctx, statement); err != nil {
				return tx.store.failure(err)
			}
		}
	}
	if from > 0 {
		return nil
	}
	return tx.exec(`INSERT INTO hierarchy_store (id, format, catalog_complete) VALUES ($1, $2, $3)`, id, latest, false)
}
