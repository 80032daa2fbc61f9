package ddl

import (
	"cmp"
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// backfill is the rest of CREATE INDEX CONCURRENTLY. Once the empty index has
// committed, no transaction can commit without maintaining it. The older rows are then
// added in short transactions, and a last one lets queries use it.
type backfill struct {
	Session
	table, index catalog.OID
	// from is the key of the next row to add to family.
	from   []byte
	family keys.Family
}

// run leaves an invalid index behind if it fails, as PostgreSQL does.
func (b *backfill) run() error {
	b.Context().Txn.Yielding = true
	if err := b.NextTransaction(true, false); err != nil {
		return err
	}
	for {
		var next []byte
		err := within(b.Session, func(c *command) (err error) {
			next, err = b.step(c)
			return err
		})
		if err == nil {
			err = b.NextTransaction(true, false)
		}
		_, aborted := errors.AsType[*txn.RetryError](err)
		yielded := errors.Is(err, txn.ErrLockTimeout) && b.Settings().LockTimeout == 0
		if aborted || yielded || errors.Is(err, txn.ErrRestartStatement) {
			next, err = append([]byte{}, b.from...), b.NextTransaction(false, false)
		}
		if yielded && err == nil {
			err = kv.Sleep(b.Env().Context, 4*txn.YieldAfter)
		}
		if b.from = next; err != nil || next == nil {
			return err
		}
	}
}

func (b *backfill) step(c *command) (next []byte, err error) {
	// Writers queue behind its lock, so it leaves the queue for a while if a long transaction is in the way.
	c.tx.Yielding, c.tx.LockTimeout = true, cmp.Or(c.tx.LockTimeout, txn.YieldAfter)
	if err := c.BeginWrites("CREATE INDEX"); err != nil {
		return nil, err
	}
	t, at := c.table(b.table), -1
	if t != nil {
		at = slices.IndexFunc(t.Indexes, func(ix *catalog.Index) bool { return ix.OID == b.index })
	}
	if at < 0 {
		return nil, sqlerr.New(sqlerr.UndefinedObject, "the index was dropped while it was being built")
	}
	if err := c.tx.Use(c.ctx, catalog.Extent(t.OID)); err != nil {
		return nil, err
	}
	if family := t.Indexes[at].Family; family != b.family {
		// Another statement has emptied the index in order to build it again.
		b.family = family
		b.from = nil
	}
	err = c.AsOwner(t.Owner, func() (err error) {
		next, err = query.Backfill(c.Context(), c.options(), t, t.Indexes[at], b.from)
		return err
	})
	if next != nil || err != nil {
		return next, err
	}
	return nil, edit(c, t, func(t *catalog.Table) error {
		t.Indexes[at].Building = false
		return nil
	})
}
