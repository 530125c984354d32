package resolvers

import (
	"context"

	"github.com/fieldward/fieldward/authz/gqlauthz"
	"github.com/fieldward/fieldward/ent"
)

type mutation root

func (m mutation) CreateUser(ctx context.Context, input ent.CreateUserInput) (*ent.User, error) {
	return m.client.User.Create().SetInput(input).Save(ctx)
}

func (mutation) UpdateUser(ctx context.Context, _ int, input ent.UpdateUserInput) (*ent.User, error) {
	return gqlauthz.Resource[ent.User](ctx).Update().SetInput(input).Save(ctx)
}

func (m mutation) DeleteUser(ctx context.Context, id int) (*int, error) {
	return &id, m.client.User.DeleteOneID(id).Exec(ctx)
}

func (m mutation) CreateCategory(ctx context.Context, input ent.CreateCategoryInput) (*ent.Category, error) {
	return m.client.Category.Create().SetInput(input).Save(ctx)
}

func (mutation) UpdateCategory(ctx context.Context, _ int, input ent.UpdateCategoryInput) (*ent.Category, error) {
	return gqlauthz.Resource[ent.Category](ctx).Update().SetInput(input).Save(ctx)
}

func (m mutation) DeleteCategory(ctx context.Context, id int) (*int, error) {
	return &id, m.client.Category.DeleteOneID(id).Exec(ctx)
}

func (m mutation) CreateArticle(ctx context.Context, input ent.CreateArticleInput) (*ent.Article, error) {
	return m.client.Article.Create().SetInput(input).Save(ctx)
}

func (mutation) UpdateArticle(ctx context.Context, _ int, input ent.UpdateArticleInput) (*ent.Article, error) {
	return gqlauthz.Resource[ent.Article](ctx).Update().SetInput(input).Save(ctx)
}

func (m mutation) DeleteArticle(ctx context.Context, id int) (*int, error) {
	return &id, m.client.Article.DeleteOneID(id).Exec(ctx)
}

func (m mutation) CreateComment(ctx context.Context, _ int, input ent.CreateCommentInput) (*ent.Comment, error) {
	return m.client.Comment.Create().SetArticle(gqlauthz.Parent[ent.Article](ctx)).SetInput(input).Save(ctx)
}

func (mutation) UpdateComment(ctx context.Context, _, _ int, input ent.UpdateCommentInput) (*ent.Comment, error) {
	return gqlauthz.Resource[ent.Comment](ctx).Update().SetInput(input).Save(ctx)
}

func (m mutation) DeleteComment(ctx context.Context, _, id int) (*int, error) {
	return &id, m.client.Comment.DeleteOneID(id).Exec(ctx)
}
