// Command entc generates package ent. Run go generate in the module's root.
package main

import (
	"log"

	"entgo.io/ent/entc"
	"entgo.io/ent/entc/gen"

	"github.com/fieldward/fieldward/authz/entauthz"
)

func main() {
	extension := entauthz.NewExtension(entauthz.WithEdgeMethods())
	if err := entc.Generate("./ent/schema", &gen.Config{}, entc.Extensions(extension)); err != nil {
		log.Fatal(err)
	}
}
