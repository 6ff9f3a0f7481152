package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Tx is one transaction. It is for one goroutine, and only until the function
// that it was passed to returns.
type Tx struct {
	ctx      context.Context //nolint:containedctx // A transaction lives as long as its context.
	store    *Store
	sql      *sql.Tx
	prepared map[string]*sql.Stmt
	format   int

	abandon    context.CancelCauseFunc
	committing bool
}

var _ Reader = (*Tx)(nil)

func newTx(ctx context.Context, store *Store, abandon context.CancelCauseFunc) *Tx {
	return &Tx{ctx: ctx, store: store, abandon: abandon, prepared: map[string]*sql.Stmt{}}
}

func (tx *Tx) run(db *sql.DB, readOnly bool, fn func(*Tx) error) (err error) {
	options := &sql.TxOptions{Isolation: sql.LevelSerializable}
	if readOnly {
		// A standby has no serializable mode. One snapshot is enough, as the writers of an organization commit in turn.
		options = &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true}
	}
	answered := tx.watch()
	tx.sql, err = db.BeginTx(tx.ctx, options)
	if answered(); err != nil {
		return tx.store.failure(err)
	}
	defer func() {
		defer tx.watch()()
		_ = tx.sql.Rollback()
	}()
	if tx.store.dialect.embedded() {
		// Cancelling still ends the transaction. Watching for it in each of
		// SQLite's short statements as well would cost a goroutine apiece.
		tx.ctx = context.WithoutCancel(tx.ctx)
	}
	if err := fn(tx); err != nil {
		return err
	}
	tx.committing = true
	defer tx.watch()()
	return tx.store.failure(tx.sql.Commit())
}

// watch abandons the transaction if a server goes silent. Call its result once the answer is in.
func (tx *Tx) watch() (answered func()) {
	if tx.store.dialect.embedded() {
		return func() {}
	}
	timer := time.AfterFunc(tx.store.patience, func() {
		tx.abandon(fmt.Errorf("%w: it gave no answer for %s; it may be cut off, or locked by a long transaction", ErrUnreachable, tx.store.patience))
	})
	return func() { timer.Stop() }
}

// statement prepares a query once for the transaction, which closes it.
func (tx *Tx) statement(query string) (*sql.Stmt, error) {
	if statement, ok := tx.prepared[query]; ok {
		return statement, nil
	}
	statement, err := tx.sql.PrepareContext(tx.ctx, query)
	if err == nil {
		tx.prepared[query] = statement
	}
	return statement, err
}

func (tx *Tx) exec(query string, arguments ...any) error {
	defer tx.watch()()
	if !tx.store.dialect.embedded() { // pgx caches what it can by itself.
		_, err := tx.sql.ExecContext(tx.ctx, query, arguments...)
		return tx.store.failure(err)
	}
	statement, err := tx.statement(query)
	if err == nil {
		_, err = statement.ExecContext(tx.ctx, arguments...)
	}
	return tx.store.failure(err)
}

func (tx *Tx) query(query string, arguments []any) (*sql.Rows, error) {
	if !tx.store.dialect.embedded() {
		return tx.sql.QueryContext(tx.ctx, query, arguments...)
	}
	statement, err := tx.statement(query)
	if err != nil {
		return nil, err
	}
	return statement.QueryContext(tx.ctx, arguments...)
}

// selectAll runs a query and scans every row.
func selectAll[T any](tx *Tx, scan func(*sql.Rows) (T, error), query string, arguments ...any) ([]T, error) {
	defer tx.watch()()
	rows, err := tx.query(query, arguments)
	if err != nil {
		return nil, tx.store.failure(err)
	}
	defer func() { _ = rows.Close() }()
	var all []T
	for rows.Next() {
		one, err := scan(rows)
		if err != nil {
			return nil, tx.store.failure(err)
		}
		all = append(all, one)
	}
	return all, tx.store.failure(rows.Err())
}

// selectOne is selectAll for at most one row. With none it returns the zero value.
func selectOne[T any](tx *Tx, scan func(*sql.Rows) (T, error), query string, arguments ...any) (one T, err error) {
	all, err := selectAll(tx, scan, query, arguments...)
	if len(all) > 0 {
		one = all[0]
	}
	return one, err
}

func scanValue[T any](rows *sql.Rows) (value T, err error) {
	err = rows.Scan(&value)
	return value, err
}

// insertAll inserts one row for each item. For a server it sends many rows in
// a statement, which saves round trips.
func insertAll[T any](tx *Tx, into, onConflict string, items []T, row func(T) []any) error {
	rowsPerStatement := 200
	if tx.store.dialect.embedded() {
		rowsPerStatement = 1
	}
	var statement string
	for batch := range slices.Chunk(items, rowsPerStatement) {
		var arguments []any
		for _, item := range batch {
			arguments = append(arguments, row(item)...)
		}
		if statement == "" || len(batch) < rowsPerStatement {
			statement = "INSERT INTO " + into + " VALUES " + placeholders(len(batch), len(arguments)/len(batch)) + " " + onConflict
		}
		if err := tx.exec(statement, arguments...); err != nil {
			return err
		}
	}
	return nil
}

// placeholders returns ($1, $2), ($3, $4) and so on.
func placeholders(rows, columns int) string {
	tuples := make([]string, rows)
	for r := range tuples {
		numbers := make([]string, columns)
		for c := range numbers {
			numbers[c] = "$" + strconv.Itoa(r*columns+c+1)
		}
		tuples[r] = "(" + strings.Join(numbers, ", ") + ")"
	}
	return strings.Join(tuples, ", ")
}

// overwrite is the conflict clause that replaces every column but the first, the key.
func overwrite(columns string) string {
	names := strings.Split(columns, ", ")
	for i, name := range names[1:] {
		names[i+1] = name + " = excluded." + name
	}
	return "ON CONFLICT (" + names[0] + ") DO UPDATE SET " + strings.Join(names[1:], ", ")
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:16])
}

func toMicros(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMicro()
}

func fromMicros(micros int64) time.Time {
	if micros == 0 {
		return time.Time{}
	}
	return time.UnixMicro(micros).UTC()
}
