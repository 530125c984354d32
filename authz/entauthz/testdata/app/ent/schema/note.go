package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema/field"
)

type Note struct{ ent.Schema }

func (Note) Fields() []ent.Field {
	return []ent.Field{field.String("title")}
}
