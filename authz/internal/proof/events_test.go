package proof

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/kinds"
)

// listen returns a client whose decisions are kept, and a function that hands them over.
func (a *app) listen() (*app, func() []authz.Event) {
	var events []authz.Event
	return a.open(ent.OnDecision(func(_ context.Context, event authz.Event) { events = append(events, event) })),
		func() (heard []authz.Event) {
			heard, events = events, nil
			return heard
		}
}

func summary(events []authz.Event) string {
	return each(events, func(e authz.Event) string {
		return strings.Join(strings.Fields(fmt.Sprintln(e.Kind, e.Action, e.Model, e.IDs, e.Fields, string(e.Code), e.Reason)), " ")
	})
}

func TestHookHearsOfWritesDenialsAndTheWayOut(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		a, heard := a.listen()
		ctx := asAnn(t)
		row := a.Doc.GetX(ctx, memo)
		same(t, "a read", summary(heard()), "")
		_ = row.LevelOrNil()
		same(t, "a denied read", summary(heard()), "denied view Doc [3] [level] FORBIDDEN it is the owner's business")
		a.Doc.Create().SetTitle("x").ExecX(ctx)
		same(t, "a create", summary(heard()), "write create Doc [100] [title]")
		a.Doc.Update().Where(doc.IDLT(memo)).SetLevel(0).ExecX(ctx)
		same(t, "an update", summary(heard()), "write update Doc [1 2] [level]")
		a.User.UpdateOneID(ann).SetPinnedID(plan).ExecX(ctx)
		same(t, "a link", summary(heard()), fmt.Sprintf("write update Doc [1] [pinner], write update User [%d] [pinned]", ann))
		_ = a.Doc.UpdateOneID(plan).SetLevel(7).Exec(ctx)
		same(t, "a failed check", summary(heard()), "denied update Doc [1] [level] INVALID")
		_ = a.Doc.DeleteOneID(vault).Exec(ctx)
		same(t, "a hidden row", summary(heard()), "denied delete Doc [5] [] NOT_FOUND")

		a.Doc.DeleteOneID(a.Doc.Query().Where(doc.Level(9)).OnlyIDX(authz.Insecure(ctx, "finding"))).ExecX(authz.Insecure(ctx, "purging"))
		events := heard()
		same(t, "the way out", summary(events), "insecure fetch Doc [] [] finding, insecure delete Doc [5] [] purging")
		same(t, "whether it names its caller", strings.HasSuffix(events[0].Rule.File, "events_test.go"), true)
	})
}

func TestHookHearsOfAWriteOnlyOnceItIsCommitted(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		var stored []any
		a = a.open(ent.OnDecision(func(_ context.Context, event authz.Event) {
			if event.Kind == authz.EventWrite {
				stored = append(stored, a.dump(t).Rows[plan]["title"])
			}
		}))
		a.afterUpdate(func(ctx context.Context, m *ent.DocMutation) error {
			if title, _ := m.Title(); title == "fails late" {
				return errors.Join(m.Client().Doc.Create().Exec(ctx), errHook)
			}
			return nil
		})
		ctx := asAnn(t)
		a.Doc.UpdateOneID(plan).SetTitle("alone").ExecX(ctx)
		for _, end := range []func(*ent.Tx) error{(*ent.Tx).Rollback, (*ent.Tx).Commit} {
			tx, err := a.Tx(ctx)
			must(t, err)
			tx.Doc.UpdateOneID(plan).SetTitle("in a transaction").ExecX(ctx)
			same(t, "whether the hook failed", errors.Is(tx.Doc.UpdateOneID(plan).SetTitle("fails late").Exec(ctx), errHook), true)
			must(t, end(tx))
		}
		post(ctx, t, a.plain, `mutation { a: updateDoc(id: 1, input: {title: "fails late"}) { id } b: updateDoc(id: 1, input: {title: "GraphQL"}) { id } }`)
		same(t, "what was stored at each event", stored, []any{"alone", "in a transaction", "GraphQL"})
	})
}

func TestEventsHoldNoValue(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		a, heard := a.listen()
		ctx := asAnnWith(t, func(r *policy.DocRules) {
			r.Preset(authz.Update, r.Fields.Code.To(kinds.Code{Text: "secret preset"}))
			r.Cannot(authz.Update).When(doc.Title("secret condition"))
		}, nil)
		a.Doc.UpdateOneID(plan).SetTitle("secret condition").ExecX(ctx)
		_ = a.Doc.UpdateOneID(plan).SetTitle("secret denied").Exec(ctx)
		_ = a.Doc.UpdateOneID(notes).SetCode(kinds.Code{Text: "secret other"}).Exec(ctx)
		_ = a.Doc.UpdateOneID(notes).SetLevel(31337).Exec(ctx)
		a.Doc.Create().SetOwnerID(ann).SetTitle("secret way out").ExecX(authz.Insecure(ctx, "testing"))
		post(ctx, t, a.direct, `{ docs { edges { node { labels } } } }`)
		events := heard()
		same(t, "the number of events", len(events), 6)
		for _, event := range events {
			event.Viewer = nil
			if text := fmt.Sprintf("%#v", event); regexp.MustCompile("secret|31337|label of").MatchString(text) {
				t.Errorf("an event holds a value: %s", text)
			}
		}
	})
}
