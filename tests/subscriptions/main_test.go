// Package subscriptions tests articleChanged through real connections.
//
// No test waits to see that nothing comes. It makes a change that must be told,
// and wants that to be the next event.
package subscriptions

import (
	"fmt"
	"testing"

	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	changes = `subscription { articleChanged { kind id article { title } } }`
	levels  = `subscription { articleChanged { kind id article { secrecyLevel } } }`
)

// world is a server with a user of each kind.
type world struct {
	*harness.Server
	t                 testing.TB
	admin, alice, bob harness.Caller
}

func start(t testing.TB, db string, flags ...string) *world {
	s := harness.Start(t, db, flags...)
	return &world{s, t, s.Admin("admin"), s.Member("alice"), s.Member("bob")}
}

// article adds one of Alice's.
func (w *world) article(title string, level int) int {
	return w.draft(w.Client, title, level).SaveX(harness.Insecure()).ID
}

func (w *world) draft(client *ent.Client, title string, level int) *ent.ArticleCreate {
	return client.Article.Create().SetOwnerID(w.alice.ID).SetTitle(title).SetContent("text").SetSecrecyLevel(level)
}

// update has the admin change an article through the API.
func (w *world) update(id int, input string) {
	w.t.Helper()
	w.admin.Do(fmt.Sprintf(`mutation { updateArticle(id: %d, input: {%s}) { id } }`, id, input), nil).OK()
}

func (w *world) delete(id int) {
	w.t.Helper()
	w.admin.Do(fmt.Sprintf(`mutation { deleteArticle(id: %d) }`, id), nil).OK()
}

// wantQuiet wants the streams of changes to have nothing unread.
func (w *world) wantQuiet(streams ...*harness.Stream) {
	w.t.Helper()
	id := w.article("marker", 0)
	for _, stream := range streams {
		want(w.t, stream, "ADDED", id, "marker")
	}
}

// want wants the next event of a stream of changes.
func want(t testing.TB, stream *harness.Stream, kind string, id int, title string) {
	t.Helper()
	article := fmt.Sprintf(`{"title":%q}`, title)
	if kind == "REMOVED" {
		article = "null"
	}
	stream.Next().OK().WantData(fmt.Sprintf(`{"articleChanged":{"kind":%q,"id":"%d","article":%s}}`, kind, id, article))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
