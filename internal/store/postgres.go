package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"entgo.io/ent/dialect"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	connectTimeout = 5 * time.Second
	// connectionLifetime lets a pool follow a name that moves to another host.
	connectionLifetime = 30 * time.Minute
)

func openPostgres(cfg Config) (*Store, error) {
	config, err := parsePostgres(cfg.DB)
	if err != nil {
		return nil, err
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "fieldward"
	}
	_, jitChosen := config.RuntimeParams["jit"]
	setUp := stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		conn.TypeMap().RegisterType(&pgtype.Type{
			Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
		})
		if jitChosen {
			return nil
		}
		// Compiling a masked view takes longer than running it. This is a
		// statement because poolers refuse start-up parameters they do not know.
		_, err := conn.Exec(ctx, "SET jit = off")
		return err
	})
	pool := sized(stdlib.OpenDB(*config, setUp), cfg.Pool)
	pool.SetConnMaxLifetime(connectionLifetime)
	address := net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))
	return &Store{
		dialect: dialect.Postgres,
		name:    fmt.Sprintf("postgres://%s/%s", address, config.Database),
		writer:  pool,
		readers: pool,
		// A busy pool must not make the server look unready.
		probe: sized(stdlib.OpenDB(*config), 1),
	}, nil
}

// parsePostgres quotes nothing of a malformed URL, since a part of the password
// may then stand anywhere in it.
func parsePostgres(text string) (*pgx.ConnConfig, error) {
	malformed := errors.New("--db is not a valid PostgreSQL URL: write postgres://user:password@host:port/database, " +
		"and percent-encode any of @ / ? # % and spaces in the password")
	parsed, err := url.Parse(text)
	if err != nil || strings.Contains(text, "#") || strings.Contains(parsed.EscapedPath(), "@") ||
		parsed.Path == "" && strings.Contains(parsed.RawQuery, "@") {
		return nil, malformed
	}
	config, err := pgx.ParseConfig(text)
	if err == nil {
		return config, nil
	}
	if parseErr, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		anonymous := *parseErr
		anonymous.ConnString = "--db"
		return nil, errors.New(anonymous.Error())
	}
	return nil, malformed
}

// connectionLost reports whether an established connection broke.
func connectionLost(err error) bool {
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		return false
	}
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code == "57P01" || pgErr.Code == "57P02" // admin_shutdown, crash_shutdown
	}
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed)
}
