package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/dialect/entsql"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldward/fieldward/authz"
)

// User is a person who can sign in.
type User struct{ ent.Schema }

// Fields of the User.
func (User) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("The name shown to other users.").
			Annotations(entgql.OrderField("NAME")),
		field.String("email").Comment("The email address, unique whatever its letter case.").
			Annotations(entgql.OrderField("EMAIL")),
		field.Bool("admin").Default(false).Comment("Whether the user may do everything."),
		field.Bool("banned").Default(false).Comment("Whether the user is locked out."),

		field.String("email_key").Unique().Sensitive().Annotations(entgql.Skip()).
			Comment("The email in one letter case, which keeps emails unique on every database."),
		field.String("oidc_issuer").Optional().Nillable().Sensitive().Annotations(entgql.Skip()).
			Comment("The OpenID Connect provider that the user signs in with."),
		field.String("oidc_subject").Optional().Nillable().Sensitive().Annotations(entgql.Skip()).
			Comment("The user's id at that provider."),
	}
}

// Edges of the User.
func (User) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("articles", Article.Type).Comment("The articles that the user owns.").Annotations(
			entgql.RelayConnection(), entgql.OrderField("ARTICLES_COUNT"),
			entgql.Skip(entgql.SkipMutationCreateInput), entsql.OnDelete(entsql.NoAction)),
		edge.To("comments", Comment.Type).Comment("The comments that the user wrote.").Annotations(
			entgql.RelayConnection(), skipInputs(), entsql.OnDelete(entsql.NoAction)),
	}
}

// Hooks of the User.
func (User) Hooks() []ent.Hook { return []ent.Hook{normalizeEmail} }

// Indexes of the User.
func (User) Indexes() []ent.Index {
	return []ent.Index{index.Fields("oidc_issuer", "oidc_subject").Unique()}
}

// Annotations of the User.
func (User) Annotations() []schema.Annotation {
	return exposed("A person who can sign in.", authz.Computed("rights"))
}
