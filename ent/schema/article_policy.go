//go:build !nopolicy

package schema

import (
	"entgo.io/ent"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/ent/policy"
	"github.com/fieldward/fieldward/internal/viewer"
)

// Policy of the Article.
func (Article) Policy() ent.Policy {
	return policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		if !v.Active() {
			return
		}
		f := r.Fields
		if v.Admin {
			r.AllowAll()
			r.Default(authz.Create, f.OwnerID.To(v.ID))
			return
		}
		own := article.OwnerID(v.ID)
		level := f.SecrecyLevel.Check(authz.Between(0, 4))

		r.Scope(authz.Fetch, article.Or(own, article.SecrecyLevelLT(5)))
		r.Scope(authz.Delete, own).Because("only its owner may delete an article")

		r.Can(authz.View)
		r.Cannot(authz.View, f.SecrecyLevel).Unless(own).Because("only its owner sees an article's level")

		r.Can(authz.Create, f.Title, f.Content, f.CategoryID, level)
		r.Preset(authz.Create, f.OwnerID.To(v.ID))

		r.Can(authz.Update, f.Title, f.CategoryID, level).When(own).Because("only its owner may change an article")
	})
}
