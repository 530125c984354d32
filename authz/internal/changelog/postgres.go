package changelog

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"

	"github.com/fieldward/fieldward/authz/internal/engine"
)

// channel is named after the log's table, so that each schema has its own.
const channel = `'authz_changes_' || to_regclass('authz_changes')::oid`

// The table is unlogged because a crash ends every stream anyway. The function
// finds it beside the changed table, whatever the writer's search path. PostgreSQL
// sends a transaction's equal notifications as one, after its commit.
const postgresLog = `CREATE UNLOGGED TABLE IF NOT EXISTS authz_changes (
  txn xid8 NOT NULL DEFAULT pg_current_xact_id(),
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  table_name text NOT NULL,
  row_id text NOT NULL,
  is_after boolean NOT NULL,
  bytes integer NOT NULL,
  image jsonb NOT NULL
);
CREATE INDEX IF NOT EXISTS authz_changes_txn ON authz_changes (txn);
CREATE OR REPLACE FUNCTION authz_log_change() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog AS $$
BEGIN
  PERFORM set_config('search_path', quote_ident(TG_TABLE_SCHEMA) || ', pg_temp', true);
  INSERT INTO authz_changes (table_name, row_id, is_after, bytes, image)
    SELECT TG_ARGV[0], image ->> TG_ARGV[1], is_after, pg_column_size(image), image
    FROM (VALUES (false, to_jsonb(OLD)), (true, to_jsonb(NEW))) AS images (is_after, image)
    WHERE image IS NOT NULL;
  PERFORM pg_notify(` + channel + `, pg_current_xact_id()::text);
  RETURN NULL;
END
$$;
`

type postgres struct {
	driver dialect.Driver
	url    string
	// pruneNext is the snapshot of the last call of Prune.
	pruneNext string
}

// Postgres returns the log of a PostgreSQL database. Followers connect to url.
func Postgres(driver dialect.Driver, url string) Log {
	return &postgres{driver: driver, url: url, pruneNext: "1:1:"}
}

func (p *postgres) Driver() dialect.Driver { return p.driver }

func (*postgres) Install(models []*engine.Model) string {
	var text strings.Builder
	text.WriteString(postgresLog)
	for _, model := range models {
		fmt.Fprintf(&text, "CREATE OR REPLACE TRIGGER authz_log_change AFTER INSERT OR UPDATE OR DELETE ON %s\n"+
			"  FOR EACH ROW EXECUTE FUNCTION authz_log_change(%s, %s);\n", quoted(model.Table), literal(model.Table), literal(model.IDColumn))
	}
	return text.String()
}

func (p *postgres) Now(ctx context.Context, model *engine.Model) (Position, error) {
	const text = `SELECT pg_current_snapshot()::text FROM pg_trigger
		WHERE tgrelid = to_regclass($1) AND tgname = 'authz_log_change' AND tgenabled <> 'D'`
	var now string
	if err := query(ctx, p.driver, text, []any{quoted(model.Table)}, func(rows *sql.Rows) error { return rows.Scan(&now) }); err != nil {
		return nil, err
	}
	if now == "" {
		return nil, notInstalled(model)
	}
	return parseSnapshot(now)
}

func (*postgres) Images(model *engine.Model, entries []int64) engine.Images {
	return engine.Images{
		Text: fmt.Sprintf(`SELECT c.id AS %s, r.* FROM authz_changes c, jsonb_populate_record(NULL::%s, c.image) r WHERE c.id = ANY($1)`,
			engine.EntryColumn, quoted(model.Table)),
		Arg: "{" + commaSeparated(entries) + "}",
	}
}

func (p *postgres) Prune(ctx context.Context) error {
	// Entries from the future were restored from another cluster's dump.
	const text = `DELETE FROM authz_changes
		WHERE pg_visible_in_snapshot(txn, $1::text::pg_snapshot) OR txn >= pg_snapshot_xmax(pg_current_snapshot())`
	if err := p.driver.Exec(ctx, text, []any{p.pruneNext}, nil); err != nil {
		return err
	}
	return query(ctx, p.driver, "SELECT pg_current_snapshot()::text", []any{}, func(rows *sql.Rows) error { return rows.Scan(&p.pruneNext) })
}

// read returns the changes of transactions, in the order given.
func (p *postgres) read(ctx context.Context, txns []int64) ([]Change, error) {
	const text = "SELECT " + entryColumns + ", txn::text::bigint FROM authz_changes WHERE txn = ANY($1::text::xid8[]) ORDER BY id"
	entries := map[int64][]entry{}
	err := query(ctx, p.driver, text, []any{"{" + commaSeparated(txns) + "}"}, func(rows *sql.Rows) error {
		var e entry
		var txn int64
		err := e.scan(rows, &txn)
		entries[txn] = append(entries[txn], e)
		return err
	})
	if err != nil {
		return nil, err
	}
	var changes []Change
	for _, txn := range txns {
		if len(entries[txn]) == 0 {
			return nil, ErrPruned
		}
		changes = net(changes, txn, entries[txn])
	}
	return changes, nil
}

// snapshot is a pg_snapshot: transactions below next have ended, unless running.
type snapshot struct {
	next    int64
	running []int64
}

// parseSnapshot reads "xmin:xmax:running,running".
func parseSnapshot(text string) (Position, error) {
	var numbers []int64
	_, rest, _ := strings.Cut(text, ":")
	for part := range strings.SplitSeq(strings.TrimSuffix(strings.Replace(rest, ":", ",", 1), ","), ",") {
		number, err := strconv.ParseInt(part, 10, 64)
		if err != nil {
			return nil, fmt.Errorf("reading the snapshot %q: %w", text, err)
		}
		numbers = append(numbers, number)
	}
	return snapshot{numbers[0], numbers[1:]}, nil
}

func (s snapshot) Includes(txn int64) bool { return txn < s.next && !slices.Contains(s.running, txn) }
