package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestFetchScopes(t *testing.T) {
	scopes := map[string]map[string]string{
		"articles": {
			admin: "ownOpen ownSecret ownUnrated otherOpen bannedOpen",
			owner: "ownOpen ownSecret ownUnrated otherOpen bannedOpen",
			other: "ownOpen otherOpen bannedOpen",
		},
		"comments": {
			admin: "signed anonymous onSecret reply abroad",
			owner: "signed anonymous onSecret reply abroad",
			other: "signed anonymous reply abroad",
		},
		"users": {
			admin: "admin owner other banned bannedAdmin idle",
			owner: "admin owner other idle",
			other: "admin owner other idle",
		},
		"categories": {admin: "news empty", owner: "news empty", other: "news empty"},
	}
	lookUp := map[string]string{"articles": "article", "users": "user", "categories": "category", "comments": "node"}
	eachWorld(t, func(t *testing.T, w *world) {
		for list, byViewer := range scopes {
			for _, viewer := range everyone {
				t.Run(list+"/"+viewer, func(t *testing.T) {
					want := strings.Fields(byViewer[viewer])
					response := w.do(t, viewer, fmt.Sprintf(`{ rows: %s { totalCount edges { node { id } } } }`, list)).OK()
					if got := w.listed(response, "rows"); !slices.Equal(got, want) || response.Value("rows.totalCount") != float64(len(want)) {
						t.Errorf("got %v of %v, want %v", got, response.Value("rows.totalCount"), want)
					}
					for name := range strings.FieldsSeq(byViewer[admin]) {
						row := "null"
						if slices.Contains(want, name) {
							row = fmt.Sprintf(`{"id":<%s>}`, name)
						}
						w.want(t, viewer,
							fmt.Sprintf(`{ one: %s(id: <%s>) { id } node(id: <%[2]s>) { id } nodes(ids: [<%[2]s>, <missing>]) { id } }`, lookUp[list], name),
							fmt.Sprintf(`{"one":%s,"node":%[1]s,"nodes":[%[1]s,null]}`, row))
					}
				})
			}
		}
	})
}

func TestAnIDOfAnotherModelIsAMissingRow(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.want(t, admin, `{ article(id: <owner>) { id } user(id: <news>) { id } category(id: <ownOpen>) { id } node(id: "-1") { id } }`,
			`{"article":null,"user":null,"category":null,"node":null}`)
		w.want(t, admin, `mutation { deleteArticle(id: <signed>) }`, `{"deleteArticle":null}`, "NOT_FOUND")
	})
}

func TestViewerIsTheCallersOwnRow(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for _, viewer := range everyone {
			want := `{"viewer":null}`
			if slices.Contains([]string{admin, owner, other}, viewer) {
				want = fmt.Sprintf(`{"viewer":{"email":"%s@example.test"}}`, viewer)
			}
			w.want(t, viewer, `{ viewer { email } }`, want)
		}
	})
}

func TestARowOutOfScopeIsMissingBehindAnEdge(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.want(t, other, `{ article(id: <bannedOpen>) { ownerID owner { id } } }`, `{"article":{"ownerID":<banned>,"owner":null}}`)
		w.want(t, other, `{ articles(where: {hasOwner: false}) { edges { node { id } } } }`, `{"articles":{"edges":[{"node":{"id":<bannedOpen>}}]}}`)
		w.want(t, other, `{ user(id: <owner>) { articles { totalCount } } category(id: <news>) { articles { totalCount } } viewer { comments { totalCount } } }`,
			`{"user":{"articles":{"totalCount":1}},"category":{"articles":{"totalCount":3}},"viewer":{"comments":{"totalCount":0}}}`)
	})
}
