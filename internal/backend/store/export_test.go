package store

import (
	"maps"
	"slices"
	"time"
)

// WithMigration makes a store act as a later release would, with one more migration.
func (s *Store) WithMigration(script string) *Store {
	s.migrations = append(s.migrations[:len(s.migrations):len(s.migrations)], script)
	return s
}

// WithPatience sets how long a server may be silent.
func (s *Store) WithPatience(patience time.Duration) *Store {
	s.patience = patience
	return s
}

// Statements returns those that a SQLite transaction has run.
func (tx *Tx) Statements() []string { return slices.Collect(maps.Keys(tx.prepared)) }

// Migrations returns the scripts, in order.
func Migrations() []string { return migrations }
