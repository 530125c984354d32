//go:build !nopolicy

package schema

import (
	"entgo.io/ent"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent/policy"
	"github.com/fieldward/fieldward/internal/viewer"
)

// Policy of the Category.
func (Category) Policy() ent.Policy {
	return policy.Category(func(v viewer.Viewer, r *policy.CategoryRules) {
		if !v.Active() {
			return
		}
		if v.Admin {
			r.AllowAll()
			return
		}
		r.Scope(authz.Fetch)
		r.Can(authz.View)
	})
}
