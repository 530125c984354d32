package changelog

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// heartbeat is how long a listener may be silent before it is tested, and how
	// long it then has to answer. A broken network sends no error by itself.
	heartbeat = 5 * time.Second
	// transactionsAtOnce bounds one read of the log.
	transactionsAtOnce = 1024
)

// listener follows notifications. They come in the order of commits, which the
// ids of entries do not.
type listener struct {
	log  *postgres
	stop context.CancelFunc
	// committed is closed after err is set.
	committed chan int64
	err       error
}

func (p *postgres) Follow(ctx context.Context) (Follower, error) {
	config, err := pgx.ParseConfig(p.url)
	if err != nil {
		return nil, errors.New("the PostgreSQL URL is malformed") // the cause may quote a password
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "authz feed"
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	if err := listen(ctx, conn); err != nil {
		return nil, errors.Join(err, conn.Close(ctx))
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	l := &listener{log: p, stop: stop, committed: make(chan int64, transactionsAtOnce)}
	go func() {
		defer close(l.committed)
		l.err = l.receive(ctx, conn)
		closing, cancel := context.WithTimeout(context.Background(), heartbeat)
		defer cancel()
		_ = conn.Close(closing) // it is of no more use either way
	}()
	return l, nil
}

func listen(ctx context.Context, conn *pgx.Conn) error {
	var name *string
	if err := conn.QueryRow(ctx, "SELECT "+channel).Scan(&name); err != nil {
		return err
	}
	if name == nil {
		return errors.New("there is no table authz_changes: run the SQL of feed.SQL in a migration")
	}
	_, err := conn.Exec(ctx, "LISTEN "+quoted(*name))
	return err
}

func (l *listener) receive(ctx context.Context, conn *pgx.Conn) error {
	for {
		waiting, cancel := context.WithTimeout(ctx, heartbeat)
		notification, err := conn.WaitForNotification(waiting)
		cancel()
		if notification != nil {
			if txn, malformed := strconv.ParseInt(notification.Payload, 10, 64); malformed == nil {
				select {
				case l.committed <- txn:
				case <-ctx.Done():
				}
			}
		}
		if pgconn.Timeout(err) && ctx.Err() == nil {
			pinging, cancel := context.WithTimeout(ctx, heartbeat)
			err = conn.Ping(pinging)
			cancel()
		}
		if err != nil {
			return err
		}
	}
}

func (l *listener) Next(ctx context.Context) ([]Change, error) {
	var txns []int64
	select {
	case txn, ok := <-l.committed:
		if !ok {
			return nil, l.err
		}
		txns = append(txns, txn)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for range len(l.committed) {
		txns = append(txns, <-l.committed)
	}
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	return l.log.read(ctx, txns)
}

func (l *listener) Close() {
	l.stop()
	for range l.committed { // It ends once the connection is closed.
	}
}
