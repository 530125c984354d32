// Command fieldward serves a GraphQL API with row- and field-level authorization.
package main

import (
	"os"

	"github.com/fieldward/fieldward/internal/cli"
	"github.com/fieldward/fieldward/internal/gcpace"
)

func main() {
	gcpace.Start()
	os.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr))
}
