//go:build !nopolicy

package schema

import (
	"entgo.io/ent"

	"app/ent/policy"
	"github.com/fieldward/fieldward/authz"
)

func (Note) Policy() ent.Policy {
	return policy.Note(func(_ string, r *policy.NoteRules) {
		r.Scope(authz.Fetch)
		r.Can(authz.View, r.Fields.Title)
	})
}
