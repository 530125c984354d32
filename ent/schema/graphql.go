// Package schema holds the sample app's models and their policies.
package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent/schema"
)

// exposed gives a model a GraphQL type, a root connection and both inputs.
func exposed(description string, more ...schema.Annotation) []schema.Annotation {
	return append([]schema.Annotation{
		schema.Comment(description),
		entgql.RelayConnection(),
		entgql.QueryField(),
		entgql.Mutations(entgql.MutationCreate(), entgql.MutationUpdate()),
	}, more...)
}

// skipInputs leaves a field or an edge out of both inputs.
func skipInputs() schema.Annotation {
	return entgql.Skip(entgql.SkipMutationCreateInput, entgql.SkipMutationUpdateInput)
}
