//go:build !nopolicy

package schema

import (
	"entgo.io/ent"

	_ "app/ent/hook" // as ent/privacy does, this imports the generated client
	"app/ent/policy"
	"github.com/fieldward/fieldward/authz"
)

func (Note) Policy() ent.Policy {
	return policy.Note(func(_ string, r *policy.NoteRules) {
		r.Scope(authz.Fetch)
		r.Can(authz.View, r.Fields.Title)
	})
}
