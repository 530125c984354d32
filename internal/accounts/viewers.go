package accounts

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/ent/user"
	"github.com/fieldward/fieldward/internal/auth"
	"github.com/fieldward/fieldward/internal/cache"
	"github.com/fieldward/fieldward/internal/viewer"
)

const (
	// rightsLifetime is how long a change made elsewhere can go unnoticed.
	rightsLifetime = 500 * time.Millisecond
	cachedViewers  = 4096
)

// Viewer is a caller's rights, with the rules compiled for them.
type Viewer struct {
	viewer.Viewer
	*authz.Prepared
}

// Viewers reads users' rights, and keeps them for a moment.
type Viewers struct {
	load  func(ctx context.Context, id int) (viewer.Viewer, error)
	guest Viewer
	known *cache.Cache[int, rights]
	// changes counts committed changes to users, who share counters by id. Rights
	// hold only under the count from before they were read, so a read that races
	// with a change cannot bring the old row back.
	changes [256]atomic.Uint64
}

type rights struct {
	viewer  Viewer
	changes uint64
	readAt  time.Time
}

// NewViewers returns viewers that are read from client, each within timeout.
func NewViewers(client *ent.Client, timeout time.Duration) *Viewers {
	return newViewers(func(ctx context.Context, id int) (viewer.Viewer, error) {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		found, err := client.User.Query().Where(user.ID(id)).Select(user.FieldAdmin, user.FieldBanned).
			Only(authz.Insecure(ctx, LookUp))
		if ent.IsNotFound(err) {
			return viewer.Viewer{}, auth.ErrUserGone
		}
		if err != nil {
			return viewer.Viewer{}, err
		}
		return asViewer(found), nil
	})
}

func newViewers(load func(context.Context, int) (viewer.Viewer, error)) *Viewers {
	return &Viewers{
		load:  load,
		guest: Viewer{Prepared: authz.Prepare(viewer.Viewer{})},
		known: cache.New[int, rights](cachedViewers),
	}
}

// Get returns the present rights of a user, or a guest's for id 0. A user who is
// gone is [auth.ErrUserGone].
func (v *Viewers) Get(ctx context.Context, id int) (Viewer, error) {
	if id == 0 {
		return v.guest, nil
	}
	now, changes := time.Now(), v.counter(id).Load()
	known, ok := v.known.Get(id)
	if ok && known.changes == changes && now.Sub(known.readAt) < rightsLifetime {
		return known.viewer, nil
	}
	current, err := v.load(ctx, id)
	if err != nil {
		return Viewer{}, err
	}
	if !ok || known.viewer.Viewer != current {
		known.viewer = Viewer{current, authz.Prepare(current)}
	}
	v.known.Put(id, rights{known.viewer, changes, now}, 1)
	return known.viewer, nil
}

// Changed drops a user's rights. Call it after a change is committed.
func (v *Viewers) Changed(id int) { v.counter(id).Add(1) }

func (v *Viewers) counter(id int) *atomic.Uint64 { return &v.changes[uint(id)%uint(len(v.changes))] }
