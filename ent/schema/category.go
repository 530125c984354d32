package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/dialect/entsql"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
)

// Category groups articles.
type Category struct{ ent.Schema }

// Fields of the Category.
func (Category) Fields() []ent.Field {
	return []ent.Field{field.String("name").Comment("The category's name.")}
}

// Edges of the Category.
func (Category) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("articles", Article.Type).Comment("The articles filed here.").Annotations(
			entgql.RelayConnection(), skipInputs(), entsql.OnDelete(entsql.SetNull)),
	}
}

// Annotations of the Category.
func (Category) Annotations() []schema.Annotation {
	return exposed("A group of articles.")
}
