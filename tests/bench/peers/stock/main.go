// Command stock is the baseline: gqlgen and ent at their defaults, with no tokens and no authorization.
package main

import (
	"context"
	"database/sql"
	"errors"
	"log"
	"net/http"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"github.com/99designs/gqlgen/graphql/handler"
	"github.com/99designs/gqlgen/graphql/handler/lru"
	"github.com/99designs/gqlgen/graphql/handler/transport"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/vektah/gqlparser/v2/ast"

	"stock/ent"
	"stock/graph"
)

type resolver struct{ db *ent.Client }

func (r resolver) Query() graph.QueryResolver { return r }

func (r resolver) Node(ctx context.Context, id int) (ent.Noder, error) {
	return r.db.Article.Get(ctx, id)
}

func (r resolver) Nodes(context.Context, []int) ([]ent.Noder, error) {
	return nil, errors.ErrUnsupported
}

func (r resolver) Articles(ctx context.Context, after *ent.Cursor, first *int, before *ent.Cursor, last *int) (*ent.ArticleConnection, error) {
	return r.db.Article.Query().Paginate(ctx, after, first, before, last)
}

func main() {
	db, err := sql.Open("pgx", "postgres://app@127.0.0.1:5544/peers")
	if err != nil {
		log.Fatal(err)
	}
	db.SetMaxOpenConns(16)
	db.SetMaxIdleConns(16)
	client := ent.NewClient(ent.Driver(entsql.OpenDB(dialect.Postgres, db)))
	server := handler.New(graph.NewExecutableSchema(graph.Config{Resolvers: resolver{client}}))
	server.AddTransport(transport.POST{})
	server.SetQueryCache(lru.New[*ast.QueryDocument](100))
	log.Fatal(http.ListenAndServe("127.0.0.1:5607", server))
}
