// Package playground serves GraphiQL, with switches for the viewer and the mode.
package playground

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"strings"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/internal/pagekit"
)

//go:embed page.html assets tour
var files embed.FS

// pinned is a file on the CDN. The browser refuses it if its hash differs.
type pinned struct{ URL, Integrity string }

const cdn = "https://cdn.jsdelivr.net/npm/"

// These are the versions of gqlgen's own playground. tests/clients installs the
// same ones, and so checks the hashes.
var (
	scripts = []pinned{
		{cdn + "react@18.2.0/umd/react.production.min.js", "sha256-S0lp+k7zWUMk2ixteM6HZvu8L9Eh//OVrt+ZfbCpmgY="},
		{cdn + "react-dom@18.2.0/umd/react-dom.production.min.js", "sha256-IXWO0ITNDjfnNXIu5POVfqlgYoop36bDzhodR6LW5Pc="},
		{cdn + "graphiql@4.1.2/graphiql.min.js", "sha256-hnImuor1znlJkD/FOTL3jayfS/xsyNoP04abi8bFJWs="},
	}
	style = pinned{cdn + "graphiql@4.1.2/graphiql.min.css", "sha256-MEh+B2NdMSpj9kexQNN3QKc8UzMrCXW/Sx/phcpuyIU="}
)

// Options say which server the page belongs to.
type Options struct {
	// Mode is where the mode switch starts.
	Mode authz.Mode
	// Demo adds the tour, and a "view as" switch in place of the token field.
	Demo bool
}

// settings are what the page's script is told. They never hold a token.
type settings struct {
	Mode authz.Mode `json:"mode"`
	Demo bool       `json:"demo"`
	Tour []string   `json:"tour"`
}

// Mount serves the page at /. It needs the files of [pagekit.Mount].
func Mount(mux *http.ServeMux, opts Options) {
	html, err := render(opts)
	if err != nil {
		panic(err) // every input is compiled in
	}
	sources := []string{"script-src 'self'"}
	for _, script := range scripts {
		sources = append(sources, script.URL)
	}
	mux.Handle("GET /{$}", pagekit.Page(html,
		strings.Join(sources, " "),
		"style-src 'self' 'unsafe-inline' "+style.URL, // GraphiQL's dialogs add style elements
		"img-src 'self' data:",
		"font-src data:",
	))
	mux.Handle("GET /assets/playground/{file}", pagekit.Assets(files))
}

func render(opts Options) ([]byte, error) {
	page, err := template.ParseFS(files, "page.html")
	if err != nil {
		return nil, err
	}
	data := struct {
		Scripts  []pinned
		Style    pinned
		Settings settings
	}{scripts, style, settings{Mode: opts.Mode, Demo: opts.Demo}}
	if opts.Demo {
		if data.Settings.Tour, err = tour(); err != nil {
			return nil, err
		}
	}
	var html bytes.Buffer
	err = page.Execute(&html, data)
	return html.Bytes(), err
}

// tour returns a document for each tab, in the order of the files' names.
func tour() ([]string, error) {
	entries, err := fs.ReadDir(files, "tour")
	if err != nil {
		return nil, err
	}
	documents := make([]string, len(entries))
	for i, entry := range entries {
		text, err := fs.ReadFile(files, "tour/"+entry.Name())
		if err != nil {
			return nil, err
		}
		documents[i] = string(text)
	}
	return documents, nil
}
