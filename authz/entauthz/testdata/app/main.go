package main

import (
	"log"
	"os"

	"app/ent"
	_ "app/ent/runtime"
	"github.com/fieldward/fieldward/authz"
)

func main() {
	client := ent.NewClient()
	if err := client.VerifyPolicies("anyone"); err != nil {
		log.Fatal(err)
	}
	matrix, err := client.AccessMatrix(authz.NamedViewer{Name: "anyone", Viewer: "anyone"})
	if err != nil {
		log.Fatal(err)
	}
	matrix.WriteMarkdown(os.Stdout)
}
