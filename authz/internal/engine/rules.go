package engine

import (
	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/spec"
)

// Rules are what one viewer may do with one model. They never change once built.
type Rules struct {
	Model *Model
	// book is nil behind the way out.
	book       *book
	conditions conditions

	fetch, remove  ruling
	view           []ruling
	create, update writeRules

	// carried are the conditions whose results come with each row.
	carried facts
	// fetchable is the fetch scope in SQL.
	fetchable fragment
}

// writeRules has, but for ensures, an entry for each member.
type writeRules struct {
	members  []ruling
	presets  []*assignment
	defaults []*assignment
	ensures  []*rule
}

type assignment struct {
	value any
	rule  *rule
}

func newRules(model *Model, b *book) *Rules {
	n := len(model.Members)
	write := func() writeRules {
		return writeRules{members: make([]ruling, n), presets: make([]*assignment, n), defaults: make([]*assignment, n)}
	}
	return &Rules{Model: model, book: b, view: make([]ruling, n), create: write(), update: write()}
}

// openRules allow everything.
func openRules(model *Model) *Rules {
	r := newRules(model, nil)
	r.allowAll(&rule{source: &spec.Rule{Kind: spec.AllowAll}})
	r.fetchable = always
	return r
}

func (r *Rules) allowAll(grant *rule) {
	r.fetch.grants = append(r.fetch.grants, grant)
	r.remove.grants = append(r.remove.grants, grant)
	for _, action := range memberActions {
		for _, member := range r.Model.Members {
			if member.takes(action) {
				ruling := r.ruling(action, member)
				ruling.grants = append(ruling.grants, grant)
			}
		}
	}
}

var memberActions = []authz.Action{authz.View, authz.Create, authz.Update}

// takes reports whether rules for an action bear on the member at all.
func (m *Member) takes(action authz.Action) bool {
	switch action {
	case authz.View:
		return !m.IsID
	case authz.Update:
		return !m.Immutable && !m.Computed
	default:
		return action == authz.Create && !m.Computed
	}
}

func (r *Rules) writing(action authz.Action) *writeRules {
	if action == authz.Create {
		return &r.create
	}
	return &r.update
}

// ruling ignores the member for Fetch and Delete.
func (r *Rules) ruling(action authz.Action, member *Member) *ruling {
	switch action {
	case authz.Fetch:
		return &r.fetch
	case authz.Delete:
		return &r.remove
	case authz.View:
		return &r.view[member.index]
	case authz.Create, authz.Update:
		return &r.writing(action).members[member.index]
	default:
		return &ruling{}
	}
}

func (r *Rules) preset(action authz.Action, member *Member) *assignment {
	if action != authz.Create && action != authz.Update {
		return nil
	}
	return r.writing(action).presets[member.index]
}

// decide answers for a member, or for the row as a whole if member is nil.
func (r *Rules) decide(action authz.Action, member *Member, row facts) (bool, *rule) {
	if action != authz.Create && row == unknown {
		if fetchable, why := r.fetch.decide(row); !fetchable {
			return false, why
		}
	}
	switch {
	case action == authz.Fetch || action == authz.View && (member == nil || member.IsID):
		// A row that came with facts was fetched.
		return true, nil
	case member != nil || action == authz.Delete:
		return r.ruling(action, member).decide(row)
	}
	var ground *rule
	for _, member := range r.Model.Members {
		allowed, why := r.ruling(action, member).decide(row)
		if allowed {
			return true, why
		}
		if ground == nil || ground.source.Reason == "" && why != nil && why.source.Reason != "" {
			ground = why
		}
	}
	return false, ground
}

// Extent says on which fetchable rows an action is allowed on a member, or on
// the row as a whole if member is nil.
func (r *Rules) Extent(action authz.Action, member *Member) authz.Extent {
	if allowed, _ := r.decide(action, member, unknown); !allowed {
		return authz.Never
	}
	switch {
	case action == authz.View && (member == nil || member.IsID):
		return authz.Always
	case member != nil || action == authz.Fetch || action == authz.Delete:
		return r.ruling(action, member).extent()
	}
	for _, member := range r.Model.Members {
		if r.ruling(action, member).extent() == authz.Always {
			return authz.Always
		}
	}
	return authz.Sometimes
}

// Restricted reports whether the rules are a viewer's, not those of the way out.
func (r *Rules) Restricted() bool { return r.book != nil }

// Masks reports whether the viewer's view of a member can differ from the table.
func (r *Rules) Masks(member *Member) bool {
	return !member.IsID && r.view[member.index].extent() != authz.Always
}
