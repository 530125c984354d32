// Package schema holds the clinic's models and their policies.
package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/dialect/sql"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
	"entgo.io/ent/schema/mixin"
	"github.com/google/uuid"

	"github.com/fieldward/fieldward/authz"

	"clinic/viewer"
)

// Tenant gives a model a UUID, and keeps each of its rows within one clinic.
type Tenant struct{ mixin.Schema }

// Fields of the Tenant.
func (Tenant) Fields() []ent.Field {
	return []ent.Field{
		field.UUID("id", uuid.UUID{}).Default(uuid.New),
		field.UUID("clinic_id", uuid.UUID{}).Immutable(),
	}
}

// Indexes of the Tenant.
func (Tenant) Indexes() []ent.Index { return []ent.Index{index.Fields("clinic_id")} }

// Policy of the Tenant. Cannot wins, so no grant of a model reaches another clinic.
func (Tenant) Policy() ent.Policy {
	return authz.Shared(func(v viewer.Viewer, r authz.SharedRules) {
		r.Cannot(authz.Fetch).Unless(sql.FieldEQ("clinic_id", v.Clinic))
		r.Preset(authz.Create, authz.Named[uuid.UUID]("clinic_id").To(v.Clinic))
	})
}
