package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"github.com/google/uuid"
)

// Patient is someone in a clinic's care.
type Patient struct{ ent.Schema }

// Mixin of the Patient.
func (Patient) Mixin() []ent.Mixin { return []ent.Mixin{Tenant{}} }

// Fields of the Patient.
func (Patient) Fields() []ent.Field {
	return []ent.Field{
		field.String("full_name"),
		field.Time("born_at"),
		field.Enum("status").Values("waiting", "admitted", "discharged").Default("waiting"),
		field.Strings("allergies").Optional(),
		field.Text("diagnosis").Optional().Nillable(),
		field.UUID("doctor_id", uuid.UUID{}),
	}
}

// Edges of the Patient.
func (Patient) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("doctor", Staff.Type).Field("doctor_id").Unique().Required(),
		edge.To("care_team", Staff.Type),
	}
}
