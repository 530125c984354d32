package harness

import (
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Response is the server's answer. Its Want methods fail the test, and chain.
type Response struct {
	Status int             `json:"-"`
	Header http.Header     `json:"-"`
	Body   string          `json:"-"`
	Data   json.RawMessage `json:"data"`
	Errors []Error         `json:"errors"`

	t testing.TB
}

// Error is one GraphQL error.
type Error struct {
	Message    string
	Path       []any
	Extensions struct{ Code, Model, Field, Action, Limit, Flag, RequestID string }
}

// At is the error's path, such as "articles.edges.0.node.title".
func (e Error) At() string {
	parts := make([]string, len(e.Path))
	for i, part := range e.Path {
		parts[i] = fmt.Sprint(part)
	}
	return strings.Join(parts, ".")
}

// Codes lists the errors' codes in order.
func (r *Response) Codes() []string {
	var codes []string
	for _, err := range r.Errors {
		codes = append(codes, err.Extensions.Code)
	}
	return codes
}

func (r *Response) fail(format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("want %s, got HTTP %d: %.2000s", fmt.Sprintf(format, args...), r.Status, r.Body)
}

// OK wants HTTP 200 and no errors.
func (r *Response) OK() *Response {
	r.t.Helper()
	return r.WantStatus(http.StatusOK).WantCodes()
}

// WantStatus wants an HTTP status.
func (r *Response) WantStatus(status int) *Response {
	r.t.Helper()
	if r.Status != status {
		r.fail("HTTP %d", status)
	}
	return r
}

// WantCodes wants exactly these errors' codes, in order.
func (r *Response) WantCodes(codes ...string) *Response {
	r.t.Helper()
	if !slices.Equal(r.Codes(), codes) {
		r.fail("the errors %v", codes)
	}
	return r
}

// WantMessage wants the first error's message to hold each text.
func (r *Response) WantMessage(texts ...string) *Response {
	r.t.Helper()
	for _, text := range texts {
		if len(r.Errors) == 0 || !strings.Contains(r.Errors[0].Message, text) {
			r.fail("an error that says %q", text)
		}
	}
	return r
}

// WantData wants the data to equal this JSON, whatever the errors.
func (r *Response) WantData(text string) *Response {
	r.t.Helper()
	var want any
	must(r.t, json.Unmarshal([]byte(text), &want))
	if !reflect.DeepEqual(r.Value(""), want) {
		r.fail("the data %s", text)
	}
	return r
}

// Value returns the decoded data at a path such as "articles.edges.0.node.title".
// It fails the test if the path leads nowhere.
func (r *Response) Value(path string) any {
	r.t.Helper()
	var value any
	if json.Unmarshal(r.Data, &value) != nil {
		r.fail("data")
	}
	for part := range strings.FieldsFuncSeq(path, func(c rune) bool { return c == '.' }) {
		found := false
		switch parent := value.(type) {
		case map[string]any:
			value, found = parent[part]
		case []any:
			if i, err := strconv.Atoi(part); err == nil && i < len(parent) {
				value, found = parent[i], true
			}
		}
		if !found {
			r.fail("data at %s", path)
		}
	}
	return value
}

// Text returns the string at a path.
func (r *Response) Text(path string) string {
	r.t.Helper()
	text, ok := r.Value(path).(string)
	if !ok {
		r.fail("a string at %s", path)
	}
	return text
}

// Decode unmarshals the data.
func (r *Response) Decode(into any) {
	r.t.Helper()
	must(r.t, json.Unmarshal(r.Data, into))
}
