package resolvers

import (
	"context"

	"github.com/fieldward/fieldward/authz/feed"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/resolvers/graph"
)

type subscription root

func (r root) Subscription() graph.SubscriptionResolver { return subscription(r) }

func (s subscription) ArticleChanged(ctx context.Context) (<-chan *graph.ArticleChange, error) {
	return feed.Channel(ctx, s.client, func(c feed.Change[int, ent.Article]) *graph.ArticleChange {
		return &graph.ArticleChange{Kind: c.Kind, ID: c.ID, Article: c.Row}
	})
}
