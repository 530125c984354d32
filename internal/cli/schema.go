package cli

import (
	"io"

	"github.com/fieldward/fieldward/internal/sdl"
	"github.com/fieldward/fieldward/resolvers"
)

type schemaCommand struct{}

func (schemaCommand) Run(std *streams) error {
	_, err := io.WriteString(std.out, sdl.Print(resolvers.NewSchema(nil).Schema()))
	return err
}
