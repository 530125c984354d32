package proof

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"
)

type response struct {
	Data   object
	Errors []failure
}

type failure struct {
	Message    string
	Path       []any
	Extensions object
}

func (f failure) path() string {
	steps := make([]string, len(f.Path))
	for i, step := range f.Path {
		steps[i] = fmt.Sprint(step)
	}
	return strings.Join(steps, ".")
}

// code is that of the first error, or "".
func (r response) code() string {
	if len(r.Errors) == 0 {
		return ""
	}
	if code, ok := r.Errors[0].Extensions["code"].(string); ok {
		return code
	}
	return r.Errors[0].Message
}

// ask runs an operation with and without gqlauthz.Direct, and demands one answer.
func (a *app) ask(ctx context.Context, t tester, operation string) response {
	t.Helper()
	if !strings.HasPrefix(operation, "mutation") {
		answer := post(ctx, t, a.plain, operation)
		same(t, "the direct answer to "+operation, post(ctx, t, a.direct, operation), answer)
		return answer
	}
	before := a.dump(t)
	a.load(t, before)
	answer := post(ctx, t, a.plain, operation)
	after := a.dump(t)
	a.load(t, before)
	same(t, "the direct answer to "+operation, post(ctx, t, a.direct, operation), answer)
	same(t, "the data after the direct "+operation, a.dump(t), after)
	return answer
}

func post(ctx context.Context, t tester, server http.Handler, operation string) (answer response) {
	t.Helper()
	body, _ := json.Marshal(object{"query": operation})
	request := httptest.NewRequestWithContext(ctx, http.MethodPost, "/", bytes.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	recorder := httptest.NewRecorder()
	server.ServeHTTP(recorder, request)
	if err := json.Unmarshal(recorder.Body.Bytes(), &answer); err != nil || recorder.Code != http.StatusOK {
		t.Fatalf("%s: status %d, %v: %s", operation, recorder.Code, err, recorder.Body)
	}
	skipIfTooLarge(t, recorder.Body.String())
	slices.SortStableFunc(answer.Errors, func(a, b failure) int { return strings.Compare(a.path(), b.path()) })
	return answer
}

// dig follows keys and indexes into decoded JSON.
func dig(value any, path ...any) any {
	for _, step := range path {
		if index, ok := step.(int); ok {
			value = value.([]any)[index]
		} else {
			value = value.(object)[step.(string)]
		}
	}
	return value
}

func same[T any](t tester, what string, got, want T) {
	t.Helper()
	if reflect.DeepEqual(got, want) {
		return
	}
	everything := cmp.Exporter(func(reflect.Type) bool { return true })
	if diff := cmp.Diff(want, got, everything, emptyIsNil); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// emptyIsNil leaves JSON's lists alone, where the difference matters.
var emptyIsNil = cmp.FilterValues(func(a, b []int) bool { return len(a)+len(b) == 0 }, cmp.Ignore())
