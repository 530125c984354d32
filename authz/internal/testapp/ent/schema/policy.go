//go:build !nopolicy

package schema

import (
	"cmp"
	"context"

	"entgo.io/ent"
	"entgo.io/ent/privacy"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/viewer"
)

// Policy of the User.
func (User) Policy() ent.Policy {
	return policy.User(func(v viewer.Viewer, r *policy.UserRules) {
		if v.User != nil {
			v.User(r)
		}
	})
}

// Policy of the Doc. It stands among plain privacy rules.
func (Doc) Policy() ent.Policy {
	verdict := privacy.ContextQueryMutationRule(func(ctx context.Context) error {
		v, _ := authz.ViewerFrom[viewer.Viewer](ctx)
		return cmp.Or(v.Verdict, privacy.Skip)
	})
	return privacy.Policies{verdict, policy.Doc(func(v viewer.Viewer, r *policy.DocRules) {
		if v.Doc != nil {
			v.Doc(r)
		}
	})}
}

// Policy of the mixin.
func (Shared) Policy() ent.Policy {
	return authz.Shared(func(v viewer.Viewer, r authz.SharedRules) {
		if v.Shared != nil {
			v.Shared(r)
		}
	})
}
