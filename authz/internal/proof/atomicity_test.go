package proof

import (
	"context"
	"errors"
	"testing"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/hook"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
)

var errHook = errors.New("the hook failed")

// afterUpdate adds a hook that runs once a Doc's update has been made.
func (a *app) afterUpdate(then func(context.Context, *ent.DocMutation) error) {
	a.Doc.Use(hook.On(func(next ent.Mutator) ent.Mutator {
		return hook.DocFunc(func(ctx context.Context, m *ent.DocMutation) (ent.Value, error) {
			value, err := next.Mutate(ctx, m)
			if err != nil {
				return nil, err
			}
			return value, then(ctx, m)
		})
	}, ent.OpUpdateOne|ent.OpUpdate))
}

func TestFailedWriteUndoesWhatItsHooksWrote(t *testing.T) {
	sideEffects := map[string]func(context.Context, *app, *ent.DocMutation) error{
		"the mutation's client": func(ctx context.Context, _ *app, m *ent.DocMutation) error {
			return m.Client().Doc.Create().SetTitle("audit").Exec(ctx)
		},
		"the outer client": func(ctx context.Context, a *app, _ *ent.DocMutation) error {
			return a.Tag.Create().SetName("audit").Exec(ctx)
		},
		"the way out": func(ctx context.Context, a *app, _ *ent.DocMutation) error {
			return a.User.UpdateOneID(spy).SetName("audit").Exec(authz.Insecure(ctx, "auditing"))
		},
		"raw SQL": func(ctx context.Context, a *app, _ *ent.DocMutation) error {
			return errorOf(a.ExecContext(authz.Insecure(ctx, "auditing"), "UPDATE users SET name = 'audit'"))
		},
		"a transaction of its own": func(ctx context.Context, a *app, _ *ent.DocMutation) error {
			tx, err := a.Tx(ctx)
			if err != nil {
				return err
			}
			return errors.Join(tx.Tag.Create().SetName("audit").Exec(ctx), tx.Commit())
		},
	}
	for name, sideEffect := range sideEffects {
		t.Run(name, func(t *testing.T) {
			onEach(t, func(t *testing.T, a *app) {
				a.afterUpdate(func(ctx context.Context, m *ent.DocMutation) error {
					must(t, sideEffect(ctx, a, m))
					return nil
				})
				ctx := asAnnWith(t, func(r *policy.DocRules) { r.Ensure(authz.Update, doc.TitleNEQ("bad"), "") }, nil)
				refused(t, a.Doc.UpdateOneID(plan).SetTitle("bad").AddEditorIDs(cat).Exec(ctx), authz.Forbidden)
				a.untouched(t)
				same(t, "the mutation's code", a.ask(ctx, t, `mutation { updateDoc(id: 1, input: {title: "bad"}) { id } }`).code(), "FORBIDDEN")
				a.untouched(t)
			})
		})
	}
}

func TestHookThatFailsOrPanicsLeavesNothing(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		a.afterUpdate(func(_ context.Context, m *ent.DocMutation) error {
			if title, _ := m.Title(); title == "panic" {
				panic(errHook)
			}
			return errHook
		})
		if err := a.Doc.Update().Where(doc.OwnerID(ann)).SetTitle("fail").Exec(asAnn(t)); !errors.Is(err, errHook) {
			t.Fatalf("got %v, want the hook's error", err)
		}
		func() {
			defer func() { same(t, "whether the panic came through", recover() != nil, true) }()
			_ = a.Doc.UpdateOneID(plan).SetTitle("panic").Exec(asAnn(t))
		}()
		a.untouched(t)
		same(t, "the connections in use", a.pool.Stats().InUse, 0)
	})
}

func TestFailedWriteCanBeSavedAgain(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		// The first viewer is refused last of all, after the links were taken from ent.
		strict := asAnnWith(t, func(r *policy.DocRules) { r.Ensure(authz.Create, doc.Title("never"), "") }, nil)
		create := a.Doc.Create().SetTitle("again").AddChildIDs(notes)
		refused(t, create.Exec(strict), authz.Forbidden)
		created, err := create.Save(asAnn(t))
		must(t, err)
		same(t, "the children", a.linked(t, created.ID, "children"), []int{notes})
	})
}

func TestFailedWriteInATransactionUndoesOnlyItself(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnn(t)
		tx, err := a.Tx(ctx)
		must(t, err)
		defer func() { _ = tx.Rollback() }()
		must(t, tx.Doc.UpdateOneID(plan).SetTitle("kept").Exec(ctx))
		refused(t, tx.Doc.UpdateOneID(notes).SetTitle("undone").AddLevel(9).Exec(ctx), authz.Invalid)
		// A constraint would otherwise abort the whole transaction on PostgreSQL.
		same(t, "the code", codeOf(tx.Doc.UpdateOneID(notes).SetPinnerID(bob).Exec(ctx)), "CONFLICT")
		same(t, "what the transaction sees", tx.Doc.Query().Where(doc.LevelGT(1)).Select(doc.FieldTitle).StringsX(ctx), []string{"kept"})
		must(t, tx.Commit())

		want := office()
		want.set(plan, "title", "kept")
		want.set(plan, "revision", 1)
		same(t, "the data", a.dump(t), want)
	})
}

func TestBulkCreateIsAllOrNothing(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnnWith(t, func(r *policy.DocRules) { r.Ensure(authz.Create, doc.TitleNEQ("bad"), "") }, nil)
		for _, c := range []struct {
			second *ent.DocCreate
			code   authz.Code
		}{
			{a.Doc.Create().SetLocked(true), authz.Forbidden},
			{a.Doc.Create().SetOwnerID(bob), authz.Forbidden},
			{a.Doc.Create().SetLevel(5), authz.Invalid},
			{a.Doc.Create().SetParentID(vault), authz.NotFound},
			{a.Doc.Create().AddChildIDs(memo), authz.Forbidden},
			{a.Doc.Create().SetTitle("bad"), authz.Forbidden},
		} {
			refused(t, a.Doc.CreateBulk(a.Doc.Create().SetTitle("good").AddChildIDs(notes), c.second, a.Doc.Create()).Exec(ctx), c.code)
			a.untouched(t)
		}
		made := a.Doc.CreateBulk(a.Doc.Create().SetTitle("one").AddEditorIDs(cat), a.Doc.Create().SetTitle("two").AddChildIDs(notes)).SaveX(ctx)
		w := a.dump(t)
		same(t, "the rows", []any{made[0].Title, made[1].Title, made[0].OwnerID, made[1].OwnerID}, []any{"one", "two", ann, ann})
		same(t, "the links", w.Links[link{"editors", made[0].ID, cat}] && w.Links[link{"parent", notes, made[1].ID}], true)
	})
}
