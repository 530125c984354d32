package authztest_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/authztest"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/internal/viewer"
)

func TestRunExplainsEachFailure(t *testing.T) {
	s := openSample(t, sqlite(t))
	hers, bobs, secret := &ent.Article{ID: 1}, &ent.Article{ID: 3}, &ent.Article{ID: 4}
	right := authztest.Case{As: s.alice, Can: authz.View, Row: hers, Field: "secrecyLevel"}
	for _, c := range []struct {
		authztest.Case
		want []string
	}{
		{authztest.Case{Can: authz.View, Row: bobs, Field: "secrecyLevel"}, []string{
			"case 2: alice should be able to view secrecyLevel of Article 3",
			"denied: Cannot(view, secrecy_level).Unless(…) at ent/schema/article_policy.go:",
			"reason: only its owner sees an article's level", "sql: WITH",
		}},
		{authztest.Case{Cannot: authz.Delete, Row: hers}, []string{"alice should not be able to delete Article 1", "allowed: Scope(delete, …) at ent/"}},
		{authztest.Case{Can: authz.Update, Row: secret}, []string{"does not apply  Scope(fetch, …) at ent/"}},
		{authztest.Case{Can: authz.Create, Row: &ent.Category{}}, []string{"be able to create Category\n", "no rule lets the viewer create Category"}},
		{authztest.Case{Cannot: authz.View, Row: &ent.Article{ID: 99}}, []string{"Article 99 is not in the database"}},
		{authztest.Case{Cannot: authz.View, Row: bobs, Field: "level"}, []string{`Article has no field or edge "level"`}},
		{authztest.Case{Cannot: authz.View, Row: (*ent.Article)(nil)}, []string{"the Row is nil"}},
		{authztest.Case{Cannot: authz.View}, []string{"the Row is nil"}},
		{authztest.Case{Row: hers}, []string{"set one of Can and Cannot"}},
		{authztest.Case{Can: authz.View, Cannot: authz.Delete, Row: hers}, []string{"set one of Can and Cannot"}},
	} {
		c.As = s.alice
		wantFailure(t, func(t testing.TB) { authztest.Run(t, s, []authztest.Case{right, c.Case}) }, c.want...)
	}
}

func TestGolden(t *testing.T) {
	path := filepath.Join(t.TempDir(), "testdata", "matrix.md")
	golden := func(v viewer.Viewer) func(testing.TB) {
		return func(t testing.TB) {
			authztest.Golden(t, ent.NewClient(), path, authz.NamedViewer{Name: "she", Viewer: v})
		}
	}
	member, admin := golden(viewer.Viewer{ID: 1}), golden(viewer.Viewer{ID: 1, Admin: true})

	t.Setenv("AUTHZTEST_UPDATE", "")
	wantFailure(t, member, "does not exist; run the test with AUTHZTEST_UPDATE=1")
	t.Setenv("AUTHZTEST_UPDATE", "1")
	member(t)
	t.Setenv("AUTHZTEST_UPDATE", "")
	member(t)
	wantFailure(t, admin, "  | model | field | action | she |\n", "- | Article | content | update | never |\n", "+ | Article | content | update | always |\n")

	written, err := os.ReadFile(path)
	check(t, err)
	check(t, os.WriteFile(path, []byte(strings.ReplaceAll(string(written), "\n", "\r\n")), 0o600))
	member(t)
}
