package counts_test

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

// plan returns the database's plan for a statement. The tables are tiny, so
// PostgreSQL is asked to use an index wherever it can.
func plan(t *testing.T, db string, s statement) string {
	tx, err := harness.SQL(t, db).BeginTx(context.Background(), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer tx.Rollback() //nolint:errcheck // Nothing was written.
	var ignored int
	var line string
	explain, targets := "EXPLAIN QUERY PLAN ", []any{&ignored, &ignored, &ignored, &line}
	if harness.IsPostgres(db) {
		explain, targets = "EXPLAIN ", targets[3:]
		if _, err := tx.Exec("SET LOCAL enable_seqscan = off"); err != nil {
			t.Fatal(err)
		}
	}
	rows, err := tx.Query(explain+s.text, s.args...)
	if err != nil {
		t.Fatal(err)
	}
	defer rows.Close()
	var lines []string
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

func TestNestedFiltersDoNotMultiplyOnSQLite(t *testing.T) {
	db := harness.SQLite(t)
	a := newApp(t, db)
	a.grow(t, 2)
	post(a.direct, a.member, a.body(`{ users(where: {hasArticlesWith: {hasCommentsWith: {body: "signed"}}}) { totalCount } }`))
	statements := a.take()
	if got := plan(t, db, statements[len(statements)-1]); strings.Count(got, "LIST SUBQUERY") != 2 || strings.Contains(got, "CORRELATED LIST") {
		t.Errorf("a subquery runs again for each row:\n%s", got)
	}
}

func TestIndexesServeTheViews(t *testing.T) {
	// Each query's last statement must search a table by a column.
	cases := []struct{ query, table, column string }{
		{`{ article(id: 1) { secrecyLevel } }`, "articles", "id"},
		{`{ articles(first: 5, after: "WyIiLCI1MCJd") { edges { node { secrecyLevel } } } }`, "articles", "id"},
		{`{ articles(first: 5) { edges { node { owner { email } } } } }`, "users", "id"},
		{`{ users(first: 2) { edges { node { articles(first: 2) { edges { cursor } } } } } }`, "articles", "owner_id"},
		{`{ articles(first: 2) { edges { node { comments { totalCount } } } } }`, "comments", "article_id"},
		// The author's key is masked, and its index must serve all the same.
		{`{ viewer { comments { edges { cursor } } } }`, "comments", "author_id"},
	}
	harness.EachDB(t, func(t *testing.T, db string) {
		a := newApp(t, db)
		a.grow(t, 30)
		if harness.IsPostgres(db) {
			if _, err := harness.SQL(t, db).Exec("ANALYZE users, articles, comments"); err != nil {
				t.Fatal(err)
			}
		}
		for _, c := range cases {
			post(a.direct, a.member, a.body(c.query))
			statements := a.take()
			search := fmt.Sprintf(`SEARCH (main\.)?%s USING .*\((%s|rowid)[=>]`, c.table, c.column)
			if harness.IsPostgres(db) {
				search = fmt.Sprintf(`Index Cond: \(+%s [=>]`, c.column)
			}
			if got := plan(t, db, statements[len(statements)-1]); !regexp.MustCompile(search).MatchString(got) || strings.Contains(got, "SCAN main."+c.table) {
				t.Errorf("%s does not search %s by %s:\n%s", c.query, c.table, c.column, got)
			}
		}
	})
}
