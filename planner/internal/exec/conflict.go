package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// conflict is ON CONFLICT.
type conflict struct {
	*modify
	arbiters []*indexWriter
	update   *action // nil for DO NOTHING
	access   txn.Access
	decoder  *rowcodec.Decoder
	// pair has the existing row and then the proposed one.
	pair Row
}

func (c *compiler) conflict(n *plan.Conflict, x *modify) *conflict {
	k := &conflict{modify: x, access: txn.Access{Lock: txn.Shared, Columns: txn.KeyColumns, Current: true}}
	for _, ix := range x.writer.indexes {
		if slices.Contains(n.Arbiters, ix.Index) {
			k.arbiters = append(k.arbiters, ix)
		}
	}
	if n.Update != nil {
		k.update, k.pair = c.action(n.Update, slices.Concat(n.Existing, n.Excluded)), make(Row, 2*len(n.Existing))
		k.access.Lock, k.access.Columns = txn.Exclusive, n.Update.Changed
		k.decoder = rowcodec.NewDecoder(x.table, x.table.Key, x.table.Columns)
	}
	return k
}

// resolve looks for a row that the proposed one conflicts with, and if there is one deals with it.
func (k *conflict) resolve(row Row) (done outcome, found bool, err error) {
	key, err := k.find(row)
	if err != nil || key == nil || k.update == nil {
		return outcome{}, key != nil, err
	}
	if _, itself, err := k.wroteItself(key); err != nil {
		return outcome{}, true, err
	} else if itself {
		return outcome{}, true, sqlerr.New(sqlerr.CardinalityViolation, "ON CONFLICT DO UPDATE command cannot affect row a second time").
			WithHint("Ensure that no rows proposed for insertion within the same command have duplicate constrained values.")
	}
	value, err := k.m.Txn.Get(k.m.ctx(), k.table.Key.Family, key, k.access)
	if err == nil {
		err = k.decoder.Decode(key, value, k.pair)
	}
	if err != nil {
		return outcome{}, true, err
	}
	copy(k.pair[len(row):], row)
	if ok, err := holds(k.update.when, k.pair); !ok {
		return outcome{}, true, err
	}
	done, err = k.change(k.update, k.pair, key, k.pair[:len(row)], row)
	return done, true, err
}

// find returns the key of a row that conflicts with row, or nil.
func (k *conflict) find(row Row) ([]byte, error) {
	tx, ctx, rowKey := k.m.Txn, k.m.ctx(), k.writer.rowKey(row)
	for _, ix := range k.arbiters {
		if ix.Index.Index == k.table.Key {
			if value, err := tx.Get(ctx, ix.Family, rowKey, k.access); err != nil || value != nil {
				return rowKey, err
			}
			continue
		}
		if err := ix.make(&ix.after, row, rowKey); err != nil {
			return nil, err
		}
		if ix.after.key == nil || !ix.after.unique {
			continue
		}
		key := k.m.arena.copy(ix.after.key)
		if value, err := tx.Get(ctx, ix.Family, key, k.access); err != nil {
			return nil, err
		} else if value != nil {
			return rowcodec.AppendEntryRowKey(nil, k.table, key, value)
		}
	}
	return nil, nil
}
