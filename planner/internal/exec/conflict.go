package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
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
	// overwrites is set if the outcome is the proposed row, whether or not one exists.
	overwrites bool
}

func (c *compiler) conflict(n *plan.Conflict, x *modify, need plan.ColSet) *conflict {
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
		k.overwrites = overwrites(x.node) && !need.Has(x.node.Xmax)
	}
	return k
}

// overwrites reports whether an upsert makes no use of the row that it replaces.
func overwrites(n *plan.Modify) bool {
	t, update := n.Target, n.Conflict.Update
	if len(t.Indexes) > 1 || len(t.Triggers)+len(t.Incoming)+len(t.Outgoing) > 0 || update.When != nil {
		return false
	}
	for i, c := range t.Table.Columns {
		inKey := slices.ContainsFunc(t.Table.Key.Keys, func(k *catalog.IndexKey) bool { return k.Column == c.ID && k.Type.KeyIsLossless() })
		switch value := update.Values[i]; {
		case value == nil && (inKey || c.Generated != nil):
		case value == nil || value.Op != plan.OpColumn || value.Col != n.Conflict.Excluded[i]:
			return false
		}
	}
	return true
}

// overwrite stores a row without reading, so that concurrent upserts of one key need not wait for each other.
func (k *conflict) overwrite(row Row) (outcome, error) {
	key := k.writer.rowKey(row)
	if err := k.checkFirstTime(key); err != nil {
		return outcome{}, err
	}
	return outcome{row: row, key: key}, k.m.Txn.PutBlind(k.m.ctx(), k.table.Key.Family, key, k.writer.rowValue(row))
}

func (k *conflict) checkFirstTime(key []byte) error {
	_, itself, err := k.wroteItself(key)
	if err == nil && itself {
		return sqlerr.New(sqlerr.CardinalityViolation, "ON CONFLICT DO UPDATE command cannot affect row a second time").
			WithHint("Ensure that no rows proposed for insertion within the same command have duplicate constrained values.")
	}
	return err
}

// resolve looks for a row that the proposed one conflicts with, and if there is one deals with it.
func (k *conflict) resolve(row Row) (done outcome, found bool, err error) {
	if k.overwrites && !k.m.reentrant && len(k.viewChecks) == 0 && k.m.Txn.Isolation == txn.Serializable {
		done, err = k.overwrite(row)
		return done, true, err
	}
	if k.update == nil {
		found, err = k.exists(row)
		return outcome{}, found, err
	}
	key, err := k.find(row, k.access)
	if err != nil || key == nil {
		return outcome{}, false, err
	}
	if err := k.checkVisible(key); err != nil {
		return outcome{}, true, err
	}
	if err := k.checkFirstTime(key); err != nil {
		return outcome{}, true, err
	}
	value, err := k.m.Txn.Get(k.m.ctx(), k.table.Key.Family, key, k.access)
	if err == nil {
		err = k.m.checkDecodable(k.table)
	}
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

// exists is the search of DO NOTHING.
func (k *conflict) exists(row Row) (bool, error) {
	tx := k.m.Txn
	if tx.Isolation == txn.Serializable {
		key, err := k.find(row, k.access)
		return key != nil, err
	}
	// Nothing rests on a row that is there, so it is not locked. Only a change to it that is under way is waited for.
	key, err := k.find(row, txn.Access{})
	if key != nil && err == nil {
		key, err = k.find(row, txn.Access{Lock: txn.Shared, Current: true, Probe: true})
	}
	if err != nil {
		return false, err
	} else if key != nil {
		return true, k.checkVisible(key)
	}
	// Two inserters that both shared the lock on a free key would deadlock over it.
	before := tx.Subtransaction()
	key, err = k.find(row, txn.Access{Lock: txn.Exclusive, Columns: ^txn.KeyColumns, Current: true})
	if key == nil || err != nil {
		return false, err
	}
	if err := k.checkVisible(key); err != nil {
		return true, err
	}
	return true, tx.Unlock(before)
}

// checkVisible refuses, under REPEATABLE READ, to act on a conflicting row that is not as the snapshot has it.
func (k *conflict) checkVisible(key []byte) (err error) {
	if tx := k.m.Txn; tx.Isolation == txn.RepeatableRead {
		_, err = tx.LockRow(k.m.ctx(), k.table.Key.Family, key, txn.Access{Lock: txn.Shared, Probe: true})
	}
	return err
}

// find returns the key of a row that conflicts with row, or nil.
func (k *conflict) find(row Row, access txn.Access) ([]byte, error) {
	tx, ctx, rowKey := k.m.Txn, k.m.ctx(), k.writer.rowKey(row)
	for _, ix := range k.arbiters {
		if ix.Index.Index == k.table.Key {
			if value, err := tx.Get(ctx, ix.Family, rowKey, access); err != nil || value != nil {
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
		if value, err := tx.Get(ctx, ix.Family, key, access); err != nil {
			return nil, err
		} else if value != nil {
			return rowcodec.AppendEntryRowKey(nil, k.table, key, value)
		}
	}
	return nil, nil
}
