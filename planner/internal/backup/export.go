package backup

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/sequence"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// Objects returns some databases with all that is lasting in them, and everything that belongs to no database.
func Objects(c *catalog.Catalog, databases []*catalog.Database) (objects []catalog.Object) {
	for object := range catalog.All[catalog.Object](c, 0) {
		if d, ok := object.(*catalog.Database); !ok || slices.Contains(databases, d) {
			objects = append(objects, object)
		}
	}
	temporary := func(oid catalog.OID) bool {
		schema := catalog.Get[*catalog.Schema](c, oid)
		return schema != nil && schema.TempNode != 0
	}
	for _, d := range databases {
		for object := range catalog.All[catalog.Object](c, d.OID) {
			if h := object.Head(); !temporary(h.OID) && !temporary(h.Parent) {
				objects = append(objects, object)
			}
		}
	}
	return objects
}

// Record returns the stored form of an object. That of a sequence starts where the sequence stands in the snapshot.
func Record(ctx context.Context, tx *txn.Txn, c *catalog.Catalog, object catalog.Object) ([]byte, error) {
	if t, ok := object.(*catalog.Table); ok && t.Sequence != nil {
		position, err := sequence.Stored(ctx, tx, t)
		if err != nil {
			return nil, err
		}
		t = catalog.Clone(c, t)
		t.Sequence.First, t.Sequence.FirstUsed, object = position.Last, position.Called, t
	}
	return catalog.Encode(object)
}

// Rows returns a function that yields a table's rows in order of key, and then one with a nil key.
// Unless since is zero it yields only those written after that, with a nil value if they were deleted.
func Rows(tx *txn.Txn, t *catalog.Table, since truetime.Timestamp) func(context.Context) (txn.Row, error) {
	span := rowcodec.Span(t, t.Key)
	next := tx.Scan(txn.Read{Family: t.Key.Family, Spans: []keys.Span{span}}).Next
	if since != 0 {
		history := txn.History{Family: t.Key.Family, Span: span, Since: since, Until: tx.ReadTimestamp(), Net: true}
		next = func(ctx context.Context) (rows []txn.Row, err error) {
			changes, err := tx.NextChanges(ctx, &history)
			for _, c := range changes {
				rows = append(rows, txn.Row{Key: c.Key, Value: c.New})
			}
			return rows, err
		}
	}
	var page []txn.Row
	return func(ctx context.Context) (row txn.Row, err error) {
		if len(page) == 0 {
			if page, err = next(ctx); len(page) == 0 || err != nil {
				return row, err
			}
		}
		row, page = page[0], page[1:]
		return txn.Row{Key: row.Key[keys.HierarchyLen:], Value: row.Value}, nil
	}
}
