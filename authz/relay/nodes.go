package relay

import (
	"context"
	"slices"

	"github.com/fieldward/fieldward/authz/internal/engine"
	"github.com/fieldward/fieldward/authz/internal/operation"
)

// Nodes returns the row with each id, from whichever of the models has it, or nil.
func Nodes[N, ID any](ctx context.Context, client engine.Client, ids []ID, models ...*engine.Model) ([]N, error) {
	keys := make([]engine.Key, len(ids))
	for i, id := range ids {
		keys[i] = engine.KeyOf(id)
	}
	found := map[engine.Key]engine.Row{}
	for _, model := range models {
		wanted := slices.DeleteFunc(slices.Clone(keys), func(key engine.Key) bool {
			_, err := model.KeyFor(key)
			return err != nil || found[key] != nil || !model.MayHave(key)
		})
		if len(wanted) == 0 {
			continue
		}
		rows, err := model.Load(ctx, client, wanted...)
		if err == nil {
			err = operation.From(ctx).Load(len(rows))
		}
		if err != nil {
			return nil, err
		}
		engine.Gather(rows)
		for _, row := range rows {
			found[model.KeyOf(row)] = row
		}
	}
	nodes := make([]N, len(ids))
	for i, key := range keys {
		nodes[i], _ = found[key].(N)
	}
	return nodes, nil
}
