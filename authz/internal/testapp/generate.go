// Package testapp is the app on which the library is proved. Its few models hold
// each kind of field and edge, and its policies come with the viewer.
package testapp

//go:generate go run ./ent/entc.go
//go:generate go run github.com/fieldward/fieldward/authz/gqlauthz/gqlgen gqlgen.yml
