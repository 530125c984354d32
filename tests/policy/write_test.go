package policy_test

import (
	"fmt"
	"strings"
	"testing"
)

const (
	ok        = "ok"
	forbidden = "FORBIDDEN"
	invalid   = "INVALID"
	notFound  = "NOT_FOUND"
	conflict  = "CONFLICT"
)

// A write is tried by each viewer. A guest is always UNAUTHENTICATED. A banned user,
// admin or not, can fetch no row or parent, and is forbidden the rest.
type write struct{ mutation, admin, owner, other string }

var writes = []write{
	{`createArticle(input: {title: "t", content: "c", categoryID: <news>, secrecyLevel: 4})`, ok, ok, ok},
	{`createArticle(input: {content: "c", secrecyLevel: 5})`, ok, invalid, invalid},
	{`createArticle(input: {content: "c", secrecyLevel: -1})`, ok, invalid, invalid},
	{`createArticle(input: {content: "c", ownerID: <owner>})`, ok, ok, forbidden},
	{`createArticle(input: {content: "c", ownerID: <owner>, secrecyLevel: 9, categoryID: <missing>})`, notFound, invalid, forbidden},
	{`createArticle(input: {content: "c", categoryID: <missing>})`, notFound, notFound, notFound},
	{`updateArticle(id: <ownOpen>, input: {title: "t"})`, ok, ok, forbidden},
	{`updateArticle(id: <ownOpen>, input: {clearTitle: true})`, ok, ok, forbidden},
	{`updateArticle(id: <ownOpen>, input: {title: "t", clearTitle: true})`, invalid, invalid, forbidden},
	{`updateArticle(id: <ownOpen>, input: {categoryID: <empty>})`, ok, ok, forbidden},
	{`updateArticle(id: <ownOpen>, input: {clearCategory: true})`, ok, ok, forbidden},
	{`updateArticle(id: <ownOpen>, input: {title: "t", categoryID: <missing>})`, notFound, notFound, forbidden},
	{`updateArticle(id: <ownOpen>, input: {secrecyLevel: 0})`, ok, ok, forbidden},
	{`updateArticle(id: <ownOpen>, input: {title: "t", secrecyLevel: 5})`, ok, invalid, forbidden},
	{`updateArticle(id: <ownOpen>, input: {clearSecrecyLevel: true})`, ok, invalid, forbidden},
	{`updateArticle(id: <ownOpen>, input: {title: "t", content: "two words"})`, ok, forbidden, forbidden},
	{`updateArticle(id: <ownOpen>, input: {title: "t", content: null, ownerID: null})`, ok, ok, forbidden},
	{`updateArticle(id: <ownOpen>, input: {title: "t", ownerID: <owner>})`, ok, forbidden, forbidden},
	{`updateArticle(id: <ownOpen>, input: {content: "c", secrecyLevel: 9})`, ok, forbidden, forbidden},
	{`updateArticle(id: <ownSecret>, input: {title: "t"})`, ok, ok, notFound},
	{`updateArticle(id: <ownSecret>, input: {content: "c", secrecyLevel: 9})`, ok, forbidden, notFound},
	{`updateArticle(id: <missing>, input: {content: "c"})`, notFound, notFound, notFound},
	{`deleteArticle(id: <ownOpen>)`, ok, ok, forbidden},
	{`deleteArticle(id: <ownSecret>)`, ok, ok, notFound},

	{`createComment(articleID: <ownOpen>, input: {body: "b", anonymous: true})`, ok, ok, ok},
	{`createComment(articleID: <ownSecret>, input: {body: "b"})`, ok, ok, notFound},
	{`createComment(articleID: <ownOpen>, input: {body: "b", authorID: <owner>})`, ok, ok, forbidden},
	{`createComment(articleID: <ownSecret>, input: {body: "b", authorID: <idle>})`, ok, forbidden, notFound},
	{`updateComment(articleID: <ownOpen>, id: <anonymous>, input: {body: "b"})`, ok, ok, forbidden},
	{`updateComment(articleID: <ownOpen>, id: <anonymous>, input: {anonymous: false})`, ok, forbidden, forbidden},
	{`updateComment(articleID: <ownOpen>, id: <reply>, input: {body: "b"})`, ok, forbidden, forbidden},
	{`updateComment(articleID: <ownSecret>, id: <onSecret>, input: {body: "b"})`, ok, forbidden, notFound},
	{`updateComment(articleID: <otherOpen>, id: <signed>, input: {body: "b"})`, notFound, notFound, notFound},
	{`deleteComment(articleID: <ownOpen>, id: <signed>)`, ok, ok, forbidden},
	{`deleteComment(articleID: <ownOpen>, id: <reply>)`, ok, ok, forbidden},
	{`deleteComment(articleID: <otherOpen>, id: <abroad>)`, ok, ok, ok},
	{`deleteComment(articleID: <otherOpen>, id: <reply>)`, notFound, notFound, notFound},
	{`deleteComment(articleID: <ownSecret>, id: <onSecret>)`, ok, ok, notFound},

	{`createUser(input: {name: "n", email: "n@example.test", admin: true})`, ok, forbidden, forbidden},
	{`createUser(input: {name: "n", email: " OWNER@example.test "})`, conflict, forbidden, forbidden},
	{`createUser(input: {name: "n", email: " "})`, invalid, forbidden, forbidden},
	{`updateUser(id: <owner>, input: {name: "n"})`, ok, ok, forbidden},
	{`updateUser(id: <owner>, input: {email: "n@example.test"})`, ok, forbidden, forbidden},
	{`updateUser(id: <owner>, input: {email: "Other@Example.test"})`, conflict, forbidden, forbidden},
	{`updateUser(id: <owner>, input: {name: "n", admin: true})`, ok, forbidden, forbidden},
	{`updateUser(id: <owner>, input: {name: "n", banned: false})`, ok, forbidden, forbidden},
	{`updateUser(id: <owner>, input: {addArticleIDs: [<otherOpen>]})`, ok, forbidden, forbidden},
	{`updateUser(id: <owner>, input: {name: "n", addArticleIDs: []})`, ok, forbidden, forbidden},
	{`updateUser(id: <owner>, input: {name: "n", addArticleIDs: [<missing>]})`, notFound, forbidden, forbidden},
	{`updateUser(id: <banned>, input: {banned: false})`, ok, notFound, notFound},
	{`deleteUser(id: <idle>)`, ok, forbidden, forbidden},
	{`deleteUser(id: <owner>)`, conflict, forbidden, forbidden},

	{`createCategory(input: {name: "n"})`, ok, forbidden, forbidden},
	{`updateCategory(id: <news>, input: {name: "n"})`, ok, forbidden, forbidden},
	{`deleteCategory(id: <news>)`, ok, forbidden, forbidden},
}

func (c write) outcome(viewer string) string {
	switch {
	case viewer == guest:
		return "UNAUTHENTICATED"
	case viewer != banned && viewer != bannedAdmin:
		return map[string]string{admin: c.admin, owner: c.owner, other: c.other}[viewer]
	case strings.HasPrefix(c.mutation, "create") && !strings.HasPrefix(c.mutation, "createComment"):
		return forbidden
	}
	return notFound
}

func TestWrites(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		before := w.snapshot()
		for _, c := range writes {
			selection := "{ id }"
			if strings.HasPrefix(c.mutation, "delete") {
				selection = ""
			}
			for _, viewer := range everyone {
				// The mode never softens a write.
				response := w.do(t, viewer, fmt.Sprintf("mutation @implicit { result: %s %s }", c.mutation, selection))
				got, want := strings.Join(response.Codes(), " "), c.outcome(viewer)
				if got == "" {
					got = ok
				}
				changed := w.snapshot() != before
				if got != want || changed != (want == ok) || (response.Value("result") != nil) != (want == ok) {
					t.Errorf("%s: %s\nwant %s, got changed = %v and %s", viewer, c.mutation, want, changed, response.Body)
				}
				if changed {
					w.reset()
					before = w.snapshot()
				}
			}
		}
	})
}

func TestWhatTheServerFillsIn(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for _, viewer := range []string{admin, other} {
			w.want(t, viewer, `mutation { createArticle(input: {content: "c"}) { ownerID secrecyLevel title } createComment(articleID: <ownOpen>, input: {body: "b"}) { authorID anonymous } }`,
				fmt.Sprintf(`{"createArticle":{"ownerID":<%s>,"secrecyLevel":0,"title":null},"createComment":{"authorID":<%[1]s>,"anonymous":false}}`, viewer))
		}
		w.want(t, admin, `mutation { createUser(input: {name: "n", email: " Ünï@example.test "}) { email } }`, `{"createUser":{"email":"Ünï@example.test"}}`)
		w.want(t, admin, `mutation { createUser(input: {name: "n", email: "üNÏ@example.test"}) { email } }`, `{"createUser":null}`, conflict)
	})
}

func TestWhatDeletesTakeAlong(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.want(t, admin, `mutation { deleteArticle(id: <ownOpen>) deleteCategory(id: <news>) }`, `{"deleteArticle":<ownOpen>,"deleteCategory":<news>}`)
		w.want(t, admin, `{ node(id: <signed>) { id } article(id: <otherOpen>) { categoryID } }`, `{"node":null,"article":{"categoryID":null}}`)
	})
}

func TestEachMutationFieldStandsAlone(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		response := w.want(t, other, `mutation {
			a: updateArticle(id: <otherOpen>, input: {title: "kept"}) { title }
			b: updateArticle(id: <otherOpen>, input: {title: "lost", content: "c"}) { title }
			c: createComment(articleID: <ownOpen>, input: {body: "kept"}) { article { secrecyLevel } }
		}`, `{"a":{"title":"kept"},"b":null,"c":{"article":{"secrecyLevel":null}}}`, forbidden, forbidden)
		if e := response.Errors[0].Extensions; e.Model != "Article" || e.Field != "content" || e.Action != "UPDATE" {
			t.Errorf("the refused write has the extensions %+v", e)
		}
		w.want(t, other, `{ article(id: <otherOpen>) { title } comments(where: {body: "kept"}) { totalCount } }`,
			`{"article":{"title":"kept"},"comments":{"totalCount":1}}`)
	})
}

func TestAHiddenRowAndAMissingRowGiveTheSameBytes(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for _, operation := range []string{
			`mutation($id: ID!) { updateArticle(id: $id, input: {content: "c", secrecyLevel: 9, categoryID: "7"}) { id } }`,
			`mutation($id: ID!) { deleteArticle(id: $id) }`,
			`mutation($id: ID!) { createComment(articleID: $id, input: {body: "b", authorID: "7"}) { id } }`,
			`query($id: ID!) { article(id: $id) { comments(first: -1) { totalCount } } }`,
		} {
			hidden := w.caller(t, other).Do(operation, map[string]any{"id": w.ids["ownSecret"]})
			if missing := w.caller(t, other).Do(operation, map[string]any{"id": w.ids["missing"]}); hidden.Body != missing.Body {
				t.Errorf("%s\n hidden: %s\nmissing: %s", operation, hidden.Body, missing.Body)
			}
		}
	})
}
