package main

import (
	"log"

	"entgo.io/ent/entc"
	"entgo.io/ent/entc/gen"

	"github.com/fieldward/fieldward/authz/entauthz"
)

func main() {
	if err := entc.Generate("./ent/schema", &gen.Config{}, entc.Extensions(entauthz.NewExtension())); err != nil {
		log.Fatal(err)
	}
}
