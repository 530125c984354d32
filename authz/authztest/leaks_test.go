package authztest_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/authztest"
	"github.com/fieldward/fieldward/authz/gqlauthz"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/resolvers/graph"
)

// root resolves article(id:) and an Article's computed fields, and nothing else.
type root struct {
	graph.ResolverRoot
	article graph.ArticleResolver
}

func (r root) Article() graph.ArticleResolver { return r.article }

func (root) Query() graph.QueryResolver { return query{} }

type query struct{ graph.QueryResolver }

func (query) Article(ctx context.Context, _ int) (*ent.Article, error) {
	return gqlauthz.Resource[ent.Article](ctx), nil
}

// leaky answers wordCount from raw SQL, on a connection that authz knows nothing of.
type leaky struct {
	graph.ArticleResolver
	sample
	statement string
}

func (l leaky) WordCount(_ context.Context, a *ent.Article) (count *int, err error) {
	return count, l.store.Writer().QueryRow(l.statement, a.ID).Scan(&count)
}

// Article 3 is Bob's, and Alice sees all of it but the level. Article 1 is hers.
func TestNoLeaksCatchesALeakyResolver(t *testing.T) {
	for _, c := range []struct {
		name, statement string
		article         int
		leaks           string
	}{
		{"a hidden value", `SELECT secrecy_level FROM articles WHERE id = $1`, 3, "Article.secrecy_level"},
		{"one bit of it", `SELECT COUNT(*) FROM articles WHERE id = $1 AND secrecy_level < 0`, 3, "Article.secrecy_level"},
		{"a hidden text", `SELECT LENGTH(email) FROM users JOIN articles ON owner_id = users.id WHERE articles.id = $1`, 3, "User.email"},
		{"a hidden flag", `SELECT COUNT(*) FROM users JOIN articles ON owner_id = users.id WHERE articles.id = $1 AND admin`, 3, "User.admin"},
		{"an anonymous author", `SELECT COUNT(DISTINCT author_id) FROM comments WHERE article_id = $1`, 1, "Comment.author_id"},
		{"a value of a hidden row", `SELECT COUNT(*) FROM articles WHERE id > $1 AND title LIKE '%plan'`, 3, "Article.title"},
		{"the number of hidden rows", `SELECT COUNT(*) FROM articles WHERE id > $1`, 1, "Article rows: its answer changed when hidden rows were deleted"},
		{"rows that cannot be deleted", `SELECT COUNT(*) FROM users WHERE id > $1`, 1, "User rows: its answer changed when hidden rows were copied"},
	} {
		for name, db := range map[string]func(*testing.T) string{"sqlite": sqlite, "postgres": postgres} {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				s := openSample(t, db(t))
				document := fmt.Sprintf("{ article(id: %d) { wordCount } }", c.article)
				probe := authztest.Query(s.server(leaky{sample: s, statement: c.statement}), document, nil)
				wantFailure(t, func(t testing.TB) { authztest.NoLeaks(t, s, s.alice, probe) },
					"as alice: "+document+" leaks "+c.leaks, `before: {"article":{"wordCount":`, `after:  {"article":{"wordCount":`)
			})
		}
	}
}

func TestNoLeaksAcceptsRawSQLOnVisibleData(t *testing.T) {
	for name, db := range map[string]func(*testing.T) string{"sqlite": sqlite, "postgres": postgres} {
		t.Run(name, func(t *testing.T) {
			s := openSample(t, db(t))
			server := s.server(leaky{sample: s, statement: `SELECT LENGTH(content) + secrecy_level FROM articles WHERE id = $1`})
			authztest.NoLeaks(t, s, s.alice, authztest.Query(server, `query($id: ID!) { article(id: $id) { wordCount } }`, map[string]any{"id": 1}))
		})
	}
}

func TestNoLeaksRefusesToPassInVain(t *testing.T) {
	s := openSample(t, sqlite(t))
	calls := 0
	sound := authztest.Query(s.server(nil), `{ articles { totalCount } }`, nil)
	for want, c := range map[string]struct {
		as     authz.NamedViewer
		probes []authztest.Probe
	}{
		"there is no probe":                            {s.alice, nil},
		"found nothing hidden to change":               {s.admin, []authztest.Probe{sound}},
		"{ artcles } is unfit as a probe: got no data": {s.alice, []authztest.Probe{sound, authztest.Query(s.server(nil), `{ artcles }`, nil)}},
		"a counter is unfit as a probe: its answer changed although": {s.alice, []authztest.Probe{{Name: "a counter", Ask: func(context.Context) (string, error) {
			calls++
			return fmt.Sprint(calls), nil
		}}}},
	} {
		wantFailure(t, func(t testing.TB) { authztest.NoLeaks(t, s, c.as, c.probes...) }, want)
	}
}
