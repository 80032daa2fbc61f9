package group

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"

	"github.com/golang/snappy"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

var errNewerCommand = errors.New("the log holds a command from a newer version of Meridian")

// A transition applies one entry. It depends on nothing but the entry, the State
// and the group's data, so every replica makes the same one.
type transition struct {
	State
	engine *storage.Engine
	group  uint32
	batch  *storage.Batch
}

// erases reports whether a command may take away data that an open read relies on.
func (s *State) erases(cmd *Command) bool {
	switch {
	case cmd.Commit != nil:
		return cmd.Commit.Effects.Handover != nil
	case cmd.Decide != nil:
		p := s.Prepared[cmd.Decide.Txn]
		return p != nil && p.Effects.Handover != nil
	}
	return cmd.Collect != nil || cmd.Forget != nil
}

func (t *transition) run(cmd *Command, ts truetime.Timestamp) error {
	t.Closed = max(t.Closed, ts)
	switch {
	case cmd.Lease != nil && cmd.Lease.Release:
		t.LeaseEnd, t.Promised = cmd.Lease.End, max(t.Promised, cmd.Lease.Promised)
	case cmd.Lease != nil:
		t.LeaseEnd = max(t.LeaseEnd, cmd.Lease.End)
	case cmd.Commit != nil:
		return t.commit(cmd.Commit, ts)
	case cmd.Prepare != nil:
		prepared := *cmd.Prepare
		prepared.Timestamp = ts
		t.setPrepared(&prepared)
	case cmd.Decide != nil:
		return t.decide(cmd.Decide)
	case cmd.Stage != nil:
		t.batch.SetRecord(cmd.Stage.record(), cmd.Stage.Packed)
		t.Staged = with(t.Staged, cmd.Stage.Txn, max(t.Staged[cmd.Stage.Txn], cmd.Stage.Piece+1))
	case cmd.Unstage != nil:
		return t.unstage(cmd.Unstage)
	case cmd.Forget != nil:
		t.forget(cmd.Forget)
	case cmd.Import != nil:
		return t.importVersions(cmd.Import)
	case cmd.Collect != nil:
		t.collect(cmd.Collect)
	default:
		return errNewerCommand
	}
	return nil
}

func (t *transition) commit(c *Commit, ts truetime.Timestamp) error {
	t.batch.SetRecord(appendTxn(outcomesAt(c.Deadline), c.Txn), binary.BigEndian.AppendUint64(nil, uint64(ts)))
	if len(c.Participants) > 0 {
		decision := &Decision{c.Txn, c.Subject, ts, c.Participants}
		t.batch.SetRecord(txnRecord(decisionRecord, c.Txn), codec.Encode(decision))
		t.Decisions = with(t.Decisions, c.Txn, decision)
	}
	return t.takeEffect(c.Effects, ts)
}

func (t *transition) takeEffect(e Effects, ts truetime.Timestamp) error {
	for m := range e.Writes.All() {
		t.batch.Write(m, ts)
		t.Bytes += m.Size()
	}
	if e.Handover == nil {
		return nil
	}
	h, d := e.Handover, t.editDescriptor()
	d.Handovers++
	defer t.saveDescriptor()
	if !h.Take {
		d.Spans = keys.Subtract(d.Spans, h.Spans...)
		if t.Bytes = max(t.Bytes-h.Bytes, 0); len(d.Spans) == 0 {
			t.Bytes = 0
		}
		return t.eraseSpans(h.Spans)
	}
	d.Spans = keys.Merge(slices.Concat(d.Spans, h.Spans))
	t.Bytes += h.Bytes
	for database, horizon := range h.Horizons {
		d.Horizons = with(d.Horizons, database, max(horizon, d.Horizons[database]))
	}
	return nil
}

func (t *transition) eraseSpans(spans []keys.Span) error {
	view, err := t.engine.View(t.group)
	if err != nil {
		return err
	}
	for _, family := range view.Families() {
		for _, span := range view.Occupied(family, spans) {
			t.eraseVersions(view, family, span)
		}
	}
	return view.Close()
}

// eraseVersions goes one by one through a small span, since many range deletions slow every read.
func (t *transition) eraseVersions(view *storage.View, family keys.Family, span keys.Span) {
	left := 32
	for m := range view.Versions(family, span, truetime.Forever) {
		if left--; left == 0 {
			t.batch.EraseSpan(family, span)
			return
		}
		t.batch.Erase(m)
	}
}

func (t *transition) setPrepared(p *Prepared) {
	t.batch.SetRecord(txnRecord(preparedRecord, p.Txn), codec.Encode(p))
	t.Prepared = with(t.Prepared, p.Txn, p)
}

// end removes every trace of a transaction but its writes.
func (t *transition) end(id TxnID) {
	if t.Staged[id] > 0 {
		t.batch.DeleteRecords(keys.Prefix(txnRecord(stagedRecord, id)))
		t.Staged = without(t.Staged, id)
	}
	t.batch.DeleteRecord(txnRecord(preparedRecord, id))
	t.Prepared = without(t.Prepared, id)
}

// decide does nothing for a transaction that has been decided, so it may be repeated.
func (t *transition) decide(d *Decide) error {
	p := t.Prepared[d.Txn]
	switch {
	case p != nil && p.Committed != 0:
	case d.Timestamp == 0:
		t.end(d.Txn)
	case p != nil && t.Staged[d.Txn] > 0:
		committed := *p
		committed.Committed, committed.Effects = d.Timestamp, Effects{}
		t.setPrepared(&committed)
		return t.takeEffect(p.Effects, d.Timestamp)
	case p != nil:
		t.end(d.Txn)
		return t.takeEffect(p.Effects, d.Timestamp)
	}
	return nil
}

// unstage does nothing for a piece that is gone, so a new leader may start again from the first.
func (t *transition) unstage(s *Stage) error {
	p := t.Prepared[s.Txn]
	if p == nil || p.Committed == 0 {
		return nil
	}
	view, err := t.engine.View(t.group)
	if err != nil {
		return err
	}
	var piece []byte
	if packed := view.Record(s.record()); packed != nil {
		piece, err = snappy.Decode(nil, packed)
	}
	if err := errors.Join(view.Close(), err); err != nil {
		return err
	}
	t.batch.DeleteRecord(s.record())
	if s.Piece+1 == t.Staged[s.Txn] {
		t.Staged = without(t.Staged, s.Txn)
		t.end(s.Txn)
	}
	return t.takeEffect(Effects{Writes: piece}, p.Committed)
}

func (t *transition) forget(f *Forget) {
	t.Decisions = maps.Clone(t.Decisions)
	for _, id := range f.Decisions {
		t.batch.DeleteRecord(txnRecord(decisionRecord, id))
		delete(t.Decisions, id)
	}
	if f.Before > t.Forgotten {
		t.batch.DeleteRecords(keys.Span{Start: outcomesAt(t.Forgotten), End: outcomesAt(f.Before)})
		t.Forgotten = f.Before
	}
}

func (t *transition) importVersions(in *Import) error {
	for m := range in.Versions.All() {
		t.batch.Write(m, m.Timestamp)
	}
	if in.Clear == nil {
		return nil
	}
	return t.eraseSpans(keys.Subtract(in.Clear, t.Spans...))
}

func (t *transition) collect(c *Collect) {
	if c.Handovers != t.Handovers {
		return
	}
	if c.Horizon > t.Horizons[c.Database] {
		d := t.editDescriptor()
		d.Horizons = with(d.Horizons, c.Database, c.Horizon)
		t.saveDescriptor()
	}
	for m := range c.Versions.All() {
		t.batch.Erase(m)
	}
	if c.Dropped != 0 {
		t.batch.EraseSpan(c.Dropped, keys.Database(c.Database))
	}
	t.Bytes = max(t.Bytes-c.Bytes, 0)
}

// editDescriptor gives the State a Descriptor of its own. Its slices and map are still shared.
func (t *transition) editDescriptor() *Descriptor {
	t.Descriptor = new(*t.Descriptor)
	return t.Descriptor
}

func (t *transition) saveDescriptor() {
	t.batch.SetRecord([]byte{descriptorRecord}, codec.Encode(t.Descriptor))
}

// finish writes the transition to the data store.
func (t *transition) finish() error {
	t.batch.SetRecord([]byte{progressRecord}, codec.Encode(&t.Progress))
	return t.batch.Commit()
}

func with[K comparable, V any](m map[K]V, key K, value V) map[K]V {
	changed := make(map[K]V, len(m)+1)
	maps.Copy(changed, m)
	changed[key] = value
	return changed
}

func without[K comparable, V any](m map[K]V, key K) map[K]V {
	changed := maps.Clone(m)
	delete(changed, key)
	return changed
}
