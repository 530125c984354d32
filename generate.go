package main

//go:generate go run ./ent/entc.go
//go:generate go run ./authz/gqlauthz/gqlgen
