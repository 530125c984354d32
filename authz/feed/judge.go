package feed

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/fieldward/fieldward/authz/internal/changelog"
	"github.com/fieldward/fieldward/authz/internal/engine"
)

const (
	// judges is how many connections the feed takes from the app's pool at most.
	judges = 2
	// A statement looks at no more changes than this, and no more bytes past the first.
	changesAtOnce = 256
	bytesAtOnce   = 128 << 10
)

// panelSizes are the numbers of viewers that a statement serves. With few sizes
// there are few texts, and they stay prepared.
var panelSizes = []int{24, 6, 2, 1}

// judge has the database decide changes. Subscribers who wait at the same change
// with policies of the same shape share a statement.
type judge struct {
	feed *Feed

	mu      sync.Mutex
	waiting map[docket][]*request
	queue   []docket
	working int
}

type docket struct {
	first  *link
	client any
	shape  string
}

type request struct {
	client engine.Client
	lens   *engine.Lens
	answer chan ruling
}

// ruling covers the changes up to last, of which only events are to be told.
type ruling struct {
	events []event
	last   *link
	err    error
}

type event struct {
	link *link
	kind Kind
	id   engine.Key
	row  engine.Row
}

// ask returns where the ruling on the changes from first on will arrive.
func (j *judge) ask(client engine.Client, lens *engine.Lens, first *link) <-chan ruling {
	r := &request{client, lens, make(chan ruling, 1)}
	d := docket{first, client.Identity(), lens.Shape()}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.waiting == nil {
		j.waiting = map[docket][]*request{}
	}
	if j.waiting[d] == nil {
		j.queue = append(j.queue, d)
	}
	j.waiting[d] = append(j.waiting[d], r)
	if j.working < judges {
		j.working++
		j.feed.start(j.work)
	}
	return r.answer
}

func (j *judge) work() {
	for first, panel := j.take(); panel != nil; first, panel = j.take() {
		rulings, err := j.decide(first, panel)
		for i, r := range panel {
			if err != nil {
				r.answer <- ruling{err: err}
			} else {
				r.answer <- rulings[i]
			}
		}
	}
}

// take returns the next requests to serve together, or nil to end the worker.
func (j *judge) take() (*link, []*request) {
	// SQLite never blocks this goroutine, so those about to ask would come one by one.
	runtime.Gosched()
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.queue) == 0 {
		j.working--
		return nil, nil
	}
	d := j.queue[0]
	waiting := j.waiting[d]
	most := min(len(waiting), waiting[0].lens.Room())
	size := panelSizes[slices.IndexFunc(panelSizes, func(size int) bool { return size <= most })]
	if j.waiting[d] = waiting[size:]; size == len(waiting) {
		delete(j.waiting, d)
		j.queue[0] = docket{} // or the array would keep the chain alive
		j.queue = j.queue[1:]
	}
	return d.first, waiting[:size]
}

func (j *judge) decide(first *link, panel []*request) (_ []ruling, err error) {
	defer func() {
		// A field's own scanner runs here, where no server would recover.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("feed: reading a change panicked: %v", cause)
		}
	}()
	links, entries := gather(first)
	lenses := make([]*engine.Lens, len(panel))
	for i, r := range panel {
		lenses[i] = r.lens
	}
	ctx, cancel := context.WithTimeout(j.feed.ctx, j.feed.cfg.Timeout)
	defer cancel()
	shown, found, err := engine.ReadImages(ctx, panel[0].client, j.feed.log.Images(lenses[0].Rules.Model, entries), lenses)
	if err == nil && found != len(entries) {
		err = changelog.ErrPruned
	}
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrLost, err)
		j.feed.report(err)
		return nil, err
	}
	rulings := make([]ruling, len(panel))
	for i, lens := range lenses {
		rulings[i] = ruling{events: eventsOf(links, lens, shown[i]), last: links[len(links)-1]}
	}
	return rulings, nil
}

// gather returns the changes to one table that a statement can take, with their entries.
func gather(first *link) (links []*link, entries []int64) {
	bytes := 0
	for l := first; l != nil && len(links) < changesAtOnce; l = l.next.Load() {
		if l.Table != first.Table {
			continue
		}
		if bytes += l.Bytes; bytes > bytesAtOnce && l != first {
			break
		}
		links, entries = append(links, l), append(entries, l.Before, l.After)
	}
	return links, slices.DeleteFunc(entries, func(entry int64) bool { return entry == 0 })
}

func eventsOf(links []*link, lens *engine.Lens, shown map[int64]engine.Row) (events []event) {
	model := lens.Rules.Model
	for _, l := range links {
		switch before, after := shown[l.Before], shown[l.After]; {
		case before == nil && after == nil:
		case before == nil:
			events = append(events, event{l, Added, model.KeyOf(after), after})
		case after == nil:
			events = append(events, event{l, Removed, model.KeyOf(before), nil})
		case lens.Differ(before, after):
			events = append(events, event{l, Updated, model.KeyOf(after), after})
		}
	}
	return events
}
