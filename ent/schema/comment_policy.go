//go:build !nopolicy

package schema

import (
	"entgo.io/ent"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/ent/comment"
	"github.com/fieldward/fieldward/ent/policy"
	"github.com/fieldward/fieldward/internal/viewer"
)

// Policy of the Comment.
func (Comment) Policy() ent.Policy {
	return policy.Comment(func(v viewer.Viewer, r *policy.CommentRules) {
		if !v.Active() {
			return
		}
		f := r.Fields
		if v.Admin {
			r.AllowAll()
			r.Default(authz.Create, f.AuthorID.To(v.ID))
			return
		}
		own := comment.AuthorID(v.ID)

		r.Scope(authz.Fetch, comment.HasArticleWith(policy.FetchableArticle()))
		r.Scope(authz.Delete, comment.Or(own, comment.HasArticleWith(article.OwnerID(v.ID)))).
			Because("only its author or the article's owner may delete a comment")

		r.Can(authz.View)
		r.Cannot(authz.View, f.Author).When(comment.Anonymous(true)).Unless(own).Because("the comment is anonymous")

		r.Can(authz.Create, f.Body, f.Anonymous, f.Article)
		r.Preset(authz.Create, f.AuthorID.To(v.ID))

		r.Can(authz.Update, f.Body).When(own).Because("only its author may change a comment")
	})
}
