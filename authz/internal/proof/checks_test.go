package proof

import (
	"errors"
	"math"
	"regexp"
	"testing"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/predicate"
	"github.com/fieldward/fieldward/authz/internal/testapp/kinds"
)

func TestEachCheck(t *testing.T) {
	type (
		fields = policy.DocFields
		change = func(*ent.DocMutation)
	)
	level := func(n int) change { return func(m *ent.DocMutation) { m.SetLevel(n) } }
	title := func(text string) change { return func(m *ent.DocMutation) { m.SetTitle(text) } }
	score := func(n float64) change { return func(m *ent.DocMutation) { m.SetScore(n) } }
	status := func(s doc.Status) change { return func(m *ent.DocMutation) { m.SetStatus(s) } }
	code := func(text string) change { return func(m *ent.DocMutation) { m.SetCode(kinds.Code{Text: text}) } }
	noLevel := (*ent.DocMutation).ClearLevel
	for demand, c := range map[string]struct {
		member    func(fields) authz.Member[predicate.Doc]
		good, bad []change
	}{
		"Doc.level must be between 1 and 3": {
			func(f fields) authz.Member[predicate.Doc] { return f.Level.Check(authz.Between(1, 3)) },
			[]change{level(1), level(3)}, []change{level(0), level(4), noLevel}},
		"Doc.level must be at most 3 or be null": {
			func(f fields) authz.Member[predicate.Doc] { return f.Level.Check(authz.AtMost(3).OrNull()) },
			[]change{level(3), noLevel}, []change{level(4)}},
		"Doc.level must not be null": {
			func(f fields) authz.Member[predicate.Doc] { return f.Level.NotNull() },
			[]change{level(0)}, []change{noLevel}},
		"Doc.score must be at least 0.5": {
			func(f fields) authz.Member[predicate.Doc] { return f.Score.Check(authz.AtLeast(0.5)) },
			[]change{score(0.5)}, []change{score(0.49), score(math.NaN())}},
		"Doc.status must be one of LIVE": {
			func(f fields) authz.Member[predicate.Doc] { return f.Status.Check(authz.OneOf(doc.StatusLIVE)) },
			[]change{status(doc.StatusLIVE)}, []change{status(doc.StatusDRAFT)}},
		"Doc.title must have 2 to 3 characters": {
			func(f fields) authz.Member[predicate.Doc] { return f.Title.Check(authz.Length(2, 3)) },
			[]change{title("ab"), title("ééé")}, []change{title("é"), title("abcd")}},
		"Doc.title must match ^a+$": {
			func(f fields) authz.Member[predicate.Doc] {
				return f.Title.Check(authz.Length(0, 9), authz.Matches(regexp.MustCompile("^a+$")))
			},
			[]change{title("aa")}, []change{title("ab"), title("")}},
		"Doc.code must be short": {
			func(f fields) authz.Member[predicate.Doc] {
				return f.Code.Check(authz.Satisfies("be short", func(c kinds.Code) bool { return len(c.Text) < 3 }))
			},
			[]change{code("ab")}, []change{code("abc")}},
	} {
		t.Run(demand, func(t *testing.T) {
			onEach(t, func(t *testing.T, a *app) {
				ctx := withDocRules(t, func(r *policy.DocRules) {
					r.Scope(authz.Fetch)
					r.Can(authz.Create, r.Fields.Owner, c.member(r.Fields))
					r.Can(authz.Update, c.member(r.Fields))
				})
				try := func(change change) []error {
					create, one, many := a.Doc.Create().SetOwnerID(ann), a.Doc.UpdateOneID(plan), a.Doc.Update()
					for _, m := range []*ent.DocMutation{create.Mutation(), one.Mutation(), many.Mutation()} {
						change(m)
					}
					return []error{create.Exec(ctx), one.Exec(ctx), many.Exec(ctx)}
				}
				for _, change := range c.bad {
					for _, err := range try(change) {
						same(t, "the message", refused(t, err, authz.Invalid).Message, demand)
					}
				}
				a.untouched(t)
				for _, change := range c.good {
					must(t, errors.Join(try(change)...))
				}
			})
		})
	}
}

func TestUpdateChecksOnlyTheFieldsWritten(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		same(t, "the level, which is out of bounds", a.Doc.UpdateOneID(vault).SetTitle("safe").SaveX(as(t, member(bob))).Level, new(9))
	})
}

func TestCheckOfAGrantHoldsOnlyOnItsOwnRows(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := withDocRules(t, func(r *policy.DocRules) {
			f := r.Fields
			r.Scope(authz.Fetch)
			r.Can(authz.Update, f.Level.Check(authz.Between(0, 1)))
			r.Can(authz.Update, f.Level.Check(authz.Between(8, 9))).When(doc.OwnerID(ann))
			r.Can(authz.Create, f.Owner, f.Status)
			r.Can(authz.Create, f.Level.NotNull()).When(doc.StatusEQ(doc.StatusLIVE))
		})
		must(t, a.Doc.UpdateOneID(plan).SetLevel(9).Exec(ctx))
		refused(t, a.Doc.UpdateOneID(plan).SetLevel(5).Exec(ctx), authz.Invalid)
		refused(t, a.Doc.UpdateOneID(memo).SetLevel(9).Exec(ctx), authz.Invalid)

		create := func() *ent.DocCreate { return a.Doc.Create().SetOwnerID(ann) }
		must(t, create().Exec(ctx))
		must(t, create().SetStatus(doc.StatusLIVE).SetLevel(1).Exec(ctx))
		refused(t, create().SetStatus(doc.StatusLIVE).Exec(ctx), authz.Invalid)
		refused(t, create().SetLevel(1).Exec(ctx), authz.Forbidden)
	})
}
