package feed_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"entgo.io/ent/dialect/sql"
	"entgo.io/ent/dialect/sql/sqljson"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/feed"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/predicate"
	"github.com/fieldward/fieldward/authz/internal/testapp/kinds"
	"github.com/fieldward/fieldward/authz/internal/testapp/viewer"
)

var noon = time.Date(2030, 1, 2, 12, 0, 0, 123000, time.UTC)

// conditions test a column of each type.
var conditions = []predicate.Doc{
	doc.LevelLT(2), doc.LevelIsNil(), doc.Locked(false), doc.StatusEQ(doc.StatusLIVE), doc.ScoreGT(0.3), doc.DueGT(noon),
	doc.TitleHasPrefix("1"), doc.CodeEQ(kinds.Code{Text: "1"}), doc.Not(doc.LevelGT(0)),
	func(s *sql.Selector) { s.Where(sqljson.ValueContains(s.C(doc.FieldLabels), "1")) },
}

func randomViewer(random *rand.Rand) viewer.Viewer {
	seed := random.Uint64()
	return withDocs(func(r *policy.DocRules) {
		random, f := rand.New(rand.NewPCG(seed, 0)), r.Fields
		condition := func() predicate.Doc { return conditions[random.IntN(len(conditions))] }
		r.Scope(authz.Fetch, doc.Or(condition(), condition()))
		r.Can(authz.View)
		r.Cannot(authz.View, f.Revision) // every update writes it
		for _, field := range []authz.Member[predicate.Doc]{f.Title, f.Level, f.Score, f.Status, f.Locked, f.Due, f.Labels, f.Code, f.Parent} {
			switch random.IntN(4) {
			case 0:
				r.Cannot(authz.View, field)
			case 1:
				r.Cannot(authz.View, field).Unless(condition())
			}
		}
	})
}

func setRandomField(random *rand.Rand, m *ent.DocMutation) {
	n := random.IntN(3)
	[]func(){
		func() { m.SetTitle(fmt.Sprint(n, `'"日本`)) },
		func() { m.SetLevel(n) },
		func() { m.SetScore([]float64{0.3, 0.30000000000000004, 1e300}[n]) },
		func() { m.SetStatus([]doc.Status{doc.StatusDRAFT, doc.StatusLIVE}[n%2]) },
		func() { m.SetLocked(n == 0) },
		func() { m.SetDue(noon.Add(time.Duration(n) * time.Microsecond)) },
		func() { m.SetLabels([]string{fmt.Sprint(n)}) },
		func() { m.SetCode(kinds.Code{Text: fmt.Sprint(n)}) },
	}[random.IntN(8)]()
}

func (a *app) randomTransaction(random *rand.Rand) {
	tx, err := a.Tx(insecure)
	must(a.t, err)
	for range 1 + random.IntN(4) {
		ids := tx.Doc.Query().Order(doc.ByID()).IDsX(insecure)
		switch choice := random.IntN(10); {
		case choice == 0 || len(ids) < 3:
			create := tx.Doc.Create().SetOwner(a.owner)
			setRandomField(random, create.Mutation())
			create.ExecX(insecure)
		case choice == 1:
			tx.Doc.DeleteOneID(ids[random.IntN(len(ids))]).ExecX(insecure)
		case choice == 2:
			tx.Doc.Update().Where(conditions[random.IntN(len(conditions))]).ClearLevel().ClearDue().ClearLabels().ExecX(insecure)
		default:
			update := tx.Doc.UpdateOneID(ids[random.IntN(len(ids))])
			setRandomField(random, update.Mutation())
			update.ExecX(insecure)
		}
	}
	must(a.t, tx.Commit())
}

// looks is all that a viewer can learn of a row's columns.
func looks(d *ent.Doc) string {
	if d == nil {
		return ""
	}
	var due int64
	if d.Due != nil {
		due, d.Due = d.Due.UnixNano(), nil
	}
	var shown []string
	for _, field := range d.Authz().Fields(authz.View) {
		shown = append(shown, field.Name)
	}
	return fmt.Sprint(d, due, shown)
}

func (a *app) fetch(s *subscriber) map[int]string {
	rows := map[int]string{}
	for _, d := range a.Doc.Query().AllX(s.rights.Load().Attach(s.ctx)) {
		rows[d.ID] = looks(d)
	}
	return rows
}

// difference has an entry for each event that two fetches call for.
func difference(before, after map[int]string) map[int]string {
	events := map[int]string{}
	for id, row := range after {
		if old, existed := before[id]; !existed {
			events[id] = string(feed.Added) + row
		} else if old != row {
			events[id] = string(feed.Updated) + row
		}
	}
	for id := range before {
		if _, exists := after[id]; !exists {
			events[id] = string(feed.Removed)
		}
	}
	return events
}

func TestEventsAreTheDifferenceBetweenFetches(t *testing.T) {
	eachDB(t, func(t *testing.T, a *app) {
		random := rand.New(rand.NewPCG(6, 3))
		subscribers := make([]*subscriber, 12)
		fetched, expected := make([]map[int]string, len(subscribers)), make([][]map[int]string, len(subscribers))
		for i := range subscribers {
			subscribers[i] = a.subscribe(randomViewer(random))
		}
		for round := range 121 {
			if round < 120 {
				a.randomTransaction(random)
			} else { // gives every viewer a last event, before which a surplus one would show
				a.Doc.Delete().ExecX(insecure)
			}
			for i, s := range subscribers {
				now := a.fetch(s)
				expected[i], fetched[i] = append(expected[i], difference(fetched[i], now)), now
			}
		}
		kinds := map[feed.Kind]int{}
		for i, s := range subscribers {
			for round, want := range expected[i] {
				got := map[int]string{}
				for range len(want) {
					change, err := s.Next(s.ctx)
					must(t, err)
					got[change.ID] = string(change.Kind) + looks(change.Row)
					kinds[change.Kind]++
				}
				if !maps.Equal(got, want) {
					t.Fatalf("viewer %d, transaction %d:\nwant %v\n got %v", i, round, want, got)
				}
			}
		}
		if len(kinds) < 3 || slices.Min(slices.Collect(maps.Values(kinds))) < 100 {
			t.Errorf("too few events to tell: %v", kinds)
		}
	})
}
