package changes

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// A Reader returns the changes of a stream that are after one timestamp and up to another.
type Reader struct {
	tx     *txn.Txn
	stream catalog.OID
	// admit may refuse a table before any of its changes are read.
	admit func(*catalog.Table) error
	// starts has the first timestamp of each part that is left, and then the one after the end.
	starts []truetime.Timestamp

	// catalog and tables are those of the present part.
	catalog   *catalog.Catalog
	tables    []*catalog.Table
	decoders  []*rowcodec.Decoder
	truncated []Record
	sorter    sorter
}

// NewReader starts to read a stream of the catalog c. Until must not be in the future.
func NewReader(ctx context.Context, tx *txn.Txn, c *catalog.Catalog, stream *catalog.ChangeStream, since, until truetime.Timestamp, admit func(*catalog.Table) error) (*Reader, error) {
	r := &Reader{tx: tx, stream: stream.OID, admit: admit, catalog: c}
	if since >= until {
		return r, nil
	}
	r.starts = []truetime.Timestamp{since + 1, until + 1}
	for history := (txn.History{Family: keys.SchemaFamily, Span: catalog.Records(), Since: since, Until: until}); !history.Span.Empty(); {
		edits, err := tx.NextChanges(ctx, &history)
		if err != nil {
			return nil, err
		}
		for _, edit := range edits {
			if concerns(c, stream.Database, edit.Old) || concerns(c, stream.Database, edit.New) {
				r.starts = append(r.starts, edit.Timestamp)
			}
		}
	}
	slices.Sort(r.starts)
	r.starts = slices.Compact(r.starts)
	return r, r.moveTo(ctx, since)
}

// concerns reports whether a catalog record may bear on how the changes of a database are read.
func concerns(c *catalog.Catalog, database catalog.OID, record []byte) bool {
	if record == nil {
		return false
	}
	object, err := catalog.Decode(record)
	switch o := object.(type) {
	case *catalog.ChangeStream, *catalog.Schema:
		return o.Head().Parent == database
	case *catalog.Table, *catalog.Type:
		t, _ := o.(*catalog.Table)
		schema := c.Object(o.Head().Parent)
		return (t == nil || !t.Temporary) && (schema == nil || schema.Head().Parent == database)
	}
	return err != nil
}

// LastDefinition returns a table as it was when it was dropped, or nil if that was not within an interval.
func LastDefinition(ctx context.Context, tx *txn.Txn, table catalog.OID, since, until truetime.Timestamp) (catalog.Object, error) {
	key := keys.Meta(catalog.ObjectKey(table))
	edits, err := tx.NextChanges(ctx, &txn.History{Family: keys.SchemaFamily, Span: keys.Span{Start: key, End: keys.Next(key)}, Since: since, Until: until})
	if len(edits) == 0 || edits[0].New != nil || err != nil {
		return nil, err
	}
	return catalog.Decode(edits[0].Old)
}

// moveTo takes up the catalog of a moment.
func (r *Reader) moveTo(ctx context.Context, ts truetime.Timestamp) error {
	schema, err := r.tx.SchemaAt(ctx, ts)
	if err != nil {
		return err
	}
	if r.catalog, err = r.catalog.Update(schema); err != nil {
		return err
	}
	r.tables, r.decoders = nil, nil
	stream := catalog.Get[*catalog.ChangeStream](r.catalog, r.stream)
	if stream == nil {
		return nil
	}
	for t := range catalog.All[*catalog.Table](r.catalog, stream.Database) {
		if !stream.Watches(t) {
			continue
		}
		if err := r.admit(t); err != nil {
			return err
		}
		r.tables, r.decoders = append(r.tables, t), append(r.decoders, rowcodec.NewDecoder(t, t.Key, t.Visible()))
	}
	return nil
}

// nextPart starts the next run of timestamps within which the catalog stands still.
func (r *Reader) nextPart(ctx context.Context) error {
	start, before := r.starts[0], r.tables
	if r.starts = r.starts[1:]; len(r.starts) == 0 {
		return nil
	}
	if err := r.moveTo(ctx, start); err != nil {
		return err
	}
	// TRUNCATE, DROP and a rewrite all leave a family behind. The rows of the new one are inserts.
	for _, old := range before {
		if now := r.catalog.Table(old.OID); now == nil || now.Key.Family != old.Key.Family {
			r.truncated = append(r.truncated, Record{Timestamp: start, Table: old})
		}
	}
	r.sorter = sorter{source: r.tx, budget: windowBytes, done: start - 1, until: r.starts[0] - 1}
	for _, t := range r.tables {
		r.sorter.tables = append(r.sorter.tables, txn.History{Family: t.Key.Family, Span: rowcodec.Span(t, t.Key)})
	}
	return nil
}

// Next returns the next record in commit order, or nil at the end.
func (r *Reader) Next(ctx context.Context) (*Record, error) {
	for len(r.starts) > 0 {
		if len(r.truncated) > 0 {
			record := &r.truncated[0]
			r.truncated = r.truncated[1:]
			return record, nil
		}
		c, err := r.sorter.next(ctx)
		if c != nil {
			return r.decode(c)
		}
		if err == nil {
			err = r.nextPart(ctx)
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, nil
}

func (r *Reader) decode(c *change) (_ *Record, err error) {
	record := &Record{Timestamp: c.Timestamp, Table: r.tables[c.table]}
	row := func(value []byte) (row []types.Value) {
		if value != nil && err == nil {
			row = make([]types.Value, len(record.Table.Visible()))
			err = r.decoders[c.table].Decode(c.Key, value, row)
		}
		return row
	}
	record.Old, record.New = row(c.Old), row(c.New)
	return record, err
}
