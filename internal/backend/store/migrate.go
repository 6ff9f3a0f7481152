package store

import (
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

// migrations[n] turns format n into format n+1. A released one is never edited.
var migrations = []string{initialSchema}

// Format is the store format that this build writes.
func Format() int { return len(migrations) }

// prepare makes db ready for use: it creates the store if asked to, refuses
// one that it cannot understand, and migrates an older one.
func (s *Store) prepare(ctx context.Context, db *sql.DB, create bool) error {
	id, format, err := s.identify(ctx, db)
	if create && errors.Is(err, ErrMissing) {
		id, format, err = ID(rand.Text()), 0, nil
	}
	if err != nil {
		return err
	}
	if format < len(s.migrations) {
		failed := s.transact(ctx, db, false, func(tx *Tx) error { return tx.migrate(id, format) })
		// If another process got there first, the failure does not matter.
		if id, format, err = s.identify(ctx, db); err != nil || format < len(s.migrations) {
			if failed != nil && !errors.Is(err, errRetry) {
				return failed
			}
			return errors.Join(err, errRetry)
		}
	}
	if format > len(s.migrations) {
		return s.failure(fmt.Errorf("%w (%d) than this release understands (%d); upgrade the provider", ErrNewerFormat, format, len(s.migrations)))
	}
	s.id = id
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
		// Claiming the row first makes a racing process wait, and then find nothing to do.
		result, err := tx.sql.ExecContext(tx.ctx, `UPDATE hierarchy_store SET format = $1 WHERE format = $2`, latest, from)
		if err != nil {
			return tx.store.failure(err)
		}
		if claimed, err := result.RowsAffected(); err != nil || claimed == 0 {
			return tx.store.failure(err)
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
