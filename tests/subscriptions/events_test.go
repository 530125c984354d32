package subscriptions

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/tests/internal/harness"
)

func TestEachSubscriberIsToldWhatTheySee(t *testing.T) {
	harness.EachTransport(t, func(t *testing.T, db string, subscribe harness.Subscribe) {
		w := start(t, db)
		owner, other := subscribe(w.alice, changes), subscribe(w.bob, changes)
		// The writes do not wait for the events, so that several are decided at once.
		id := w.article("one", 0)
		steps := []struct{ input, title, owner, other string }{
			{`title: "two"`, "two", "UPDATED", "UPDATED"},
			{`title: "two"`, "two", "", ""},
			{`secrecyLevel: 3`, "two", "UPDATED", ""},
			{`secrecyLevel: 7`, "two", "UPDATED", "REMOVED"},
			{`title: "secret"`, "secret", "UPDATED", ""},
			{`clearSecrecyLevel: true`, "secret", "UPDATED", ""},
			{`title: "three", secrecyLevel: 1`, "three", "UPDATED", "ADDED"},
			{`content: "not selected"`, "three", "UPDATED", "UPDATED"},
			{`secrecyLevel: 9, ownerID: ` + w.bob.GID(), "three", "REMOVED", "UPDATED"},
		}
		for _, step := range steps {
			w.update(id, step.input)
		}
		w.delete(id)

		want(t, owner, "ADDED", id, "one")
		want(t, other, "ADDED", id, "one")
		for _, step := range steps {
			if step.owner != "" {
				want(t, owner, step.owner, id, step.title)
			}
			if step.other != "" {
				want(t, other, step.other, id, step.title)
			}
		}
		want(t, other, "REMOVED", id, "")
		w.wantQuiet(owner, other)
	})
}

func TestARowThatWasNeverVisibleIsNotNamed(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		w := start(t, db)
		bob := w.bob.SSE(changes)
		id := w.article("secret", 9)
		w.update(id, `title: "still secret"`)
		w.delete(id)
		w.wantQuiet(bob)
	})
}

func TestOnlyTheNetEffectOfACommitIsTold(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		w, ctx := start(t, db), harness.Insecure()
		visible, hidden := w.article("visible", 0), w.article("hidden", 9)
		bob := w.bob.SSE(changes)

		tx, err := w.Client.Tx(ctx)
		must(t, err)
		w.draft(tx.Client(), "rolled back", 0).ExecX(ctx)
		must(t, tx.Rollback())

		tx, err = w.Client.Tx(ctx)
		must(t, err)
		w.draft(tx.Client(), "hidden at once", 0).SaveX(ctx).Update().SetSecrecyLevel(9).ExecX(ctx)
		tx.Article.DeleteOne(w.draft(tx.Client(), "deleted at once", 0).SaveX(ctx)).ExecX(ctx)
		tx.Article.UpdateOneID(hidden).SetSecrecyLevel(0).ExecX(ctx)
		tx.Article.UpdateOneID(hidden).SetSecrecyLevel(9).ExecX(ctx)
		tx.Article.UpdateOneID(visible).SetTitle("draft").ExecX(ctx)
		tx.Article.UpdateOneID(visible).SetTitle("final").ExecX(ctx)
		must(t, tx.Commit())

		want(t, bob, "UPDATED", visible, "final")
		w.wantQuiet(bob)
	})
}

func TestCommitsInQuickSuccessionStayApart(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		w, ctx := start(t, db), harness.Insecure()
		writer := harness.Start(t, db) // so that on SQLite one poll finds many commits
		bob := w.bob.SSE(changes)
		ids := make([]int, 20)
		for i := range ids {
			ids[i] = w.draft(writer.Client, "first", 0).SaveX(ctx).ID
			writer.Client.Article.UpdateOneID(ids[i]).SetTitle("second").ExecX(ctx)
			writer.Client.Article.DeleteOneID(ids[i]).ExecX(ctx)
		}
		for _, id := range ids {
			want(t, bob, "ADDED", id, "first")
			want(t, bob, "UPDATED", id, "second")
			want(t, bob, "REMOVED", id, "")
		}
	})
}

func TestAStreamStartsWhenItIsOpened(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		w := start(t, db)
		writer := harness.Start(t, db)
		w.admin.SSE(changes) // keeps the log followed
		for range 10 {
			w.draft(writer.Client, "earlier", 0).ExecX(harness.Insecure())
			w.wantQuiet(w.bob.SSE(changes))
		}
	})
}

func TestCascadesAndPlainSQLAreTold(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		w, ctx := start(t, db), harness.Insecure()
		category := w.Client.Category.Create().SetName("news").SaveX(ctx).ID
		id := w.draft(w.Client, "filed", 0).SetCategoryID(category).SaveX(ctx).ID
		w.draft(w.Client, "filed in secret", 9).SetCategoryID(category).ExecX(ctx)
		bob := w.bob.SSE(changes)

		w.admin.Do(fmt.Sprintf(`mutation { deleteCategory(id: %d) }`, category), nil).OK()
		want(t, bob, "UPDATED", id, "filed")

		const title = `it's "quoted" \ 日本`
		_, err := harness.SQL(t, db).Exec("UPDATE articles SET title = $1", title)
		must(t, err)
		want(t, bob, "UPDATED", id, title)
		w.wantQuiet(bob)
	})
}

func TestABulkUpdateDropsNobody(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		const rows = 3000
		w := start(t, db)
		_, err := harness.SQL(t, db).Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < `+strconv.Itoa(rows)+`)
			INSERT INTO articles (content, created_at, owner_id, secrecy_level) SELECT '', CURRENT_TIMESTAMP, $1, i % 10 FROM n`, w.alice.ID)
		must(t, err)
		bob := w.bob.WebSocket(changes)
		w.Client.Article.Update().SetTitle("all").ExecX(harness.Insecure())

		missing := map[string]bool{}
		for _, id := range w.Client.Article.Query().Where(article.SecrecyLevelLT(5)).IDsX(harness.Insecure()) {
			missing[strconv.Itoa(id)] = true
		}
		for range rows / 2 {
			delete(missing, bob.Next().OK().Text("articleChanged.id"))
		}
		if len(missing) > 0 {
			t.Errorf("%d rows were not told", len(missing))
		}
		w.wantQuiet(bob)
	})
}

func TestAnEventIsMaskedLikeAQuery(t *testing.T) {
	const fields = `{ id title content secrecyLevel secrecyLabel wordCount createdAt ownerID categoryID category { name }
		owner { name email articles { edges { node { title } } } } permissions { modifiable destroyable }
		comments { edges { node { body author { name } } } } }`
	harness.EachTransport(t, func(t *testing.T, db string, subscribe harness.Subscribe) {
		w, ctx := start(t, db), harness.Insecure()
		w.article("secret", 9)
		id := w.article("open", 2)
		w.Client.Comment.Create().SetArticleID(id).SetAuthorID(w.alice.ID).SetBody("hi").SetAnonymous(true).ExecX(ctx)
		for i, c := range []struct {
			caller          harness.Caller
			onOp, onField   string
			forbiddenFields int
		}{
			{caller: w.admin}, {caller: w.alice},
			{caller: w.bob, forbiddenFields: 4},
			{caller: w.bob.With("X-Authz-Mode", "implicit")},
			{caller: w.bob, onOp: "@implicit"},
			{caller: w.bob, onOp: "@implicit", onField: "@explicit", forbiddenFields: 4},
		} {
			stream := subscribe(c.caller, "subscription "+c.onOp+" { articleChanged "+c.onField+" { article "+fields+" } }")
			// The second event shows that no error is left over from the first.
			for round := range 2 {
				w.update(id, fmt.Sprintf(`title: "%d %d"`, i, round))
				asked := c.caller.Do(fmt.Sprintf("{ article(id: %d) %s }", id, fields), nil)
				event := stream.Next().WantData(`{"articleChanged":` + string(asked.Data) + "}")
				if len(event.Errors) != c.forbiddenFields {
					t.Fatalf("case %d: want %d errors, got %s", i, c.forbiddenFields, event.Body)
				}
			}
		}
	})
}

func TestADeniedFieldOfAnEventHasItsPath(t *testing.T) {
	w := start(t, harness.SQLite(t))
	bob := w.bob.SSE(levels)
	w.article("open", 2)
	if at := bob.Next().WantCodes("FORBIDDEN").Errors[0].At(); at != "articleChanged.article.secrecyLevel" {
		t.Errorf("the error is at %s", at)
	}
}

func TestViewersWhoShareAStatementGetTheirOwnAnswers(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		w, ctx := start(t, db, "--mode=implicit"), harness.Insecure()
		members, streams := make([]harness.Caller, 60), make([]*harness.Stream, 60)
		for i := range members {
			members[i] = w.Member(fmt.Sprint("member", i))
			streams[i] = members[i].SSE(levels)
		}
		tx, err := w.Client.Tx(ctx)
		must(t, err)
		secrets := make([]int, len(members))
		for i, member := range members {
			secrets[i] = w.draft(tx.Client(), "", 100+i).SetOwnerID(member.ID).SaveX(ctx).ID
		}
		open := w.draft(tx.Client(), "", 3).SetOwnerID(members[7].ID).SaveX(ctx).ID
		must(t, tx.Commit())

		const added = `{"articleChanged":{"kind":"ADDED","id":"%d","article":{"secrecyLevel":%v}}}`
		for i, stream := range streams {
			stream.Next().OK().WantData(fmt.Sprintf(added, secrets[i], 100+i))
			stream.Next().OK().WantData(fmt.Sprintf(added, open, map[bool]string{true: "3", false: "null"}[i == 7]))
		}
	})
}
