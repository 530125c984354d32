package counts_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/internal/viewer"
	"github.com/fieldward/fieldward/tests/internal/harness"
)

func memberOf(a *app, user int) *authz.Prepared {
	return authz.Prepare(viewer.Viewer{ID: a.users[user].ID})
}

// choices are each type's fields. What follows a space is the type of the children.
var choices = map[string][]string{
	"Query":    {"viewer User", `article(id:4) Article`, "articles(first:3) Articles", "users(last:3) Users", "comments(first:4) Comments"},
	"Articles": {"totalCount", "edges ArticleEdge", "pageInfo PageInfo"},
	"Users":    {"totalCount", "edges UserEdge", "pageInfo PageInfo"},
	"Comments": {"edges CommentEdge"},
	"Article": {
		"id", "title", "secrecyLevel", "createdAt", "ownerID", "owner User", "comments(first:2) Comments", "comments(first:-1) Comments",
		"permissions Permissions", "secrecyLabel",
	},
	"User": {
		"id", "name", "email", "banned", "articles(first:2,orderBy:{field:SECRECY_LEVEL}) Articles",
		"articles(where:{secrecyLevelGT:2}) Articles", "comments(last:2) Comments", "permissions Permissions",
	},
	"Comment":     {"body", "authorID", "author User", "article Article"},
	"ArticleEdge": {"cursor", "node Article"},
	"UserEdge":    {"cursor", "node User"},
	"CommentEdge": {"node Comment"},
	"PageInfo":    {"hasNextPage", "endCursor"},
	"Permissions": {"modifiable", "destroyable", "fields(action:UPDATE) Field", "fields(action:VIEW) Field"},
	"Field":       {"name", "min", "max", "oneOf"},
}

func selection(t *rapid.T, typeName string, depth int) string {
	fields := []string{"__typename"}
	for i := range rapid.IntRange(1, 3).Draw(t, "fields") {
		field, children, nested := strings.Cut(rapid.SampledFrom(choices[typeName]).Draw(t, "field"), " ")
		field = fmt.Sprintf("f%d: %s %s", i, field, rapid.SampledFrom([]string{"", "", "", "@implicit", "@explicit", "@skip(if:true)"}).Draw(t, "directive"))
		if nested && depth == 0 {
			continue
		} else if nested {
			field += selection(t, children, depth-1)
		}
		if rapid.Bool().Draw(t, "fragment") {
			field = "... { " + field + " }"
		}
		fields = append(fields, field)
	}
	return "{ " + strings.Join(fields, " ") + " }"
}

func TestDirectAnswersAsGqlgenDoes(t *testing.T) {
	seed(t)
	a := newApp(t, harness.SQLite(t))
	a.grow(t, 4)
	viewers := []*authz.Prepared{memberOf(a, 0), memberOf(a, 1), authz.Prepare(viewer.Viewer{ID: a.users[3].ID, Admin: true}), authz.Prepare(viewer.Viewer{})}
	denied := 0
	rapid.Check(t, func(t *rapid.T) {
		body, as := a.body(selection(t, "Query", 7)), rapid.SampledFrom(viewers).Draw(t, "viewer")
		direct, plain := post(a.direct, as, body), post(a.plain, as, body)
		if direct != plain || strings.Contains(direct, "GRAPHQL_") {
			t.Fatalf("%s\ndirect: %s\n plain: %s", body, direct, plain)
		}
		if strings.Contains(direct, "FORBIDDEN") {
			denied++
		}
	})
	if denied == 0 {
		t.Error("no query met a denied field")
	}
}

// The server keeps viewers' compiled rules, tokens and documents between requests.
func TestCachesServeEachViewerTheirOwn(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		s := harness.Start(t, db, "--mode=implicit")
		var members []harness.Caller
		for i := range 8 {
			member := s.Member(fmt.Sprint("member", i))
			s.Client.Article.Create().SetContent("c").SetOwnerID(member.ID).SetSecrecyLevel(1).ExecX(harness.Insecure())
			members = append(members, member)
		}
		var group sync.WaitGroup
		for i, member := range members {
			nodes := slices.Repeat([]string{`{"node":{"secrecyLevel":null,"owner":{"email":null},"permissions":{"modifiable":false}}}`}, len(members))
			nodes[i] = fmt.Sprintf(`{"node":{"secrecyLevel":1,"owner":{"email":%q},"permissions":{"modifiable":true}}}`, member.Email)
			want := `{"articles":{"edges":[` + strings.Join(nodes, ",") + `]}}`
			group.Go(func() {
				for range 25 {
					got, err := member.Try(`{ articles { edges { node { secrecyLevel owner { email } permissions { modifiable } } } } }`, nil)
					if err != nil || string(got.Data) != want {
						t.Errorf("member %d got %+v, %v", i, got, err)
						return
					}
				}
			})
		}
		group.Wait()
	})
}

// seed makes rapid repeatable, unless its own flags say otherwise.
func seed(t *testing.T) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300"} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			if err := f.Value.Set(value); err != nil {
				t.Fatal(err)
			}
		}
	}
}
