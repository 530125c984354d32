package policy_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
)

// outputs are the gated fields of each type, as they are selected.
var outputs = map[string][]string{
	"Article":  {"title", "content", "secrecyLevel", "secrecyLabel", "wordCount", "createdAt", "ownerID", "owner { id }", "categoryID", "category { id }", "comments { totalCount }"},
	"Comment":  {"body", "anonymous", "articleID", "article { id }", "authorID", "author { id }"},
	"User":     {"name", "email", "admin", "banned", "articles { totalCount }", "comments { totalCount }"},
	"Category": {"name", "articles { totalCount }"},
}

// Banned users and guests have no rows to view: see TestFetchScopes.
func TestViewedFields(t *testing.T) {
	cases := []struct{ model, row, viewer, hidden string }{
		{"Article", "ownOpen", admin, ""},
		{"Article", "ownOpen", owner, ""},
		{"Article", "ownOpen", other, "secrecyLevel secrecyLabel"},
		{"Comment", "signed", admin, ""},
		{"Comment", "signed", owner, ""},
		{"Comment", "signed", other, ""},
		{"Comment", "anonymous", admin, ""},
		{"Comment", "anonymous", owner, ""},
		{"Comment", "anonymous", other, "authorID author"},
		{"User", owner, admin, ""},
		{"User", owner, owner, ""},
		{"User", owner, other, "email admin banned"},
		{"Category", "news", admin, ""},
		{"Category", "news", owner, ""},
		{"Category", "news", other, ""},
	}
	eachWorld(t, func(t *testing.T, w *world) {
		for _, c := range cases {
			t.Run(c.row+"/"+c.viewer, func(t *testing.T) {
				hidden := strings.Fields(c.hidden)
				query := fmt.Sprintf(`{ row: node(id: <%s>) { ... on %s { %s permissions { fields(action: VIEW) { name } } } } }`,
					c.row, c.model, strings.Join(outputs[c.model], " "))
				explicit, implicit := w.do(t, c.viewer, query), w.do(t, c.viewer, "query @implicit "+query).OK()
				if string(explicit.Data) != string(implicit.Data) {
					t.Errorf("the modes differ in data:\n%s\n%s", explicit.Data, implicit.Data)
				}
				var refused []string
				for _, err := range explicit.Errors {
					if e := err.Extensions; e.Code != "FORBIDDEN" || e.Model != c.model || e.Action != "VIEW" || err.At() != "row."+e.Field {
						t.Errorf("unexpected error %+v", err)
					}
					refused = append(refused, err.Extensions.Field)
				}
				permitted := fieldNames(explicit.Value("row.permissions.fields"))
				for _, selection := range outputs[c.model] {
					name := strings.Fields(selection)[0]
					want := slices.Contains(hidden, name)
					if null := explicit.Value("row."+name) == nil; null != want || slices.Contains(refused, name) != want || slices.Contains(permitted, name) == want {
						t.Errorf("%s: want hidden = %v, got null = %v, refused %v, permitted %v", name, want, null, refused, permitted)
					}
				}
			})
		}
	})
}

func fieldNames(fields any) []string {
	var names []string
	for _, field := range fields.([]any) {
		names = append(names, field.(map[string]any)["name"].(string))
	}
	return names
}

func TestARealNullRaisesNoError(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.want(t, owner, `{ article(id: <ownUnrated>) { secrecyLevel secrecyLabel } }`, `{"article":{"secrecyLevel":null,"secrecyLabel":"unrated"}}`)
	})
}

func TestAMaskedFieldNeedsNoOtherToBeSelected(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.want(t, owner, `{ articles(first: 1) { edges { node { secrecyLevel } } } }`, `{"articles":{"edges":[{"node":{"secrecyLevel":4}}]}}`)
	})
}

func TestMergedFieldsAreExplicitIfAnyOfThemIs(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for query, errors := range map[string]int{
			`{ a: article(id: <ownOpen>) { id } a: article(id: <ownOpen>) @implicit { FIELD } }`:                            0,
			`{ a: article(id: <ownOpen>) @implicit { id } a: article(id: <ownOpen>) { FIELD } }`:                            1,
			`{ article(id: <ownOpen>) { FIELD @implicit ...f } } fragment f on Article { FIELD @explicit }`:                 1,
			`{ article(id: <ownOpen>) { FIELD @implicit FIELD @explicit @skip(if: true) } }`:                                0,
			`{ node(id: <ownOpen>) { ... on Article { title x: FIELD @implicit } ... on Category { y: name @explicit } } }`: 0,
		} {
			for _, field := range []string{"secrecyLevel", "secrecyLabel"} {
				if response := w.do(t, other, strings.ReplaceAll(query, "FIELD", field)); len(response.Errors) != errors {
					t.Errorf("%s: want %d errors, got %s", query, errors, response.Body)
				}
			}
		}
	})
}

func TestTheNearestModeWins(t *testing.T) {
	// The second selection has a resolver, so gqlgen resolves it field by field.
	for _, field := range []string{"secrecyLevel", "secrecyLabel"} {
		t.Run(field, func(t *testing.T) {
			eachWorld(t, func(t *testing.T, w *world) {
				for _, c := range []struct {
					header, operation, above, on string
					explicit                     bool
				}{
					{"", "", "", "", false},
					{" Explicit ", "", "", "", true},
					{"explicit", "@implicit", "", "", false},
					{"implicit", "@explicit", "", "", true},
					{"", "@explicit", "@implicit", "", false},
					{"", "@implicit", "@explicit", "", true},
					{"", "", "@explicit", "@implicit", false},
					{"", "", "@implicit", "@explicit", true},
				} {
					query := w.fill(fmt.Sprintf(`query %s { category(id: <news>) %s { articles(first: 1) { edges { node { ...f } } } } } fragment f on Article { title %s %s }`,
						c.operation, c.above, field, c.on))
					response := w.caller(t, other).With("X-Authz-Mode", c.header).Do(query, nil)
					response.WantData(fmt.Sprintf(`{"category":{"articles":{"edges":[{"node":{"title":"ownOpen",%q:null}}]}}}`, field))
					if !c.explicit {
						response.OK()
					} else if at := response.WantCodes("FORBIDDEN").Errors[0].At(); at != "category.articles.edges.0.node."+field {
						t.Errorf("%+v: the error is at %s", c, at)
					}
				}
				w.caller(t, other).With("X-Authz-Mode", "quiet").Do(`{ viewer { id } }`, nil).
					WantStatus(http.StatusBadRequest).WantMessage("explicit", "implicit")
			}, "--mode=implicit")
		})
	}
}
