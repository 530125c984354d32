package proof

import (
	"context"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// Two databases that differ only in hidden data give the same answers, down to the
// cursors and the words of each error.
func TestPropertyHiddenDataChangesNoAnswer(t *testing.T) {
	apps, counts := openAll(), tally{}
	rapid.Check(t, func(t *rapid.T) {
		w, p := roll(t, "world", dice.world), roll(t, "policies", dice.policies)
		twin := roll(t, "twin", func(d dice) world { return d.twin(w, p) })
		seen := p.project(w)
		queries := roll(t, "queries", func(d dice) []string {
			return several(d, 3, 3, func() string {
				return "query " + pick(d, "@implicit", "@explicit") + " { " + d.query().rootText() + " }"
			})
		})
		filter := roll(t, "filter", func(d dice) []condition { return d.filter(docs) })
		writes := roll(t, "writes", func(d dice) []write { return several(d, 2, 2, func() write { return d.write(seen) }) })
		counts.count("twins that differ", !reflect.DeepEqual(w, twin))
		counts.count("twins that differ in a visible row", differInVisibleRow(w, twin, seen))

		ctx := p.attach(t.Context())
		for _, a := range apps {
			t.Logf("on %s", a.dialect)
			a.load(t, w)
			var answers []response
			for _, query := range queries {
				answers = append(answers, a.ask(ctx, t, query))
			}
			read := a.read(ctx, t, filter)
			// Where rows lie tells in which order they were written, which is hidden too.
			a.loadIn(t, twin, slices.Reverse)
			for i, query := range queries {
				same(t, "the twin's answer to "+query, a.ask(ctx, t, query), answers[i])
				counts.count("answers with rows", hasRow(answers[i].Data))
			}
			same(t, "what the Go client reads of the twin", a.read(ctx, t, filter), read)
			for i, wr := range writes {
				a.compareWrites(ctx, t, p, [2]world{w, twin}, wr, i == 0 && wr.mutation() != "", counts)
			}
		}
	})
	counts.require(t, map[string]int{
		"twins that differ": 80, "twins that differ in a visible row": 50, "answers with rows": 35,
		"writes compared": 85, "writes that succeeded": 25,
	})
}

func differInVisibleRow(w, twin, seen world) bool {
	for id := range seen.Rows {
		for _, member := range membersOf(kindOf(id)) {
			e, _ := edgeOf(kindOf(id), member)
			if !reflect.DeepEqual(w.Rows[id][member], twin.Rows[id][member]) || !slices.Equal(w.linked(id, e), twin.linked(id, e)) {
				return true
			}
		}
	}
	return false
}

func (a *app) compareWrites(ctx context.Context, t *rapid.T, p policies, worlds [2]world, wr write, overGraphQL bool, counts tally) {
	// What is outside the promise: a constraint, or a decision on the row as written.
	one, other := p.predict(worlds[0], wr), p.predict(worlds[1], wr)
	promised := slices.Equal(one.late, other.late) && !slices.Contains(one.late, "CONFLICT")
	if counts.count("writes compared", promised); !promised {
		return
	}
	var answers [2]response
	var results [2]result
	var learnt [2]knowledge
	for i, w := range worlds {
		if a.load(t, w); overGraphQL {
			answers[i] = a.ask(ctx, t, wr.mutation())
		} else {
			results[i] = a.perform(ctx, t, wr)
		}
		learnt[i] = p.knowledge(a.dump(t))
	}
	if !reflect.DeepEqual(learnt[0], learnt[1]) {
		// The write has made something visible, which its result may then show.
		answers[0].Data, answers[1].Data, results[0].Row, results[1].Row = nil, nil, nil, nil
	}
	same(t, "the twin's answer to "+wr.mutation(), answers[1], answers[0])
	same(t, "the twin's result", results[1], results[0])
	counts.count("writes that succeeded", answers[0].code() == "" && results[0].Code == "")
}
