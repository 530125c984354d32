// Package schema holds the test app's models.
package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/dialect/entsql"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
)

// User is the far end of most of Doc's edges, and has the edges that are their own inverse.
type User struct{ ent.Schema }

// Fields of the User.
func (User) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Default("").Annotations(entgql.OrderField("NAME")),
		field.Int("rank").Optional().Nillable().Annotations(entgql.OrderField("RANK")),
	}
}

// Edges of the User.
func (User) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("docs", Doc.Type).Annotations(entgql.RelayConnection(), entgql.OrderField("DOCS_COUNT"), entsql.OnDelete(entsql.Cascade)),
		edge.To("pinned", Doc.Type).Unique().Annotations(entgql.OrderField("PINNED_TITLE")),
		edge.From("drafts", Doc.Type).Ref("editors").Annotations(entgql.RelayConnection()),
		edge.To("friends", User.Type).Annotations(entgql.OrderField("FRIENDS_COUNT")),
		edge.To("spouse", User.Type).Unique().Annotations(entgql.Skip()),
		edge.To("coined", Tag.Type).Annotations(entgql.Skip(entgql.SkipMutationUpdateInput)),
	}
}

// Annotations of the User.
func (User) Annotations() []schema.Annotation {
	return []schema.Annotation{entgql.RelayConnection(), entgql.QueryField(), entgql.MultiOrder(), entgql.Mutations(entgql.MutationUpdate())}
}
