package proof

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// tally measures how often a property's cases were worth running.
type tally map[string]*struct{ hits, tries int }

func (c tally) count(what string, hit bool) {
	if c[what] == nil {
		c[what] = &struct{ hits, tries int }{}
	}
	if c[what].tries++; hit {
		c[what].hits++
	}
}

// require logs every share, and fails if one is below its least percentage.
func (c tally) require(t *testing.T, least map[string]int) {
	t.Helper()
	for _, what := range slices.Sorted(maps.Keys(c)) {
		t.Logf("%s: %d of %d (%.1f%%)", what, c[what].hits, c[what].tries, 100*float64(c[what].hits)/float64(c[what].tries))
	}
	t.Logf("cases dropped as too large for SQLite: %d", tooLarge)
	tooLarge = 0
	for what, percent := range least {
		if n := c[what]; n == nil || 100*n.hits < percent*n.tries {
			t.Errorf("the property is close to vacuous: %q is below %d%%", what, percent)
		}
	}
}

// tooLarge counts the cases that skipIfTooLarge has dropped.
var tooLarge int

// skipIfTooLarge drops a random case whose policy and filter together pass SQLite's
// limit on the tables in one statement. That limit does not depend on the data.
func skipIfTooLarge(t tester, said string) {
	if random, ok := t.(*rapid.T); ok && strings.Contains(said, "subqueries nested too deep") {
		tooLarge++
		random.Skip("too large for SQLite")
	}
}

func openAll() (apps []*app) {
	for _, s := range stores {
		apps = append(apps, s.open())
	}
	return apps
}

// hasRow reports whether an answer holds any row.
func hasRow(value any) bool {
	switch value := value.(type) {
	case object:
		return value["id"] != nil || slices.ContainsFunc(slices.Collect(maps.Values(value)), hasRow)
	case []any:
		return slices.ContainsFunc(value, hasRow)
	}
	return false
}
