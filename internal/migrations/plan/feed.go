package plan

import (
	"slices"
	"strings"

	"entgo.io/ent/dialect"

	"github.com/fieldward/fieldward/authz/feed"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/internal/migrations"
)

// Feed returns the SQL of the change feed if it must follow the planned SQL, or
// "". It must if no migration has it as it is now, and where SQLite may rebuild
// the table, which drops its triggers.
func Feed(dialectName, planned string) (string, error) {
	text, err := feed.SQL(ent.NewClient(), dialectName, ent.TypeArticle)
	if err != nil {
		return "", err
	}
	all, err := migrations.All(dialectName)
	if err != nil {
		return "", err
	}
	installed := slices.ContainsFunc(all, func(m migrations.Migration) bool { return strings.Contains(m.SQL, text) })
	if installed && (dialectName != dialect.SQLite || !strings.Contains(planned, "`"+article.Table+"`")) {
		return "", nil
	}
	return "-- log changes for subscriptions\n" + text, nil
}
