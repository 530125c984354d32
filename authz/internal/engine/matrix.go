package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"entgo.io/ent/dialect"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/spec"
)

func (s *Schema) bookOf(viewer any) *book {
	return openBook(s, &spec.Subject{Viewer: viewer}, dialect.SQLite)
}

// Verify compiles every policy for each viewer, and returns the mistakes found.
func Verify(s *Schema, viewers []any) error {
	if len(viewers) == 0 {
		return errors.New("authz: VerifyPolicies needs a viewer of each kind, since a policy is a function of the viewer")
	}
	var mistakes []error
	for _, viewer := range viewers {
		b := s.bookOf(viewer)
		for _, model := range s.Models {
			_, err := b.rulesFor(model)
			if err != nil && !slices.ContainsFunc(mistakes, func(known error) bool { return known.Error() == err.Error() }) {
				mistakes = append(mistakes, err)
			}
		}
	}
	return errors.Join(mistakes...)
}

// Matrix tabulates what each viewer may do.
func Matrix(s *Schema, viewers []authz.NamedViewer) (authz.Matrix, error) {
	var matrix authz.Matrix
	books := make([]*book, len(viewers))
	for i, viewer := range viewers {
		matrix.Viewers, books[i] = append(matrix.Viewers, viewer.Name), s.bookOf(viewer.Viewer)
	}
	for _, model := range s.Models {
		columns := make([]*Rules, len(books))
		for i, b := range books {
			var err error
			if columns[i], err = b.rulesFor(model); err != nil {
				return authz.Matrix{}, err
			}
		}
		add := func(action authz.Action, member *Member) {
			row := authz.MatrixRow{Model: model.Name, Action: action}
			if member != nil {
				row.Field = member.Name
			}
			for _, rules := range columns {
				row.Cells = append(row.Cells, rules.cell(action, member))
			}
			matrix.Rows = append(matrix.Rows, row)
		}
		for _, action := range []authz.Action{authz.Fetch, authz.Create, authz.Update, authz.Delete} {
			add(action, nil)
		}
		for _, member := range model.Members {
			for _, action := range memberActions {
				if member.takes(action) {
					add(action, member)
				}
			}
		}
	}
	return matrix, nil
}

func (r *Rules) cell(action authz.Action, member *Member) authz.MatrixCell {
	cell := authz.MatrixCell{Extent: r.Extent(action, member)}
	if action != authz.Create && action != authz.Update || r.Extent(action, nil) == authz.Never {
		return cell
	}
	w := r.writing(action)
	var notes []string
	switch {
	case member == nil:
		if len(w.ensures) > 0 {
			notes = append(notes, fmt.Sprintf("%d ensured", len(w.ensures)))
		}
	case w.presets[member.index] != nil:
		return authz.MatrixCell{Extent: authz.Never, Note: "preset"}
	default:
		if w.defaults[member.index] != nil {
			notes = append(notes, "has a default")
		}
		if demands := w.members[member.index].demands(); demands != "" && cell.Extent != authz.Never {
			notes = append(notes, "must "+demands)
		}
	}
	cell.Note = strings.Join(notes, "; ")
	return cell
}

// demands puts the grants' checks into words, or returns "" if none can bind.
func (r *ruling) demands() string {
	var alternatives []string
	checked := false
	for _, grant := range r.grants {
		if len(grant.checks) == 0 && grant.unconditional() {
			return ""
		}
		all := []string{"be anything"}
		if len(grant.checks) > 0 {
			all, checked = nil, true
		}
		for _, check := range grant.checks {
			all = append(all, check.Demand)
		}
		if text := strings.Join(all, " and "); !slices.Contains(alternatives, text) {
			alternatives = append(alternatives, text)
		}
	}
	if !checked {
		return ""
	}
	return strings.Join(alternatives, ", or ")
}
