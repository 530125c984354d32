//go:build !nopolicy

package schema

import (
	"entgo.io/ent"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent/policy"
	"github.com/fieldward/fieldward/ent/user"
	"github.com/fieldward/fieldward/internal/viewer"
)

// Policy of the User.
func (User) Policy() ent.Policy {
	return policy.User(func(v viewer.Viewer, r *policy.UserRules) {
		if !v.Active() {
			return
		}
		f := r.Fields
		if v.Admin {
			r.AllowAll()
			return
		}
		self := user.ID(v.ID)

		r.Scope(authz.Fetch, user.Banned(false))

		r.Can(authz.View, f.Name, f.Articles, f.Comments)
		r.Can(authz.View, f.Email, f.Admin, f.Banned).When(self).Because("only a user sees their own account details")

		r.Can(authz.Update, f.Name).When(self).Because("users may change only their own name")
	})
}
