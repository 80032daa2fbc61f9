package ddl

import (
	"bytes"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// reindex builds indexes again from the rows, in new families.
func (c *command) reindex(n *pg.ReindexStmt) error {
	if n.Relation == nil {
		return sqlerr.Unsupported("REINDEX of a schema or a database")
	}
	t, only, err := c.findRelation(n.Relation)
	switch {
	case err != nil:
		return err
	case n.Kind == pg.ReindexObjectType_REINDEX_OBJECT_INDEX && only == nil:
		return errNotA(t.Name, "index")
	case n.Kind == pg.ReindexObjectType_REINDEX_OBJECT_TABLE && (only != nil || t.Key == nil):
		return errNotA(n.Relation.Relname, "table or materialized view")
	}
	return c.alter(t, func(a *alteration) (err error) {
		// The primary key is the table itself, which is worth copying only if it is out of order.
		if only == nil || only.OID == t.Key.OID {
			a.rewrite, err = c.hasMisplacedRow(t)
			if err != nil {
				return err
			}
		}
		return a.edit(func(t *catalog.Table) error {
			for _, ix := range t.Indexes {
				if only != nil && only.OID != ix.OID {
					continue
				}
				ix.Building = false
				if err := a.rebuild(ix); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// rebuild gives an index an empty family, which is filled when the alteration finishes.
func (a *alteration) rebuild(ix *catalog.Index) error {
	a.unbuilt = append(a.unbuilt, ix.OID)
	return a.giveFamily(ix)
}

// hasMisplacedRow reports whether some row is not stored under the key that its values give.
func (c *command) hasMisplacedRow(t *catalog.Table) (bool, error) {
	decoder, encoder := rowcodec.NewDecoder(t, t.Key, t.Columns), rowcodec.NewEncoder(t, t.Key)
	scanner := c.tx.Scan(txn.Read{Family: t.Key.Family, Spans: []keys.Span{rowcodec.Span(t, t.Key)}})
	row := make(exec.Row, len(t.Columns))
	var key []byte
	for {
		rows, err := scanner.Next(c.ctx)
		if len(rows) == 0 {
			return false, err
		}
		for _, stored := range rows {
			if err := decoder.Decode(stored.Key, stored.Value, row); err != nil {
				return false, err
			}
			key = encoder.AppendRowKey(key[:0], row)
			if !bytes.Equal(key, stored.Key) {
				return true, nil
			}
		}
	}
}
