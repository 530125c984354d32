package resolvers

import (
	"context"
	"strconv"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/gqlauthz"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/internal/viewer"
)

type query root

func (q query) Viewer(ctx context.Context) (*ent.User, error) {
	v, _ := authz.ViewerFrom[viewer.Viewer](ctx)
	user, err := q.client.User.Get(ctx, v.ID)
	return user, ent.MaskNotFound(err)
}

func (query) Permissions(ctx context.Context, model *string) ([]*gqlauthz.ModelPermissions, error) {
	return gqlauthz.Permissions(ctx, model)
}

func (q query) Explain(ctx context.Context, _ int, model string, id *int, action authz.Action, field *string) (*authz.Explanation, error) {
	question := authz.Question{Model: model, Action: action}
	if id != nil {
		question.ID = strconv.Itoa(*id)
	}
	if field != nil {
		question.Field = *field
	}
	user := gqlauthz.Resource[ent.User](ctx)
	asUser := authz.WithViewer(ctx, viewer.Viewer{ID: user.ID, Admin: user.Admin, Banned: user.Banned})
	explanation, err := q.client.ExplainAccess(asUser, question)
	return &explanation, err
}

func (q query) Node(ctx context.Context, id int) (ent.Noder, error) {
	return q.client.Noder(ctx, id)
}

func (q query) Nodes(ctx context.Context, ids []int) ([]ent.Noder, error) {
	return q.client.Noders(ctx, ids)
}

func (query) User(ctx context.Context, _ int) (*ent.User, error) {
	return gqlauthz.Resource[ent.User](ctx), nil
}

func (query) Category(ctx context.Context, _ int) (*ent.Category, error) {
	return gqlauthz.Resource[ent.Category](ctx), nil
}

func (query) Article(ctx context.Context, _ int) (*ent.Article, error) {
	return gqlauthz.Resource[ent.Article](ctx), nil
}

func (q query) Users(ctx context.Context, after *ent.Cursor, first *int, before *ent.Cursor, last *int, order *ent.UserOrder, where *ent.UserWhereInput) (*ent.UserConnection, error) {
	return q.client.User.Query().Paginate(ctx, after, first, before, last, ent.WithUserOrder(order), ent.WithUserFilter(where.Filter))
}

func (q query) Categories(ctx context.Context, after *ent.Cursor, first *int, before *ent.Cursor, last *int, where *ent.CategoryWhereInput) (*ent.CategoryConnection, error) {
	return q.client.Category.Query().Paginate(ctx, after, first, before, last, ent.WithCategoryFilter(where.Filter))
}

func (q query) Articles(ctx context.Context, after *ent.Cursor, first *int, before *ent.Cursor, last *int, order *ent.ArticleOrder, where *ent.ArticleWhereInput) (*ent.ArticleConnection, error) {
	return q.client.Article.Query().Paginate(ctx, after, first, before, last, ent.WithArticleOrder(order), ent.WithArticleFilter(where.Filter))
}

func (q query) Comments(ctx context.Context, after *ent.Cursor, first *int, before *ent.Cursor, last *int, where *ent.CommentWhereInput) (*ent.CommentConnection, error) {
	return q.client.Comment.Query().Paginate(ctx, after, first, before, last, ent.WithCommentFilter(where.Filter))
}
