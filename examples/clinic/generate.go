package main

//go:generate go run ./entc
//go:generate go tool gqlgen
