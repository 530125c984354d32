// Command gqlgen is gqlgen's generate command with the authz plugin added. It
// finds gqlgen.yml as gqlgen does, or takes the file's path as its argument.
package main

import (
	"fmt"
	"io"
	"log"
	"os"

	"github.com/99designs/gqlgen/api"
	"github.com/99designs/gqlgen/codegen/config"

	"github.com/fieldward/fieldward/authz/gqlauthz/plugin"
)

func main() {
	// gqlgen logs each binding that it tries, and its own command hides that too.
	log.SetOutput(io.Discard)
	if err := generate(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func generate(args []string) error {
	load := config.LoadConfigFromDefaultLocations
	if len(args) > 0 {
		load = func() (*config.Config, error) { return config.LoadConfig(args[0]) }
	}
	cfg, err := load()
	if err != nil {
		return fmt.Errorf("reading gqlgen.yml: %w", err)
	}
	return api.Generate(cfg, plugin.New())
}
