package store

import (
	"github.com/fieldward/fieldward/ent"
	_ "github.com/fieldward/fieldward/ent/runtime" // registers the policies, hooks and defaults
)

// Client returns an ent client of the store. Closing it closes the store.
func (s *Store) Client(opts ...ent.Option) *ent.Client {
	return ent.NewClient(append(opts, ent.Driver(s.Driver()))...)
}
