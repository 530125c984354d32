// Package pagekit holds what the server's pages share: their look, their
// switches, and the way that they are served.
package pagekit

import (
	"embed"
	"io/fs"
	"net/http"
	"strings"
)

//go:embed assets
var assets embed.FS

// basePolicy forbids all that a page does not ask for, and being framed.
const basePolicy = "default-src 'none'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Mount serves the shared files under /assets/kit/.
func Mount(mux *http.ServeMux) {
	mux.Handle("GET /assets/kit/{file}", Assets(assets))
}

// Assets serves the file of the directory "assets" that the route's {file} names.
func Assets(files fs.FS) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := "assets/" + r.PathValue("file")
		if _, err := fs.Stat(files, name); err != nil {
			http.NotFound(w, r)
			return
		}
		http.ServeFileFS(w, r, files, name)
	})
}

// Page serves a document that may load only what the given directives of a
// content security policy allow.
func Page(html []byte, directives ...string) http.Handler {
	policy := basePolicy + "; " + strings.Join(directives, "; ")
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		header := w.Header()
		header.Set("Content-Type", "text/html; charset=utf-8")
		header.Set("Content-Security-Policy", policy)
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Referrer-Policy", "no-referrer")
		_, _ = w.Write(html) // nothing can be done for a client that has gone
	})
}
