package placement

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// changeMasters moves the universe to a new set of time masters, or finishes a change
// that was begun. The record orders the changes, and the clocks spread them.
func (a *Admin) changeMasters(ctx context.Context, next []uint32) error {
	key := keys.Meta("masters")
	// step replaces the record if it is still from, and returns what it then is.
	step := func(from, to truetime.Config) (stored truetime.Config, err error) {
		err = a.db.Run(ctx, func(t *txn.Txn) error {
			stored = kv.Founding("", kv.NewestVersion).Masters
			value, err := t.Get(ctx, keys.UniverseFamily, key, txn.Access{Lock: txn.Exclusive})
			if value != nil {
				var record *truetime.Config
				record, err = codec.Decode[truetime.Config](value)
				stored = *record
			}
			if err != nil || stored.Version != from.Version {
				return err
			}
			stored = to
			return t.Put(ctx, keys.UniverseFamily, key, codec.Encode(&to), 0)
		})
		if err == nil {
			a.node.Clock.Adopt(stored)
		}
		return stored, err
	}

	config := a.node.Clock.Config()
	if len(config.Next) == 0 {
		if len(next) < len(config.Masters) || slices.Equal(next, config.Masters) {
			return nil
		}
		var err error
		config, err = step(config, truetime.Config{Version: config.Version + 1, Masters: config.Masters, Next: next})
		if err != nil || len(config.Next) == 0 {
			return err
		}
	}
	if err := a.node.Clock.Settle(ctx, config); err != nil {
		return err
	}
	_, err := step(config, truetime.Config{Version: config.Version + 1, Masters: config.Next})
	return err
}
