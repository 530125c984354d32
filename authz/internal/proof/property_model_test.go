package proof

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// Random policies do what the model says: no more, and no less.
func TestPropertyAgreesWithModel(t *testing.T) {
	apps, counts := openAll(), tally{}
	rapid.Check(t, func(t *rapid.T) {
		w, p := roll(t, "world", dice.world), roll(t, "policies", dice.policies)
		seen := p.project(w)
		queries := roll(t, "queries", func(d dice) []selection { return several(d, 2, 2, d.query) })
		filter := roll(t, "filter", func(d dice) []condition { return d.filter(docs) })
		walk := roll(t, "walk", func(d dice) selection { return d.connection("docs", docs, 0) })
		writes := roll(t, "writes", func(d dice) []write { return several(d, 4, 4, func() write { return d.write(seen) }) })
		overGraphQL := coin.Draw(t, "over GraphQL")
		ctx := p.attach(t.Context())
		for _, a := range apps {
			t.Logf("on %s", a.dialect)
			a.load(t, w)
			for _, query := range queries {
				counts.count("answers with rows", a.checkQuery(ctx, t, &answering{policies: p, all: w, seen: seen}, query))
			}
			same(t, "what the Go client reads", a.read(ctx, t, filter), expectedReading(seen, filter))
			walk.size = 1 + walk.size%3
			same(t, "the rows of all pages", a.walk(ctx, t, walk), seen.sorted(seen.matching(seen.ids(docs), walk.where), walk.order))
			for i, wr := range writes {
				want := p.predict(w, wr)
				a.load(t, w)
				a.checkWrite(ctx, t, p, wr, want, overGraphQL && i == 0)
				counts.count("writes that changed rows", want.count > 0)
				counts.count("writes refused", len(want.faults()) > 0)
			}
		}
	})
	counts.require(t, map[string]int{"answers with rows": 40, "writes that changed rows": 25, "writes refused": 25})
}

func (a *app) checkQuery(ctx context.Context, t *rapid.T, model *answering, query selection) (hasRows bool) {
	text := "query @implicit { root: " + query.rootText() + " }"
	got, want := a.ask(ctx, t, text), model.root(query, "root")
	var denied []string
	for _, f := range got.Errors {
		same[any](t, f.Message+" in "+text, f.Extensions["code"], "FORBIDDEN")
		denied = append(denied, f.path())
	}
	slices.Sort(model.denied)
	same(t, "the answer to "+text, withoutCursors(got.Data["root"]), want)
	same(t, "the errors of "+text, denied, model.denied)
	return hasRow(want)
}

func withoutCursors(value any) any {
	switch value := value.(type) {
	case object:
		delete(value, "cursor")
		for _, member := range value {
			withoutCursors(member)
		}
	case []any:
		for _, item := range value {
			withoutCursors(item)
		}
	}
	return value
}

// walk follows a root connection's cursors to its end, and returns the ids in its order.
func (a *app) walk(ctx context.Context, t tester, s selection) (ids []int) {
	t.Helper()
	more, next := "hasNextPage", "endCursor"
	if s.backwards {
		more, next = "hasPreviousPage", "startCursor"
	}
	for cursor := ""; len(ids) < 100; {
		text := fmt.Sprintf("query @implicit { page: %s%s { edges { node { id } } pageInfo { %s %s } } }", s.name, s.arguments(cursor), more, next)
		answer := a.ask(ctx, t, text)
		same(t, "the errors of "+text, answer.Errors, nil)
		var page []int
		for _, e := range dig(answer.Data, "page", "edges").([]any) {
			id, _ := strconv.Atoi(dig(e, "node", "id").(string))
			page = append(page, id)
		}
		if s.backwards {
			ids = append(page, ids...)
		} else {
			ids = append(ids, page...)
		}
		if dig(answer.Data, "page", "pageInfo", more) == false {
			break
		}
		cursor = dig(answer.Data, "page", "pageInfo", next).(string)
	}
	return ids
}

func expectedReading(seen world, where []condition) reading {
	ids := seen.matching(seen.ids(docs), where)
	r := reading{
		IDs: ids, Count: len(ids), Exist: len(ids) > 0, Rows: map[int]record{}, PerLevel: map[string]int{},
		Loaded: map[string][]int{}, Walked: map[string][]int{"owner": nil, "children": nil, "editors": nil},
	}
	for _, id := range ids {
		level, _ := seen.value(id, "level").(int)
		r.Rows[id], r.SumOfLevels = seen.Rows[id], r.SumOfLevels+level
		r.PerLevel[fmt.Sprint(seen.value(id, "level"))]++
		for _, e := range edgesOf[docs] {
			r.Loaded[fmt.Sprint(id, e.name)] = seen.neighbours(id, e)
			if walked, ok := r.Walked[e.name]; ok {
				r.Walked[e.name] = slices.Compact(slices.Sorted(slices.Values(append(walked, seen.neighbours(id, e)...))))
			}
		}
	}
	return r
}

func (a *app) checkWrite(ctx context.Context, t *rapid.T, p policies, wr write, want outcome, overGraphQL bool) {
	what := fmt.Sprintf("%+v", wr)
	var code string
	if text := wr.mutation(); overGraphQL && text != "" {
		what, code = text, a.ask(ctx, t, text).code()
	} else {
		id := wr.id
		if wr.action == "create" {
			id = a.dump(t).nextDoc()
		}
		got := a.perform(ctx, t, wr)
		if code = got.Code; code == "" && len(want.faults()) == 0 {
			same(t, "the count of "+what, got.Count, want.count)
			if got.Row != nil {
				same(t, "the row returned by "+what, fmt.Sprint(got.Row), fmt.Sprint(p.project(want.after).Rows[id]))
			}
		}
	}
	faults := want.faults()
	if wr.action == "create" && slices.Contains(faults, "FORBIDDEN") {
		// A value that no grant could accept is refused before the row is there to be judged.
		faults = append(faults, "INVALID")
	}
	if (code != "" || len(faults) > 0) && !slices.Contains(faults, code) {
		t.Fatalf("%s gave %q; the model expects one of %q", what, code, faults)
	}
	same(t, "the data after "+what, a.dump(t), want.after)
}
