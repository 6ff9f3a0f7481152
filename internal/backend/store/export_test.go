package store

import (
	"context"
	"maps"
	"net"
	"slices"
	"time"
)

// WithMigration makes a store act as a later release would, with one more migration.
func (s *Store) WithMigration(script string) *Store {
	s.migrations = append(s.migrations[:len(s.migrations):len(s.migrations)], script)
	return s
}

// AsFirstRelease makes a store refuse any format but the first.
func (s *Store) AsFirstRelease() *Store {
	s.migrations = s.migrations[:1]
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

// DialOnly makes a PostgreSQL store reach one address whatever its URL says or, unless resolves is true, none.
func DialOnly(s *Store, address string, resolves bool) {
	config := s.dialect.(*postgresDatabase).config //nolint:forcetypeassert // Anything else should fail the test.
	config.LookupFunc = func(_ context.Context, host string) ([]string, error) {
		if !resolves {
			return nil, &net.DNSError{Err: "no such host", Name: host}
		}
		return []string{host}, nil
	}
	config.DialFunc = func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
}
