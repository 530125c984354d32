package inspector

import (
	"context"
	"strconv"
	"strings"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/internal/accounts"
	"github.com/fieldward/fieldward/internal/demo"
	"github.com/fieldward/fieldward/internal/viewer"
)

const guest demo.Role = "guest"

// cast is the sample users, whom a visitor may rename, ban or delete.
type cast struct {
	client *ent.Client
	users  []demo.User
}

// persona is someone to view as. The guest has no id and no token.
type persona struct {
	// Key stays the same when the user is renamed.
	Key   string    `json:"key"`
	Name  string    `json:"name"`
	Role  demo.Role `json:"role"`
	ID    string    `json:"id,omitempty"`
	Token string    `json:"token,omitempty"`

	viewer viewer.Viewer
}

// viewers returns the sample users as they are now, and then the guest.
func (c cast) viewers(ctx context.Context) ([]persona, error) {
	ctx = authz.Insecure(ctx, accounts.LookUp)
	var personas []persona
	for _, user := range c.users {
		row, err := c.client.User.Get(ctx, user.ID)
		if ent.IsNotFound(err) {
			continue
		} else if err != nil {
			return nil, err
		}
		personas = append(personas, persona{
			Key: strings.ToLower(user.Name), Name: row.Name, Role: roleOf(row), ID: strconv.Itoa(row.ID), Token: user.Token,
			viewer: viewer.Viewer{ID: row.ID, Admin: row.Admin, Banned: row.Banned},
		})
	}
	return append(personas, persona{Key: string(guest), Name: "Guest", Role: guest}), nil
}

func roleOf(user *ent.User) demo.Role {
	switch {
	case user.Banned:
		return demo.Banned
	case user.Admin:
		return demo.Admin
	default:
		return demo.Member
	}
}

// matrix has a column for each viewer, under their key.
func (c cast) matrix(ctx context.Context) (authz.Matrix, error) {
	personas, err := c.viewers(ctx)
	if err != nil {
		return authz.Matrix{}, err
	}
	named := make([]authz.NamedViewer, len(personas))
	for i, p := range personas {
		named[i] = authz.NamedViewer{Name: p.Key, Viewer: p.viewer}
	}
	return c.client.AccessMatrix(named...)
}
