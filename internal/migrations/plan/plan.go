// Package plan works out the SQL that takes the migrations to the ent schema.
// It needs Atlas, so the server does not import it.
package plan

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"

	atlas "ariga.io/atlas/sql/migrate"
	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"entgo.io/ent/dialect/sql/schema"

	"github.com/fieldward/fieldward/internal/migrations"
)

// HandWritten starts the names of tables that ent does not know.
const HandWritten = "authz_"

// Next applies the migrations to db, an empty scratch database, and returns the
// SQL that it then lacks to have exactly the given tables, or "".
func Next(ctx context.Context, db *sql.DB, dialectName string, tables []*schema.Table) (string, error) {
	if _, err := migrations.Apply(ctx, db, dialectName); err != nil {
		return "", err
	}
	var text strings.Builder
	record := func(schema.Applier) schema.Applier {
		return schema.ApplyFunc(func(_ context.Context, _ dialect.ExecQuerier, plan *atlas.Plan) error {
			for _, change := range plan.Changes {
				if !strings.HasPrefix(change.Cmd, "PRAGMA foreign_keys") { // migrations.Apply sees to that
					fmt.Fprintf(&text, "-- %s\n%s;\n", change.Comment, sameFirstID(change.Cmd))
				}
			}
			return nil
		})
	}
	migrate, err := schema.NewMigrate(entsql.OpenDB(dialectName, db),
		schema.WithDropColumn(true), schema.WithDropIndex(true), schema.WithIndent("  "), schema.WithApplyHook(record))
	if err != nil {
		return "", err
	}
	if tables, err = schema.CopyTables(tables); err != nil { // planning writes to them
		return "", err
	}
	if err := migrate.Create(ctx, tables...); err != nil {
		return "", err
	}
	// ent looks only at the tables that it has, so it misses a removed model.
	existing, err := migrations.Tables(ctx, db, dialectName)
	for _, name := range existing {
		inEnt := slices.ContainsFunc(tables, func(t *schema.Table) bool { return t.Name == name })
		if !inEnt && name != migrations.Table && !strings.HasPrefix(name, HandWritten) {
			fmt.Fprintf(&text, "-- drop %[1]q table\nDROP TABLE %[1]q;\n", name)
		}
	}
	return text.String(), err
}

// sameFirstID makes a SQLite table start at the id that PostgreSQL's does. Atlas
// gives both one number, which SQLite takes for the last id used.
func sameFirstID(statement string) string {
	const insert = "INSERT INTO sqlite_sequence (name, seq) VALUES "
	var table string
	var start int64
	if _, err := fmt.Sscanf(statement, insert+"(%q, %d)", &table, &start); err != nil {
		return statement
	}
	return fmt.Sprintf(insert+"('%s', %d)", table, start-1)
}
