package main

import (
	"context"
	"encoding/json"
	"log"
	"net/http"
	"strings"

	"github.com/99designs/gqlgen/graphql/handler"
	"github.com/99designs/gqlgen/graphql/handler/extension"
	"github.com/99designs/gqlgen/graphql/handler/transport"

	"github.com/fieldward/fieldward/authz"

	"clinic/ent"
	"clinic/ent/patient"
	"clinic/ent/staff"
	"clinic/graph"
	"clinic/viewer"
)

// routes needs a viewer in each request's context.
func routes(client *ent.Client) http.Handler {
	server := handler.New(graph.NewExecutableSchema(graph.Config{Resolvers: resolver{client}}))
	server.AddTransport(transport.POST{})
	server.Use(extension.Introspection{})
	server.Use(graph.Authz(client))

	mux := http.NewServeMux()
	mux.Handle("POST /graphql", server)
	mux.Handle("GET /ward", ward(client))
	return mux
}

// ward lists the admitted patients as plain JSON. The same policy protects it.
func ward(client *ent.Client) http.HandlerFunc {
	type bed struct {
		Name      string    `json:"name"`
		Allergies *[]string `json:"allergies,omitempty"`
		Diagnosis *string   `json:"diagnosis,omitempty"`
	}
	return func(w http.ResponseWriter, r *http.Request) {
		admitted, err := client.Patient.Query().Where(patient.StatusEQ(patient.StatusAdmitted)).Order(patient.ByFullName()).All(r.Context())
		if err != nil {
			fail(w, err)
			return
		}
		beds := make([]bed, len(admitted))
		for i, p := range admitted {
			beds[i] = bed{Name: p.FullName, Allergies: p.AllergiesOrNil(), Diagnosis: p.DiagnosisOrNil()}
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(beds) // it fails only if the caller has gone
	}
}

// signIn puts the owner of a bearer token in the context, or else a guest.
func signIn(client *ent.Client, next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v, err := viewerOf(r.Context(), client, r.Header.Get("Authorization"))
		switch {
		case ent.IsNotFound(err):
			http.Error(w, "unknown token", http.StatusUnauthorized)
		case err != nil:
			fail(w, err)
		default:
			next.ServeHTTP(w, r.WithContext(authz.WithViewer(r.Context(), v)))
		}
	}
}

func viewerOf(ctx context.Context, client *ent.Client, header string) (viewer.Viewer, error) {
	if header == "" {
		return viewer.Viewer{}, nil
	}
	found, err := client.Staff.Query().Where(staff.Token(strings.TrimPrefix(header, "Bearer "))).
		Only(authz.Insecure(ctx, "find out who is calling"))
	if err != nil {
		return viewer.Viewer{}, err
	}
	return viewer.Viewer{ID: found.ID, Clinic: found.ClinicID, Roles: found.Roles}, nil
}

func fail(w http.ResponseWriter, err error) {
	log.Print(err)
	http.Error(w, "internal error", http.StatusInternalServerError)
}
