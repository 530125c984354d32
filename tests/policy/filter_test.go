package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestAHiddenValueIsNullToFiltersAndSorts(t *testing.T) {
	cases := []struct{ list, arguments, forAdmin, forOther string }{
		{"articles", `where: {secrecyLevel: 4}`, "ownOpen", ""},
		{"articles", `where: {not: {secrecyLevel: 4}}`, "ownSecret otherOpen bannedOpen", "otherOpen"},
		{"articles", `where: {secrecyLevelIsNil: true}`, "ownUnrated", "ownOpen bannedOpen"},
		{"articles", `where: {or: [{secrecyLevelGT: 3}, {secrecyLevelIn: [0]}]}`, "ownOpen ownSecret bannedOpen", ""},
		{"articles", `where: {hasOwnerWith: {emailHasPrefix: "o"}}`, "ownOpen ownSecret ownUnrated otherOpen", "otherOpen"},
		{"articles", `orderBy: {field: SECRECY_LEVEL}`, "bannedOpen otherOpen ownOpen ownSecret ownUnrated", "otherOpen ownOpen bannedOpen"},
		{"articles", `orderBy: {field: SECRECY_LEVEL, direction: DESC}`, "ownUnrated ownSecret ownOpen otherOpen bannedOpen", "bannedOpen ownOpen otherOpen"},
		{"articles", `orderBy: {field: OWNER_EMAIL}`, "bannedOpen otherOpen ownOpen ownSecret ownUnrated", "otherOpen ownOpen bannedOpen"},
		{"articles", `where: {createdAtLT: "9999-12-31T23:59:59-05:00", title: "ownOpen"}`, "ownOpen", "ownOpen"},
		{"users", `where: {not: {hasCommentsWith: {body: "anonymous"}}}`, "admin other banned bannedAdmin idle", "admin owner other idle"},
		{"users", `where: {admin: true}`, "admin bannedAdmin", ""},
		{"users", `where: {emailContainsFold: "OWNER"}`, "owner", ""},
		{"users", `where: {hasArticlesWith: {secrecyLevelGT: 4}}`, "owner", ""},
		{"users", `where: {hasCommentsWith: {anonymous: true}}`, "owner", ""},
		{"users", `where: {hasComments: true}`, "admin owner other", "admin owner"},
		{"users", `orderBy: {field: ARTICLES_COUNT, direction: DESC}`, "owner banned other idle bannedAdmin admin", "other owner idle admin"},
		{"comments", `where: {authorID: <owner>}`, "signed anonymous abroad", "signed abroad"},
		{"comments", `where: {hasAuthor: false}`, "", "anonymous"},
		{"comments", `where: {hasAuthorWith: {name: "owner"}}`, "signed anonymous abroad", "signed abroad"},
	}
	eachWorld(t, func(t *testing.T, w *world) {
		for _, c := range cases {
			for viewer, want := range map[string]string{admin: c.forAdmin, other: c.forOther} {
				response := w.do(t, viewer, fmt.Sprintf(`{ rows: %s(%s) { totalCount edges { node { id } } } }`, c.list, c.arguments)).OK()
				got := w.listed(response, "rows")
				if !slices.Equal(got, strings.Fields(want)) || response.Value("rows.totalCount") != float64(len(got)) {
					t.Errorf("%s, %s(%s): got %v of %v, want %s", viewer, c.list, c.arguments, got, response.Value("rows.totalCount"), want)
				}
			}
		}
	})
}

func TestAnAnonymousCommentIsNotUnderItsAuthor(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		const query = `{ user(id: <owner>) { comments { totalCount edges { node { id } } } } }`
		w.want(t, other, query, `{"user":{"comments":{"totalCount":2,"edges":[{"node":{"id":<signed>}},{"node":{"id":<abroad>}}]}}}`)
		w.want(t, owner, `{ viewer { comments { totalCount } } }`, `{"viewer":{"comments":{"totalCount":3}}}`)
	})
}

func TestAFilterOnWhatIsNeverVisibleIsForbiddenInExplicitMode(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for _, arguments := range []string{`where: {and: {not: {secrecyLevelGT: 1}}}`, `orderBy: {field: OWNER_EMAIL}`, `where: {hasComments: true}`} {
			query := fmt.Sprintf(`{ articles(%s) { totalCount } }`, arguments)
			w.want(t, banned, query, `null`, "FORBIDDEN")
			w.want(t, banned, "query @implicit "+query, `{"articles":{"totalCount":0}}`)
			w.do(t, other, query).OK()
		}
		w.want(t, banned, `{ articles(where: {id: <ownOpen>}) { totalCount } }`, `{"articles":{"totalCount":0}}`)
	})
}

func TestPagingReturnsEachRowOnce(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for _, viewer := range []string{admin, owner, other} {
			for _, field := range []string{"TITLE", "SECRECY_LEVEL", "CREATED_AT", "OWNER_EMAIL"} {
				for _, direction := range []string{"ASC", "DESC"} {
					order := fmt.Sprintf("orderBy: {field: %s, direction: %s}", field, direction)
					want := w.listed(w.do(t, viewer, fmt.Sprintf(`{ articles(%s) { edges { node { id } } } }`, order)).OK(), "articles")
					for _, backwards := range []bool{false, true} {
						if got := w.pageThrough(t, viewer, order, backwards); !slices.Equal(got, want) {
							t.Errorf("%s, %s, backwards = %v: got %v, want %v", viewer, order, backwards, got, want)
						}
					}
				}
			}
		}
	})
}

// pageThrough reads a nested connection, whose pages are cut for several parents at once.
func (w *world) pageThrough(t *testing.T, viewer, order string, backwards bool) (names []string) {
	size, from, more, next := "first", "after", "hasNextPage", "endCursor"
	if backwards {
		size, from, more, next = "last", "before", "hasPreviousPage", "startCursor"
	}
	const path = "categories.edges.0.node.articles"
	for cursor := "null"; len(names) < 10; {
		response := w.do(t, viewer, fmt.Sprintf(`{ categories { edges { node { articles(%s: 2, %s: %s, %s) { edges { node { id } } pageInfo { %s %s } } } } } }`,
			size, from, cursor, order, more, next)).OK()
		if page := w.listed(response, path); backwards {
			names = append(page, names...)
		} else {
			names = append(names, page...)
		}
		if response.Value(path+".pageInfo."+more) == false {
			break
		}
		cursor = fmt.Sprintf("%q", response.Text(path+".pageInfo."+next))
	}
	return names
}

func TestBadPagingArgumentsAreInvalid(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		byTitle := w.do(t, owner, `{ articles(orderBy: {field: TITLE}) { pageInfo { endCursor } } }`).Text("articles.pageInfo.endCursor")
		for arguments, message := range map[string]string{
			`first: -1`:                   "0 or more",
			`first: 1, last: 1`:           "not both",
			`after: "%%%"`:                "cursor",
			`after: "e30="`:               "cursor",
			`before: "` + byTitle + `"`:   "another orderBy",
			`where: {not: {}}`:            "filter",
			`where: {hasOwnerWith: [{}]}`: "filter",
		} {
			w.do(t, owner, fmt.Sprintf(`{ articles(%s) { totalCount } }`, arguments)).WantCodes("INVALID").WantMessage(message)
			w.do(t, owner, fmt.Sprintf(`{ viewer { articles(%s) { totalCount } } }`, arguments)).WantCodes("INVALID").WantData(`{"viewer":{"articles":null}}`)
		}
	})
}
