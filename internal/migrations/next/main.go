// Command next writes the next migration of both databases from the ent schema.
// Run it in the repository's root, with FIELDWARD_TEST_POSTGRES set:
//
//	go run ./internal/migrations/next add_tags
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"entgo.io/ent/dialect"

	"github.com/fieldward/fieldward/ent/migrate"
	"github.com/fieldward/fieldward/internal/migrations"
	"github.com/fieldward/fieldward/internal/migrations/plan"
	"github.com/fieldward/fieldward/internal/scratch"
	"github.com/fieldward/fieldward/internal/store"
)

func main() {
	if err := run(context.Background(), os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "next:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) (err error) {
	if len(args) != 1 || !regexp.MustCompile(`^[a-z0-9_]+$`).MatchString(args[0]) {
		return errors.New("give the migration one name in lower case, such as add_tags")
	}
	serverURL := os.Getenv(scratch.PostgresVariable)
	if serverURL == "" {
		return fmt.Errorf("set %s to the URL of a PostgreSQL on which a scratch schema may be made", scratch.PostgresVariable)
	}
	schemaURL, drop, err := scratch.Schema(ctx, serverURL)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, drop()) }()
	dir, err := os.MkdirTemp("", "fieldward-next-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	plans := map[string]string{}
	for name, db := range map[string]string{dialect.SQLite: filepath.Join(dir, "scratch.db"), dialect.Postgres: schemaURL} {
		if plans[name], err = planOn(ctx, db); err != nil {
			return err
		}
	}
	if plans[dialect.SQLite] == "" && plans[dialect.Postgres] == "" {
		fmt.Println("the migrations match the ent schema; nothing was written")
		return nil
	}
	return write(args[0], plans)
}

func planOn(ctx context.Context, db string) (string, error) {
	s, err := store.Connect(ctx, store.Config{DB: db, Pool: 2})
	if err != nil {
		return "", err
	}
	defer s.Close()
	tables, err := plan.Next(ctx, s.Writer(), s.Dialect(), migrate.Tables)
	if err != nil {
		return "", err
	}
	triggers, err := plan.Feed(s.Dialect(), tables)
	return tables + triggers, err
}

func write(name string, plans map[string]string) error {
	for dialectName, text := range plans {
		all, err := migrations.All(dialectName)
		if err != nil {
			return err
		}
		if text == "" {
			text = "-- This database needs no change.\nSELECT 1;\n"
		}
		path := filepath.Join("internal", "migrations", migrations.Dir(dialectName), fmt.Sprintf("%04d_%s.sql", len(all)+1, name))
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			return err
		}
		fmt.Println("wrote", path)
	}
	return nil
}
