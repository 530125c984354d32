package gqlhttp

import (
	"encoding/json"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/gqlerror"
)

const (
	plainJSON   = "application/json"
	graphqlJSON = "application/graphql-response+json"
	// pieceBytes is how much of a response a client must read within its time.
	pieceBytes = 256 << 10
)

var (
	plainJSONHeader   = []string{plainJSON + "; charset=utf-8"}
	graphqlJSONHeader = []string{graphqlJSON + "; charset=utf-8"}
)

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// Responder answers one request, in the media type that it prefers.
type Responder struct {
	w        http.ResponseWriter
	patience time.Duration
	modern   bool
}

// NewResponder returns a responder that gives up on a client that has not read
// the next piece of the response after patience.
func NewResponder(w http.ResponseWriter, r *http.Request, patience time.Duration) Responder {
	return Responder{w: w, patience: patience, modern: prefersGraphQLJSON(r.Header["Accept"])}
}

func prefersGraphQLJSON(headers []string) bool {
	accept := strings.ToLower(strings.Join(headers, ","))
	if !strings.Contains(accept, graphqlJSON) {
		return false
	}
	best, bestWeight := "", 0.0
	for item := range strings.SplitSeq(accept, ",") {
		mediaType, parameters, _ := mime.ParseMediaType(item)
		weight, err := strconv.ParseFloat(parameters["q"], 64)
		if err != nil {
			weight = 1
		}
		if (mediaType == graphqlJSON || mediaType == plainJSON) && weight > bestWeight {
			best, bestWeight = mediaType, weight
		}
	}
	return best == graphqlJSON
}

// RequestErrorStatus is the status for a well-formed request that cannot run.
// Clients of plain JSON trust a body only with 200.
func (r Responder) RequestErrorStatus() int {
	if r.modern {
		return http.StatusBadRequest
	}
	return http.StatusOK
}

// Write sends a response. One without data has no "data" key.
func (r Responder) Write(status int, response *graphql.Response) {
	buffer := buffers.Get().(*[]byte)
	body := encode((*buffer)[:0], response)
	if cap(body) <= pieceBytes {
		*buffer = body
	}
	defer buffers.Put(buffer)
	header := r.w.Header()
	if header["Content-Type"] = plainJSONHeader; r.modern {
		header["Content-Type"] = graphqlJSONHeader
	}
	header["Content-Length"] = []string{strconv.Itoa(len(body))}
	r.w.WriteHeader(status)
	controller := http.NewResponseController(r.w)
	for piece := range slices.Chunk(body, pieceBytes) {
		_ = controller.SetWriteDeadline(time.Now().Add(r.patience)) // a recorder has no deadlines
		if _, err := r.w.Write(piece); err != nil {
			return
		}
	}
}

// encode writes a response into an empty buffer, which may be nil. It copies
// the data, which is JSON already; json.Marshal would scan it again.
func encode(body []byte, response *graphql.Response) []byte {
	rest := []byte("{}")
	if len(response.Errors) > 0 || len(response.Extensions) > 0 {
		var err error
		rest, err = json.Marshal(struct {
			Errors     gqlerror.List  `json:"errors,omitempty"`
			Extensions map[string]any `json:"extensions,omitempty"`
		}{response.Errors, response.Extensions})
		if err != nil {
			panic(err)
		}
	}
	if len(response.Data) == 0 {
		return append(body, rest...)
	}
	body = append(slices.Grow(body, len(rest)+len(response.Data)+len(`,"data":`)), rest[:len(rest)-1]...)
	if len(body) > 1 {
		body = append(body, ',')
	}
	body = append(body, `"data":`...)
	return append(append(body, response.Data...), '}')
}
