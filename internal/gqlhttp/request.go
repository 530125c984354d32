// Package gqlhttp reads requests and writes responses as the GraphQL over HTTP
// specification says. gqlgen's own transports miss some of its audits, and
// quote a malformed body back in full.
package gqlhttp

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fieldward/fieldward/internal/fault"
)

// Rejection is a request that is not a well-formed GraphQL request.
type Rejection struct {
	Status int
	Err    *gqlerror.Error
}

func reject(status int, format string, args ...any) *Rejection {
	return &Rejection{status, fault.New(fault.Invalid, format, args...)}
}

// Read returns the parameters of a GET or a POST of at most maxBytes.
func Read(w http.ResponseWriter, r *http.Request, maxBytes int) (params *graphql.RawParams, rejection *Rejection) {
	params = &graphql.RawParams{Headers: r.Header}
	switch r.Method {
	case http.MethodGet:
		rejection = readURL(r.URL.RawQuery, maxBytes, params)
	case http.MethodPost:
		var body []byte
		if body, rejection = readBody(w, r, maxBytes); rejection == nil {
			rejection = decode(body, "the body", params)
		}
	default:
		w.Header().Set("Allow", "GET, POST")
		rejection = reject(http.StatusMethodNotAllowed, "send a POST, or a GET for a query")
	}
	if rejection == nil && params.Query == "" && params.Extensions["persistedQuery"] == nil {
		rejection = reject(http.StatusBadRequest, `the request has no query: POST JSON such as {"query": "{ viewer { id } }"}`)
	}
	return params, rejection
}

func readURL(rawQuery string, maxBytes int, params *graphql.RawParams) *Rejection {
	if len(rawQuery) > maxBytes {
		return &Rejection{http.StatusRequestURITooLong, fault.Body.Exceeded("the URL is longer than %d bytes", maxBytes)}
	}
	values, err := url.ParseQuery(rawQuery)
	if err != nil {
		return reject(http.StatusBadRequest, "the URL's query string is malformed: %v", err)
	}
	for _, name := range []string{"query", "operationName", "variables", "extensions"} {
		if !utf8.ValidString(values.Get(name)) {
			return reject(http.StatusBadRequest, "the parameter %s is not percent-encoded UTF-8", name)
		}
	}
	params.Query, params.OperationName = values.Get("query"), values.Get("operationName")
	if text := values.Get("variables"); text != "" {
		if rejection := decode([]byte(text), "the parameter variables", &params.Variables); rejection != nil {
			return rejection
		}
	}
	if text := values.Get("extensions"); text != "" {
		return decode([]byte(text), "the parameter extensions", &params.Extensions)
	}
	return nil
}

// decode reads one JSON object, keeping numbers exact.
func decode[T graphql.RawParams | map[string]any](text []byte, what string, into *T) *Rejection {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	err := decoder.Decode(into)
	if err == nil {
		if end := decoder.InputOffset(); len(bytes.TrimSpace(text[end:])) > 0 {
			return reject(http.StatusBadRequest, "%s goes on after its JSON object, at byte %d", what, end)
		}
		return nil
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		switch mismatch.Field {
		case "":
			return reject(http.StatusBadRequest, "%s must be one JSON object, not a JSON %s", what, mismatch.Value)
		case "variables", "extensions":
			return reject(http.StatusBadRequest, "%s must be an object or null, not a JSON %s", mismatch.Field, mismatch.Value)
		default:
			return reject(http.StatusBadRequest, "%s must be a string, not a JSON %s", mismatch.Field, mismatch.Value)
		}
	}
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	switch {
	case errors.Is(err, io.EOF):
		return reject(http.StatusBadRequest, "%s is empty: it must be a JSON object", what)
	case !ok:
		return reject(http.StatusBadRequest, "%s is not valid JSON: it ends too early", what)
	case strings.Contains(syntax.Error(), "exceeded max depth"):
		return &Rejection{http.StatusBadRequest, fault.InputDepth.Exceeded("an input value nests too deeply")}
	default:
		return reject(http.StatusBadRequest, "%s is not valid JSON: %v, at byte %d", what, syntax, syntax.Offset)
	}
}
