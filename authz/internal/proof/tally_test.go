package proof

import (
	"maps"
	"slices"
	"testing"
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
	for what, percent := range least {
		if n := c[what]; n == nil || 100*n.hits < percent*n.tries {
			t.Errorf("the property is close to vacuous: %q is below %d%%", what, percent)
		}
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
