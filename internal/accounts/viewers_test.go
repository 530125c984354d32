package accounts

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fieldward/fieldward/internal/viewer"
)

func TestRightsLastUnderASecondAndKeepTheirRules(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		row, reads := viewer.Viewer{ID: 7}, 0
		viewers := newViewers(func(context.Context, int) (viewer.Viewer, error) {
			reads++
			return row, nil
		})
		first, _ := viewers.Get(t.Context(), 7)
		if again, _ := viewers.Get(t.Context(), 7); again != first || reads != 1 {
			t.Errorf("%d reads for two requests at one moment", reads)
		}
		time.Sleep(999 * time.Millisecond)
		if again, _ := viewers.Get(t.Context(), 7); again != first || reads != 2 {
			t.Errorf("want a second read that keeps the compiled rules, got %d reads", reads)
		}
		row.Banned = true
		time.Sleep(999 * time.Millisecond)
		if again, _ := viewers.Get(t.Context(), 7); !again.Banned || again.Prepared == first.Prepared {
			t.Error("the ban was missed")
		}
	})
}

func TestAReadThatRacesWithAChangeIsNotKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		row := viewer.Viewer{ID: 7}
		var viewers *Viewers
		viewers = newViewers(func(context.Context, int) (viewer.Viewer, error) {
			read := row
			if !row.Banned { // the ban commits after the read, and before its result is cached
				row.Banned = true
				viewers.Changed(7)
			}
			return read, nil
		})
		stale, _ := viewers.Get(t.Context(), 7)
		next, _ := viewers.Get(t.Context(), 7)
		if stale.Banned || !next.Banned {
			t.Errorf("banned: %v, then %v", stale.Banned, next.Banned)
		}
	})
}
