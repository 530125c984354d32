package authztest

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
)

// Probe is a request that changes nothing, for [NoLeaks] to repeat.
type Probe struct {
	Name string
	// Ask returns all that the caller gets to see, refusals included. The context
	// carries the viewer. An error means that the probe itself is broken.
	Ask func(context.Context) (string, error)
}

// Query returns a probe that posts a GraphQL query to a gqlgen server. Pass the
// server without the middleware that signs callers in. Variables may be nil.
func Query(server http.Handler, query string, variables map[string]any) Probe {
	return Probe{Name: strings.Join(strings.Fields(query), " "), Ask: func(ctx context.Context) (string, error) {
		body, err := json.Marshal(map[string]any{"query": query, "variables": variables})
		if err != nil {
			return "", err
		}
		request := httptest.NewRequestWithContext(ctx, http.MethodPost, "/graphql", bytes.NewReader(body))
		request.Header.Set("Content-Type", "application/json")
		recorder := httptest.NewRecorder()
		server.ServeHTTP(recorder, request)

		var response struct {
			Data   json.RawMessage
			Errors []json.RawMessage
		}
		// A query that is never run would get the same answer whatever the data.
		if recorder.Code != http.StatusOK || json.Unmarshal(recorder.Body.Bytes(), &response) != nil ||
			len(response.Data) == 0 || string(response.Data) == "null" {
			return "", fmt.Errorf("got no data, but HTTP %d: %s", recorder.Code, recorder.Body)
		}
		// Fields are resolved concurrently, so their errors come in any order.
		slices.SortFunc(response.Errors, func(a, b json.RawMessage) int { return bytes.Compare(a, b) })
		return fmt.Sprintf("%s errors: %s", response.Data, response.Errors), nil
	}}
}

// excerpts shows two answers around their first difference.
func excerpts(before, after string) string {
	const around = 100
	at := 0
	for at < len(before) && at < len(after) && before[at] == after[at] {
		at++
	}
	cut := func(answer string) string {
		from, to := max(0, at-around), min(len(answer), at+around)
		excerpt := strings.ToValidUTF8(answer[from:to], "")
		if from > 0 {
			excerpt = "…" + excerpt
		}
		if to < len(answer) {
			excerpt += "…"
		}
		return excerpt
	}
	return fmt.Sprintf("before: %s\nafter:  %s", cut(before), cut(after))
}
