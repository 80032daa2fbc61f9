package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn/internal/schema"
)

// Schema is an immutable version of the catalog.
type Schema = schema.Schema

// schemaEdits are a transaction's own changes to the schema.
type schemaEdits struct {
	entries []schema.Entry
	// view is the base schema with the first applied entries, or nil.
	view    *Schema
	applied int
	// ahead is the last answer of NewestSchema, with the versions that it was made from.
	ahead struct{ newest, own, merged *Schema }
}

func (e *schemaEdits) truncate(n int) {
	if e.entries = e.entries[:min(n, len(e.entries))]; e.applied > n {
		e.view, e.applied = nil, 0
	}
}

// Schema returns the statement's schema with the transaction's own changes so far.
// The pointer stays the same as long as the content does, across transactions too.
func (t *Txn) Schema() *Schema {
	e := &t.edits
	if e.view == nil {
		e.view = t.base
	}
	if e.applied < len(e.entries) {
		e.view, e.applied = schema.Edit(e.view, e.entries[e.applied:]), len(e.entries)
	}
	return e.view
}

// NewestSchema returns the last version that this node has heard of. A change has reached
// every node that can begin a strong read by the time that its commit is acknowledged.
func (db *DB) NewestSchema() *Schema { return db.mirror.Newest() }

// NewestSchema is DB.NewestSchema with the transaction's own changes.
func (t *Txn) NewestSchema() *Schema {
	newest, e := t.db.NewestSchema(), &t.edits
	switch {
	case len(e.entries) == 0:
		return newest
	case newest == t.base:
		return t.Schema()
	case e.ahead.newest != newest || e.ahead.own != t.Schema():
		e.ahead.newest, e.ahead.own, e.ahead.merged = newest, t.Schema(), schema.Edit(newest, e.entries)
	}
	return e.ahead.merged
}

// Use declares that the transaction depends on these schema keys. A key that ends in "*" stands for all with that prefix.
func (t *Txn) Use(ctx context.Context, schemaKeys []string) error {
	if t.err != nil {
		return t.err
	}
	t.uses = t.uses.Add(schemaKeys)
	settled, err := t.db.mirror.At(ctx, t.snapshot, t.uses[len(t.uses)-1:])
	if err != nil {
		return t.fail(err)
	}
	return t.checkSchema(settled)
}

func (t *Txn) checkSchema(against *Schema) error {
	if t.uses.Changed(t.base, against) {
		return t.retry("the schema changed")
	}
	return nil
}

// rebase moves the transaction to a newer schema.
func (t *Txn) rebase(current *Schema) error {
	if current == t.base {
		return nil
	}
	if err := t.checkSchema(current); err != nil {
		return err
	}
	t.base, t.edits.view, t.edits.applied = current, nil, 0
	return nil
}

// PutSchema sets a schema key. BeginWrites must have been called.
func (t *Txn) PutSchema(key string, value []byte) error { return t.editSchema(key, present(value)) }

// DeleteSchema removes a schema key.
func (t *Txn) DeleteSchema(key string) error { return t.editSchema(key, nil) }

func (t *Txn) editSchema(key string, value []byte) error {
	stored := keys.Meta(key)
	if _, err := t.buffer(keys.SchemaFamily, stored, value); err != nil {
		return err
	}
	t.pending = append(t.pending, pendingWrite{family: keys.SchemaFamily, key: stored, seq: t.Seq()})
	t.edits.entries = append(t.edits.entries, schema.Entry{Key: key, Value: value})
	t.uses = t.uses.Add([]string{key})
	return nil
}

// lockSchema waits for the transaction's turn to change the schema. From then on nothing else can.
func (t *Txn) lockSchema(ctx context.Context) error {
	turn := keys.Point(keys.Meta("schema"))
	if err := t.LockSpan(ctx, keys.CounterFamily, turn, Access{Lock: Exclusive}); err != nil {
		return err
	}
	now, err := t.db.node.Clock.Bounded(ctx)
	if err != nil {
		return err
	}
	newest, err := t.db.mirror.At(ctx, now.Latest, t.uses)
	if err != nil {
		return err
	}
	return t.checkSchema(newest)
}
