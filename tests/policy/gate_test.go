package policy_test

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/99designs/gqlgen/client"
	"github.com/99designs/gqlgen/graphql/handler"
	"github.com/99designs/gqlgen/graphql/handler/transport"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/gqlauthz"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/internal/viewer"
	"github.com/fieldward/fieldward/resolvers/graph"
)

// careless resolvers check nothing, so whatever is refused is refused by @can.
type careless struct {
	graph.QueryResolver
	graph.MutationResolver
	client *ent.Client
	// handed is the row that the last resolver to run was given.
	handed any
}

type carelessRoot struct {
	graph.ResolverRoot
	resolvers *careless
}

func (r carelessRoot) Query() graph.QueryResolver { return r.resolvers }

func (r carelessRoot) Mutation() graph.MutationResolver { return r.resolvers }

func (c *careless) Article(ctx context.Context, id int) (*ent.Article, error) {
	c.handed = gqlauthz.Resource[ent.Article](ctx)
	return c.client.Article.Get(authz.Insecure(ctx, "careless"), id)
}

func (c *careless) UpdateArticle(ctx context.Context, _ int, _ ent.UpdateArticleInput) (*ent.Article, error) {
	c.handed = gqlauthz.Resource[ent.Article](ctx)
	return nil, nil
}

func (c *careless) DeleteComment(ctx context.Context, _, _ int) (*int, error) {
	c.handed = []any{gqlauthz.Parent[ent.Article](ctx).ID, gqlauthz.Resource[ent.Comment](ctx)}
	return nil, nil
}

// CreateArticle fails after two writes, one of them in a transaction of its own.
func (c *careless) CreateArticle(ctx context.Context, input ent.CreateArticleInput) (*ent.Article, error) {
	c.handed = c.client.Article.Create().SetInput(input).SaveX(ctx).Content
	tx, err := c.client.Tx(ctx)
	if err != nil {
		return nil, err
	}
	tx.Article.Create().SetInput(input).ExecX(ctx)
	return nil, errors.Join(tx.Commit(), errors.New("too late"))
}

func (w *world) askCareless(t *testing.T, as, query string) (handed, answer string) {
	t.Helper()
	resolvers := &careless{client: w.Client}
	server := handler.New(graph.NewExecutableSchema(graph.Config{Resolvers: carelessRoot{resolvers: resolvers}}))
	server.AddTransport(transport.POST{})
	server.Use(graph.Authz(w.Client, gqlauthz.Direct()))
	response, err := client.New(server).RawPost(w.fill(query), func(r *client.Request) {
		r.HTTP = r.HTTP.WithContext(authz.WithViewer(r.HTTP.Context(), viewer.Viewer{ID: w.ids[as]}))
	})
	if err != nil {
		t.Fatal(err)
	}
	given, _ := json.Marshal(resolvers.handed)
	data, _ := json.Marshal(response.Data)
	return string(given), string(data) + string(response.Errors)
}

func TestCanRefusesBeforeTheResolverRuns(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for _, c := range []struct{ as, query, answer string }{
			{other, `{ article(id: <ownSecret>) { id } }`, `{"article":null}`},
			{other, `mutation { updateArticle(id: <ownSecret>, input: {}) { id } }`, notFound},
			{other, `mutation { updateArticle(id: <ownOpen>, input: {}) { id } }`, forbidden},
			{owner, `mutation { updateArticle(id: <ownOpen>, input: {content: "c"}) { id } }`, forbidden},
			{other, `mutation { deleteComment(articleID: <ownOpen>, id: <signed>) }`, forbidden},
			{owner, `mutation { deleteComment(articleID: <otherOpen>, id: <signed>) }`, notFound},
			{guest, `mutation { createArticle(input: {content: "c"}) { id } }`, "UNAUTHENTICATED"},
		} {
			if handed, answer := w.askCareless(t, c.as, c.query); handed != "null" || !strings.Contains(answer, c.answer) {
				t.Errorf("%s: %s\nthe resolver got %s, and the answer is %s", c.as, c.query, handed, answer)
			}
		}
	})
}

func TestCanHandsOverTheRestrictedRowAndGatesWhatComesBack(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		handed, answer := w.askCareless(t, other, `query @implicit { article(id: <ownOpen>) { title secrecyLevel permissions { modifiable } } }`)
		if !strings.Contains(handed, `"title":"ownOpen"`) || strings.Contains(handed, "secrecy_level") {
			t.Errorf("the resolver got %s", handed)
		}
		if want := `{"article":{"permissions":{"modifiable":false},"secrecyLevel":null,"title":"ownOpen"}}`; answer != want {
			t.Errorf("a row loaded through the way out is shown as %s", answer)
		}
		if handed, _ := w.askCareless(t, owner, `mutation { deleteComment(articleID: <ownOpen>, id: <reply>) }`); !strings.Contains(handed, `"body":"reply"`) {
			t.Errorf("the resolver of a nested resource got %s", handed)
		}
	})
}

func TestAMutationFieldIsOneTransaction(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		before := w.snapshot()
		handed, answer := w.askCareless(t, owner, `mutation { createArticle(input: {content: "written"}) { id } }`)
		if handed != `"written"` || !strings.Contains(answer, "too late") || w.snapshot() != before {
			t.Errorf("the resolver wrote %s and answered %s, and changed = %v", handed, answer, w.snapshot() != before)
		}
	})
}
