//go:build ignore

// This program generates package ent and graph/ent.graphql. Run go generate.
package main

import (
	"log"

	"entgo.io/contrib/entgql"
	"entgo.io/ent/entc"
	"entgo.io/ent/entc/gen"

	"github.com/fieldward/fieldward/authz/entauthz"
)

func main() {
	graphql, err := entgql.NewExtension(
		entgql.WithSchemaGenerator(),
		entgql.WithWhereInputs(true),
		entgql.WithSchemaPath("graph/ent.graphql"),
	)
	if err != nil {
		log.Fatal(err)
	}
	config := &gen.Config{Features: []gen.Feature{
		gen.FeatureGlobalID, gen.FeatureUpsert, gen.FeatureModifier, gen.FeatureLock, gen.FeatureExecQuery,
	}}
	extensions := entc.Extensions(graphql, entauthz.NewExtension(entauthz.WithEntGQL(graphql)))
	if err := entc.Generate("./ent/schema", config, extensions); err != nil {
		log.Fatal(err)
	}
}
