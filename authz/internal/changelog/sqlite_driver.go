package changelog

import (
	"context"
	stdsql "database/sql"
	"database/sql/driver"
	"errors"
	"strings"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"
)

// markingDriver notes where transactions end, which SQLite's triggers cannot
// know. Before each write it marks the log's last entry as the end of one. Writes
// that go round it count as a part of the transaction before them, if that has
// not been read yet.
type markingDriver struct {
	dialect.Driver
	wrote chan struct{}
}

func mark(ctx context.Context, conn dialect.ExecQuerier) error {
	const text = "UPDATE authz_changes SET ends_transaction = ? WHERE id = (SELECT max(id) FROM authz_changes) AND NOT ends_transaction"
	err := conn.Exec(ctx, text, []any{true}, nil)
	if err != nil && strings.Contains(err.Error(), "no such table") {
		return nil // the migration that creates it may come through here
	}
	return err
}

func (d *markingDriver) wake() {
	select {
	case d.wrote <- struct{}{}:
	default:
	}
}

func (d *markingDriver) markIfWrite(ctx context.Context, text string) error {
	if strings.HasPrefix(text, "INSERT ") || strings.HasPrefix(text, "UPDATE ") || strings.HasPrefix(text, "DELETE ") {
		return mark(ctx, d.Driver)
	}
	return nil
}

func (d *markingDriver) Exec(ctx context.Context, text string, args, result any) error {
	if err := d.markIfWrite(ctx, text); err != nil {
		return err
	}
	defer d.wake()
	return d.Driver.Exec(ctx, text, args, result)
}

func (d *markingDriver) Query(ctx context.Context, text string, args, rows any) error {
	if err := d.markIfWrite(ctx, text); err != nil {
		return err
	}
	return d.Driver.Query(ctx, text, args, rows)
}

func (d *markingDriver) Tx(ctx context.Context) (dialect.Tx, error) {
	tx, err := d.Driver.Tx(ctx)
	if err != nil {
		return nil, err
	}
	return d.begun(ctx, tx)
}

// BeginTx is what ent's client looks for on a driver.
func (d *markingDriver) BeginTx(ctx context.Context, options *sql.TxOptions) (dialect.Tx, error) {
	inner, ok := d.Driver.(interface {
		BeginTx(context.Context, *sql.TxOptions) (dialect.Tx, error)
	})
	if !ok {
		return nil, errors.New("the driver has no BeginTx")
	}
	tx, err := inner.BeginTx(ctx, options)
	if err != nil || options != nil && options.ReadOnly {
		return tx, err
	}
	return d.begun(ctx, tx)
}

func (d *markingDriver) begun(ctx context.Context, tx dialect.Tx) (dialect.Tx, error) {
	if err := mark(ctx, tx); err != nil {
		return nil, errors.Join(err, tx.Rollback())
	}
	// Wrapping the outer value would hide its optional methods from ent.
	if plain, ok := tx.(*sql.Tx); ok {
		plain.Tx = wakingTx{plain.Tx, d}
	}
	return tx, nil
}

type wakingTx struct {
	driver.Tx
	driver *markingDriver
}

func (t wakingTx) Commit() error {
	defer t.driver.wake()
	return t.Tx.Commit()
}

// ExecContext serves ent's feature sql/execquery.
func (d *markingDriver) ExecContext(ctx context.Context, text string, args ...any) (result stdsql.Result, err error) {
	err = d.Exec(ctx, text, args, &result)
	return result, err
}

// QueryContext serves ent's feature sql/execquery.
func (d *markingDriver) QueryContext(ctx context.Context, text string, args ...any) (*stdsql.Rows, error) {
	inner, ok := d.Driver.(sql.ExecQuerier)
	if !ok {
		return nil, errors.New("the driver has no QueryContext")
	}
	if err := d.markIfWrite(ctx, text); err != nil {
		return nil, err
	}
	return inner.QueryContext(ctx, text, args...)
}
