// Package inspector serves the demo's "who sees what" page, and the sample
// users' tokens that it and the playground switch between.
package inspector

import (
	"context"
	"embed"
	"encoding/json"
	"io/fs"
	"log/slog"
	"net/http"

	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/ent/schema"
	"github.com/fieldward/fieldward/internal/demo"
	"github.com/fieldward/fieldward/internal/pagekit"
)

// Path is the page's address.
const Path = "/who-sees-what"

var (
	//go:embed page.html
	page []byte
	//go:embed assets
	assets embed.FS
)

// Mount serves the page and its data. Whoever can read /demo/viewers can act as
// any of the users, so this is for `fieldward demo` alone. It needs the files of
// [pagekit.Mount].
func Mount(mux *http.ServeMux, client *ent.Client, users []demo.User, log *slog.Logger) {
	c := cast{client, users}
	mux.Handle("GET "+Path, pagekit.Page(page,
		"script-src 'self'", "style-src 'self'", "img-src 'self'",
		"require-trusted-types-for 'script'", "trusted-types 'none'", // no string can become markup
	))
	mux.Handle("GET /assets/inspector/{file}", pagekit.Assets(assets))
	mux.Handle("GET /demo/viewers", ownPagesOnly(asJSON(log, c.viewers)))
	mux.Handle("GET /demo/matrix", ownPagesOnly(asJSON(log, c.matrix)))
	mux.Handle("GET /demo/policies", ownPagesOnly(asJSON(log, policies)))
}

func asJSON[T any](log *slog.Logger, get func(context.Context) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		value, err := get(r.Context())
		if err != nil {
			log.ErrorContext(r.Context(), "the demo's page failed", "path", r.URL.Path, "error", err)
			http.Error(w, "the demo failed; its log has the cause", http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(value) // nothing can be done for a client that has gone
	})
}

// policies returns the text of each policy by its file's name.
func policies(context.Context) (map[string]string, error) {
	entries, err := fs.ReadDir(schema.PolicySource, ".")
	if err != nil {
		return nil, err
	}
	texts := map[string]string{}
	for _, entry := range entries {
		text, err := fs.ReadFile(schema.PolicySource, entry.Name())
		if err != nil {
			return nil, err
		}
		texts[entry.Name()] = string(text)
	}
	return texts, nil
}
