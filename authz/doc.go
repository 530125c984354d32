// Package authz is row- and field-level authorization for ent and gqlgen.
//
// A model's policy is a function of the viewer that declares [Rules]. The
// generated package ent/policy turns it into an ent.Policy:
//
//	func (Article) Policy() ent.Policy {
//		return policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
//			own, f := article.OwnerID(v.ID), r.Fields
//			r.Scope(authz.Fetch, article.Or(own, article.SecrecyLevelLT(5)))
//			r.Can(authz.View)
//			r.Cannot(authz.View, f.SecrecyLevel).Unless(own)
//			r.Can(authz.Update, f.Title).When(own)
//		})
//	}
//
// Every use of the ent client then needs a context from [WithViewer], and sees
// the database as that viewer may. [Insecure] is the one way out.
//
// Package entauthz generates the glue, gqlauthz gates GraphQL fields, and
// authztest tests policies.
package authz
