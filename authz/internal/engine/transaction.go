package engine

import (
	"context"
	stdsql "database/sql"
	"database/sql/driver"
	"errors"
	"sync"
	"sync/atomic"

	"entgo.io/ent/dialect"
)

// unit is a transaction, or a savepoint in one, that a context carries. Whatever
// uses the same client with that context joins it, so a hook or a resolver
// cannot leave part of a failed write behind by using the outer client.
type unit struct {
	client Client
	done   atomic.Bool

	mu        sync.Mutex
	committed []func()
}

type unitKey struct{ identity any }

// unitOf returns the open unit of a client that the context carries, or nil.
func unitOf(ctx context.Context, client Client) *unit {
	if u, ok := ctx.Value(unitKey{client.Identity()}).(*unit); ok && !u.done.Load() {
		return u
	}
	return nil
}

// current returns the client that statements must go through.
func current(ctx context.Context, client Client) Client {
	if !client.InTx() {
		if u := unitOf(ctx, client); u != nil {
			return u.client
		}
	}
	return client
}

// Atomically runs work in a transaction, or in a savepoint if one is open.
func Atomically(ctx context.Context, client Client, work func(context.Context, Client) error) (err error) {
	outer := current(ctx, client)
	u := &unit{client: outer}
	var tx driver.Tx
	if outer.InTx() {
		tx, err = openSavepoint(ctx, outer.Driver())
	} else {
		u.client, tx, err = outer.Begin(ctx)
	}
	if err != nil {
		return err
	}
	defer func() {
		if !u.done.Swap(true) {
			// The error or the panic that led here matters more than a failed rollback.
			_ = tx.Rollback()
		}
	}()
	if err := work(context.WithValue(ctx, unitKey{client.Identity()}, u), u.client); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	u.done.Store(true)
	for _, action := range u.committed {
		afterCommit(ctx, outer, action)
	}
	return nil
}

// afterCommit runs an action once what a client has written so far is committed.
func afterCommit(ctx context.Context, client Client, action func()) {
	u := unitOf(ctx, client)
	switch {
	case client.InTx() && (u == nil || u.client.Driver() != client.Driver()):
		client.AfterCommit(func() {
			if u == nil || !u.hold(action) {
				action()
			}
		})
	case u == nil || !u.hold(action):
		action()
	}
}

// hold keeps an action until the unit commits, unless the unit is over.
func (u *unit) hold(action func()) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.done.Load() {
		return false
	}
	u.committed = append(u.committed, action)
	return true
}

// savepoint is a transaction within a transaction. Savepoints of one name nest.
type savepoint struct {
	dialect.ExecQuerier
	ctx  context.Context
	over bool
}

func openSavepoint(ctx context.Context, conn dialect.ExecQuerier) (*savepoint, error) {
	s := &savepoint{ExecQuerier: conn, ctx: context.WithoutCancel(ctx)}
	return s, conn.Exec(ctx, "SAVEPOINT authz", []any{}, nil)
}

func (s *savepoint) Commit() error {
	if s.over {
		return stdsql.ErrTxDone
	}
	err := s.Exec(s.ctx, "RELEASE SAVEPOINT authz", []any{}, nil)
	s.over = err == nil
	return err
}

func (s *savepoint) Rollback() error {
	if s.over {
		return stdsql.ErrTxDone
	}
	return errors.Join(s.Exec(s.ctx, "ROLLBACK TO SAVEPOINT authz", []any{}, nil), s.Commit())
}

// Nesting returns the driver that a client must begin a transaction on. Inside a
// unit that makes a savepoint, since a second transaction would wait for the first.
func Nesting(ctx context.Context, client Client) dialect.Driver {
	if u := unitOf(ctx, client); u != nil && !client.InTx() {
		return &nestingDriver{client.Driver(), u}
	}
	return client.Driver()
}

// Joining returns the driver that raw SQL must go through.
func Joining(ctx context.Context, client Client) dialect.Driver { return current(ctx, client).Driver() }

type nestingDriver struct {
	dialect.Driver
	unit *unit
}

func (d *nestingDriver) Tx(ctx context.Context) (dialect.Tx, error) {
	if d.unit.done.Load() {
		return d.Driver.Tx(ctx)
	}
	return openSavepoint(ctx, d.unit.client.Driver())
}

func (d *nestingDriver) BeginTx(ctx context.Context, options *stdsql.TxOptions) (dialect.Tx, error) {
	if options != nil && options.Isolation != stdsql.LevelDefault {
		return nil, errors.New("authz: a transaction is already open, so its isolation level cannot be chosen")
	}
	return d.Tx(ctx)
}
