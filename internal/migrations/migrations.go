// Package migrations holds the versioned SQL of both databases and applies it.
//
// A migration is a file NNNN_name.sql, with the same name in sqlite/ and in
// postgres/. `go run ./internal/migrations/next NAME` writes the pair from the
// ent schema; a pair can also be written by hand. A released file never changes.
package migrations

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"entgo.io/ent/dialect"
)

// Table records the migrations that a database has.
const Table = "fieldward_migrations"

//go:embed sqlite/*.sql postgres/*.sql
var files embed.FS

// Migration is one file.
type Migration struct {
	Version int
	// Name is the file's, without .sql.
	Name string
	SQL  string
}

// Status sorts the binary's migrations by whether a database has them.
type Status struct{ Applied, Pending []Migration }

// Dir is the directory of a dialect's files.
func Dir(dialectName string) string {
	if dialectName == dialect.SQLite {
		return "sqlite"
	}
	return "postgres"
}

// All returns a dialect's migrations in order.
func All(dialectName string) ([]Migration, error) {
	dir := Dir(dialectName)
	entries, err := fs.ReadDir(files, dir)
	if err != nil {
		return nil, err
	}
	all := make([]Migration, len(entries))
	for i, entry := range entries {
		path := dir + "/" + entry.Name()
		if prefix := fmt.Sprintf("%04d_", i+1); !strings.HasPrefix(entry.Name(), prefix) {
			return nil, fmt.Errorf("migration %s is out of sequence: its name must start with %s", path, prefix)
		}
		text, err := fs.ReadFile(files, path)
		if err != nil {
			return nil, err
		}
		all[i] = Migration{Version: i + 1, Name: strings.TrimSuffix(entry.Name(), ".sql"), SQL: string(text)}
	}
	return all, nil
}

// Querier is a database or a transaction.
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Read returns the database's status without writing to it. A database of a
// newer version, or a SQLite file of another program, is an error.
func Read(ctx context.Context, db Querier, dialectName string) (Status, error) {
	all, err := All(dialectName)
	if err != nil {
		return Status{}, err
	}
	applied, err := appliedNames(ctx, db, dialectName)
	if err != nil {
		return Status{}, err
	}
	for i, name := range applied {
		if i >= len(all) || name != all[i].Name {
			return Status{}, fmt.Errorf("it has the migration %q, which this version does not know: "+
				"it was written by a newer version of fieldward, so upgrade this one", name)
		}
	}
	return Status{Applied: all[:len(applied)], Pending: all[len(applied):]}, nil
}

// Tables lists the tables of a SQLite file, or of PostgreSQL's current schema.
func Tables(ctx context.Context, db Querier, dialectName string) ([]string, error) {
	if dialectName == dialect.SQLite {
		// Replication tools keep tables whose names start with an underscore.
		return column(ctx, db, "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name NOT GLOB '_*'")
	}
	return column(ctx, db, "SELECT tablename FROM pg_catalog.pg_tables WHERE schemaname = current_schema()")
}

func appliedNames(ctx context.Context, db Querier, dialectName string) ([]string, error) {
	tables, err := Tables(ctx, db, dialectName)
	if err != nil {
		return nil, err
	}
	if slices.Contains(tables, Table) {
		return column(ctx, db, "SELECT name FROM "+Table+" ORDER BY version")
	}
	if dialectName == dialect.SQLite && len(tables) > 0 {
		return nil, fmt.Errorf("it belongs to another program: it has the table %q but no %s", tables[0], Table)
	}
	return nil, nil
}

func column(ctx context.Context, db Querier, query string) ([]string, error) {
	rows, err := db.QueryContext(ctx, query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var values []string
	for rows.Next() {
		var value string
		if err := rows.Scan(&value); err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, rows.Err()
}
