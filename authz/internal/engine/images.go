package engine

import (
	"context"
	stdsql "database/sql"
	"errors"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"

	"github.com/fieldward/fieldward/authz/internal/manifest"
)

// EntryColumn numbers images: copies of rows as they once were.
const EntryColumn = "authz_entry"

// Images is a SELECT of EntryColumn and a model's columns. Its one argument is
// written as $1 or ?.
type Images struct {
	Text string
	Arg  string
}

// Lens is one viewer's masked view of a model, applied to images in place of the
// table. Conditions that look at other rows read them as they are now.
type Lens struct {
	Rules *Rules
	// Related is set if some condition looks at other rows. An image may then show
	// through the lens although the viewer could never see the row in that state.
	Related bool
	// body is the list of columns.
	body fragment
}

// LensFor returns the lens of the context's viewer. It fails where ent's own
// privacy rules or interceptors refuse or narrow a query, since images pass neither.
func LensFor(ctx context.Context, client Client, model *Model) (*Lens, error) {
	r, err := RulesFor(ctx, client, model)
	if err != nil {
		return nil, err
	}
	if !r.Restricted() {
		return nil, unsupported(model, "a subscription without a viewer")
	}
	plain, intercepted := statementRecorder{Driver: client.Driver()}, statementRecorder{Driver: client.Driver()}
	for _, sel := range []*Select{{via: &plain, Direct: true}, {via: &intercepted}} {
		sel.Shape = func(*sql.Selector) {}
		if _, err := model.Query(client)(ctx, sel); err != nil && !errors.Is(err, errRecorded) {
			return nil, err
		}
	}
	if plain.text != intercepted.text {
		return nil, unsupported(model, "a subscription to a model whose queries an interceptor or another privacy rule changes")
	}
	return r.lens(), nil
}

func (r *Rules) lens() *Lens {
	model, related := r.Model, readsOtherRows(r.fetchable)
	columns := []fragment{ident(model.Table, model.IDColumn)}
	for _, member := range model.Stored() {
		visible := r.conditions.allowing(&r.view[member.index])
		related = related || readsOtherRows(visible)
		if visible.text == always.text {
			columns = append(columns, ident(model.Table, member.Column))
		} else {
			columns = append(columns, splice("%s AS %s", r.mask(member, visible), ident(member.Column)))
		}
	}
	return &Lens{r, related, splice(`%s, %s AS %s, %s`, list(", ", columns), r.factsOf(r.carried), ident(factsColumn), ident(EntryColumn))}
}

// readsOtherRows may err towards true. ent searches a JSON array with a subquery too.
func readsOtherRows(condition fragment) bool {
	text := strings.ToUpper(condition.text)
	return strings.Count(text, "SELECT") > strings.Count(text, "SELECT * FROM JSON_EACH(")
}

// Blind reports whether the viewer can fetch no row at all.
func (l *Lens) Blind() bool { return l.Rules.fetchable.text == never.text }

// Shape is equal for lenses whose SQL differs only in its arguments.
func (l *Lens) Shape() string { return l.body.text + " " + l.Rules.fetchable.text }

// Room is how many lenses of this shape fit into one statement.
func (l *Lens) Room() int {
	const mostArguments = 30_000
	return max(1, mostArguments/(1+len(l.body.args)+len(l.Rules.fetchable.args)))
}

// ReadImages looks at images through lenses of one shape, in one statement. It
// returns the rows that each lens shows, by entry, and how many images there were.
func ReadImages(ctx context.Context, client Client, images Images, lenses []*Lens) (shown []map[int64]Row, count int, err error) {
	model := lenses[0].Rules.Model
	var rowFacts, entry, lens stdsql.NullInt64
	type label struct{ facts, entry, lens int64 }
	var labels []label
	rows, err := model.Query(client)(unrestricted(ctx), &Select{
		Direct: true, Shape: func(*sql.Selector) {},
		via:   imagesStatement(client.Driver(), images, lenses),
		Extra: []any{&rowFacts, &entry, &lens},
		Each:  func() { labels = append(labels, label{rowFacts.Int64, entry.Int64, lens.Int64}) },
	})
	if err != nil {
		return nil, 0, err
	}
	shown = make([]map[int64]Row, len(lenses))
	for i, row := range rows {
		l := labels[i]
		if l.lens < 0 {
			count++
			continue
		}
		*StateOf(row) = RowState{rules: lenses[l.lens].Rules, facts: facts(l.facts)}
		if shown[l.lens] == nil {
			shown[l.lens] = map[int64]Row{}
		}
		shown[l.lens][l.entry] = row
	}
	return shown, count, nil
}

// imagesStatement has a SELECT for each lens, and a last one that lists the images.
func imagesStatement(driver dialect.Driver, images Images, lenses []*Lens) *statementReplacer {
	model := lenses[0].Rules.Model
	from := splice(`"authz_images" AS %s`, ident(model.Table))
	var selects []fragment
	for i, l := range lenses {
		selects = append(selects, splice("SELECT %s, "+strconv.Itoa(i)+" FROM %s WHERE %s", l.body, from, l.Rules.fetchable))
	}
	// SQLite may take a column's declared type from this SELECT, so its nulls have one.
	listing := []fragment{ident(model.IDColumn)}
	for _, member := range model.Stored() {
		listing = append(listing, lenses[0].Rules.mask(member, never))
	}
	selects = append(selects, splice("SELECT %s, 0, 0, -1 FROM %s", list(", ", listing), from))
	body := list(" UNION ALL ", selects)
	var text strings.Builder
	text.WriteString(`WITH "authz_images" AS MATERIALIZED (` + images.Text + ") ")
	body.render(&text, driver.Dialect(), 1)
	return &statementReplacer{driver, text.String(), append([]any{images.Arg}, body.args...)}
}

// Differ reports whether two rows of one lens look different to its viewer.
func (l *Lens) Differ(a, b Row) bool {
	model := l.Rules.Model
	return slices.ContainsFunc(model.Stored(), func(member *Member) bool {
		inA, _ := StateOf(a).Shows(member)
		inB, _ := StateOf(b).Shows(member)
		return inA != inB || inA && !sameValue(member, model.Value(a, member.Name), model.Value(b, member.Name))
	})
}

// sameValue needs reflection, since ent gives values of every type as any.
func sameValue(member *Member, a, b any) bool {
	if x, y := reflect.ValueOf(a), reflect.ValueOf(b); member.Type == manifest.Float && x.CanFloat() && y.CanFloat() {
		return x.Float() == y.Float() || math.IsNaN(x.Float()) && math.IsNaN(y.Float())
	}
	return reflect.DeepEqual(a, b)
}

// statementReplacer runs its own statement in place of the one that it is given.
type statementReplacer struct {
	dialect.Driver
	text string
	args []any
}

func (s *statementReplacer) Query(ctx context.Context, _ string, _, rows any) error {
	return s.Driver.Query(ctx, s.text, s.args, rows)
}

var errRecorded = errors.New("authz: the statement was only recorded")

// statementRecorder keeps a statement and runs nothing.
type statementRecorder struct {
	dialect.Driver
	text string
}

func (s *statementRecorder) Query(_ context.Context, text string, _, _ any) error {
	s.text = text
	return errRecorded
}
