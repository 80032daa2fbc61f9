package txn

import (
	"bytes"
	"context"
	"slices"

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
	// fenced is how many of entries the nodes have been told of.
	fenced int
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
	before := t.uses
	if err := t.enlist(ctx, schemaKeys); err != nil {
		return err
	}
	added := t.uses[len(t.uses)-1:]
	settled, err := t.db.mirror.At(ctx, t.snapshot, added)
	if err != nil {
		return t.fail(err)
	}
	wrong := added.Meet(t.changedKeys(settled).all)
	// What is right for the snapshot but out of date could be read, and would abort the transaction at its first write.
	outdated := t.enlisted && added.Meet(t.changedKeys(t.db.mirror.Newest()).all)
	if !wrong && !outdated {
		return nil
	}
	after := t.uses
	t.setUses(slices.Clip(before))
	if err := t.restartInNewSchema(ctx); err != nil {
		return err
	}
	t.setUses(after)
	if wrong {
		return t.retry("the schema changed")
	}
	return nil
}

// restartInNewSchema returns ErrRestartStatement if the statement would get the newest schema by starting again.
func (t *Txn) restartInNewSchema(ctx context.Context) error {
	switch {
	case !t.Interactive, t.Isolation == RepeatableRead && t.statements > 1:
		return nil
	case t.SnapshotPerStatement():
		return ErrRestartStatement
	}
	if moved, err := t.advance(ctx); !moved {
		return t.fail(err)
	}
	return ErrRestartStatement
}

// Consult is Use for keys that only a read depends on. Under READ COMMITTED that ends with the statement.
func (t *Txn) Consult(ctx context.Context, schemaKeys []string) error {
	if t.Isolation != ReadCommitted || t.err != nil {
		return t.Use(ctx, schemaKeys)
	}
	uses := schema.Uses{schemaKeys}
	settled, err := t.db.mirror.At(ctx, t.snapshot, uses)
	if err == nil && uses.Meet(t.changedKeys(settled).all) {
		return ErrRestartStatement
	}
	return t.fail(err)
}

// Relied is Consult for keys that a statement has finished with, so that it
// neither waits nor fails. The commit checks them.
func (t *Txn) Relied(schemaKeys []string) {
	if t.err == nil && t.Isolation != ReadCommitted && len(schemaKeys) > 0 {
		t.setUses(t.uses.Add(schemaKeys))
	}
}

// A Disturbance says which READ COMMITTED transactions cannot outlast a change to a schema key.
type Disturbance uint8

// Writers are those who gave the key to UseForRows, and all are those who used it in any way that writes or locks.
const (
	DisturbsNobody Disturbance = iota
	DisturbsWriters
	DisturbsAll
)

// A SchemaRule judges a change to a schema key. Before or after is nil for a key that is new or gone.
type SchemaRule func(key string, before, after []byte) Disturbance

// rowsPrefix makes the key that stands for rows written under the definition in another.
const rowsPrefix = "rows/"

// UseForRows says that the transaction is about to write rows which these keys, already in use, define.
// Planned is the BaseSchema of the statement's start. A change since may have passed it as a reader.
func (t *Txn) UseForRows(ctx context.Context, planned *Schema, schemaKeys []string) error {
	if t.err != nil || t.Isolation != ReadCommitted {
		return t.err
	}
	rows := make([]string, len(schemaKeys))
	for i, key := range schemaKeys {
		rows[i] = rowsPrefix + key
	}
	if err := t.enlist(ctx, rows); err != nil {
		return err
	}
	return t.CheckPlanned(planned, schemaKeys, DisturbsWriters)
}

// BaseSchema returns the statement's schema without the transaction's own changes.
func (t *Txn) BaseSchema() *Schema { return t.base }

// CheckPlanned restarts a READ COMMITTED statement if some keys have changed since it began, at least so much.
func (t *Txn) CheckPlanned(planned *Schema, schemaKeys []string, least Disturbance) error {
	newest := t.db.mirror.Newest()
	if t.Isolation != ReadCommitted || newest == planned {
		return nil
	}
	for _, key := range schemaKeys {
		before, after := planned.Get(key), newest.Get(key)
		if !bytes.Equal(before, after) && t.db.disturbance(key, before, after) >= least {
			return ErrRestartStatement
		}
	}
	return nil
}

func (db *DB) disturbance(key string, before, after []byte) Disturbance {
	if rule := db.schemaRule.Load(); rule != nil {
		return (*rule)(key, before, after)
	}
	return DisturbsAll
}

// SetSchemaRule spares READ COMMITTED transactions the changes that a rule calls harmless. Without one, none is.
func (db *DB) SetSchemaRule(rule SchemaRule) { db.schemaRule.Store(&rule) }

// A schemaDiff lists in order the keys in which two versions differ, and the uses that READ COMMITTED loses by that.
type schemaDiff struct {
	from, to      *Schema
	all, material []string
}

func (db *DB) diffSchemas(from, to *Schema) schemaDiff {
	d := schemaDiff{from: from, to: to}
	for key, value := range to.Diff(from) {
		d.all = append(d.all, key)
		switch db.disturbance(key, from.Get(key), value) {
		case DisturbsAll:
			d.material = append(d.material, key)
		case DisturbsWriters:
			d.material = append(d.material, rowsPrefix+key)
		}
	}
	slices.Sort(d.material)
	return d
}

// changedKeys compares the transaction's base with another version. An old snapshot asks the same for each statement.
func (t *Txn) changedKeys(against *Schema) schemaDiff {
	if against == t.base || t.base == nil {
		return schemaDiff{}
	}
	if t.diff.from != t.base || t.diff.to != against {
		t.diff = t.db.diffSchemas(t.base, against)
	}
	return t.diff
}

// checkSchema fails if another version of the schema differs in what the transaction rests on.
func (t *Txn) checkSchema(against *Schema) error {
	if len(t.uses) == 0 {
		return nil
	}
	diff := t.changedKeys(against)
	changed := diff.all
	if t.Isolation == ReadCommitted && len(t.edits.entries) == 0 {
		changed = diff.material
	}
	switch {
	case !t.uses.Meet(changed):
		return nil
	case t.Isolation == ReadCommitted && t.Interactive:
		// If an earlier statement rests on it too, the restart finds that out.
		return ErrRestartStatement
	}
	return t.retry("the schema changed")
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
	t.setUses(t.uses)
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
