package txn

import (
	"bytes"
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// Get reads one key. A present value is never nil.
func (t *Txn) Get(ctx context.Context, family keys.Family, key []byte, how Access) ([]byte, error) {
	if err := t.checkCreation(family, how); err != nil {
		return nil, err
	}
	if own, err := t.writes.Get(family, key, t.asOf(how)); err != nil || own.Seq != 0 || t.creation(family) != nil {
		return own.Value, err
	}
	if t.takesNoLock(how) {
		return t.getSnapshot(ctx, family, key, how)
	}
	rows, _, err := t.readStored(ctx, &Read{Access: how, Family: family, Spans: []keys.Span{keys.Point(key)}})
	if len(rows) == 0 {
		return nil, err
	}
	return rows[0].Value, nil
}

// takesNoLock reports whether a read is a plain one of the snapshot.
func (t *Txn) takesNoLock(how Access) bool {
	return !t.lockingReads() && !how.Current && how.Lock == Default && !t.locksAhead()
}

func (t *Txn) getSnapshot(ctx context.Context, family keys.Family, key []byte, how Access) ([]byte, error) {
	t.pin()
	value, err := t.db.node.Get(ctx, family, key, t.snapshot)
	if err != nil {
		return nil, t.fail(err)
	}
	if t.Isolation == Serializable {
		t.remember(family, []keys.Span{keys.Point(key)}, how)
	}
	return value, nil
}

func (t *Txn) asOf(how Access) Seq {
	if how.AsOf == 0 {
		return t.Seq()
	}
	return how.AsOf
}

// readStored reads a page of committed rows, and returns the spans that are left.
func (t *Txn) readStored(ctx context.Context, read *Read) (storage.Rows, []keys.Span, error) {
	if read.Current || read.Lock != Default {
		if err := t.beginLock(ctx, read.Access); err != nil {
			return nil, nil, err
		}
	}
	// SKIP LOCKED cannot lock a span, so it reads a snapshot and leaves the rest to LockRow.
	if read.Current || t.lockingReads() && read.Wait != SkipLocked {
		return t.readLocked(ctx, read)
	}
	t.pin()
	if t.locksAhead() {
		if err := t.lockAhead(ctx, read); err != nil {
			return nil, nil, err
		}
	}
	rows, rest, err := t.db.node.Scan(ctx, t.snapshotScan(read, read.Spans))
	if err != nil {
		return nil, nil, t.fail(err)
	}
	if t.Isolation == Serializable && !t.locking {
		t.remember(read.Family, keys.Consumed(read.Spans, rest, read.Reverse), read.Access)
	}
	return rows, rest, nil
}

func (t *Txn) snapshotScan(read *Read, spans []keys.Span) storage.Scan {
	return storage.Scan{
		Family: read.Family, Spans: spans, Timestamp: t.snapshot, Reverse: read.Reverse, Limit: read.Limit,
	}
}

func (t *Txn) readLocked(ctx context.Context, read *Read) (storage.Rows, []keys.Span, error) {
	if rows, rest, ok := t.takePrefetched(ctx, read); ok {
		return rows, rest, nil
	}
	for backoff := (kv.Backoff{}); ; {
		id, inside, rest, err := t.db.node.Partition(ctx, read.Spans, read.Reverse)
		if err != nil {
			return nil, nil, err
		}
		claim := t.claim(read.Family, inside, t.expecting(read.Family, read.Access))
		request := &leader.LockRequest{Claims: []leader.Claim{claim}, Read: &leader.Read{Reverse: read.Reverse, Limit: read.Limit}}
		if read.Unmoved {
			moves := leader.Claim{Family: keys.MovedFamily, Spans: inside, Check: leader.Unchanged}
			request.Claims = append(request.Claims, moves)
			request.Since = t.snapshot
		}
		reply, err := t.lockAt(ctx, id, request, read.Wait)
		if err == nil && read.Unmoved && t.mayHaveMoved(inside, reply) {
			return nil, nil, t.RowChanged()
		}
		if err == nil {
			rest = kv.Remaining(storage.Scan{Spans: read.Spans, Reverse: read.Reverse}, &reply.Page, rest)
			if read.Limit > 0 {
				claim.Spans = keys.Consumed(read.Spans, rest, read.Reverse)
			} else if reply.Page.Last != nil {
				read.next = t.prefetch(ctx, *request, reply.Page.Last)
			}
			t.recent.add(claim)
			return reply.Page.Rows, rest, nil
		}
		if !rpc.Is(err, rpc.WrongGroup) {
			return nil, nil, err
		}
		if err := backoff.Wait(ctx); err != nil {
			return nil, nil, err
		}
	}
}

// mayHaveMoved judges the reply to an Unmoved read of some points. Nodes of
// version 1 leave no trace of a move but the missing row.
func (t *Txn) mayHaveMoved(points []keys.Span, reply *leader.LockReply) bool {
	return reply.Failed != leader.NoCheck || !t.db.upgraded() && len(reply.Page.Rows) < len(points)
}

// A Scanner returns the rows of a Read in batches. It merges the transaction's own writes into the committed rows.
type Scanner struct {
	txn         *Txn
	read        Read
	stored, own stream
}

// A stream is the rows in hand, and the spans that have yet to be read.
type stream struct {
	rows  []Row
	spans []keys.Span
}

func (s *stream) dry() bool { return len(s.rows) == 0 && len(s.spans) > 0 }

// Scan starts a read. The scanner holds nothing, so it needs no closing.
func (t *Txn) Scan(read Read) *Scanner {
	if slices.ContainsFunc(read.Spans, keys.Span.Empty) {
		read.Spans = slices.DeleteFunc(slices.Clone(read.Spans), keys.Span.Empty)
	}
	read.AsOf = t.asOf(read.Access)
	s := &Scanner{txn: t, read: read}
	if t.creation(read.Family) == nil {
		s.stored.spans = read.Spans
	}
	if t.writes.Touches(read.Family) {
		s.own.spans = read.Spans
	}
	return s
}

// Next returns the next rows in order, and none at the end.
func (s *Scanner) Next(ctx context.Context) ([]Row, error) {
	for {
		if err := s.fill(ctx); err != nil {
			return nil, err
		}
		if len(s.own.rows) == 0 {
			rows := s.stored.rows
			s.stored.rows = nil
			return rows, nil
		}
		if rows := s.merge(); len(rows) > 0 {
			return rows, nil
		}
	}
}

// fill leaves each stream with rows in hand, or at its end.
func (s *Scanner) fill(ctx context.Context) (err error) {
	t, read := s.txn, &s.read
	for err = t.checkCreation(read.Family, read.Access); err == nil && s.stored.dry(); {
		if err = context.Cause(ctx); err != nil {
			break
		}
		read.Spans = s.stored.spans
		if s.stored.rows, s.stored.spans, err = t.readStored(ctx, read); err != nil {
			s.stored.spans = read.Spans
		}
		read.widen()
	}
	for err == nil && s.own.dry() {
		s.own.rows, s.own.spans, err = t.writes.Scan(read.Family, s.own.spans, read.AsOf, read.Reverse)
	}
	return err
}

// merge goes on until a stream needs filling.
func (s *Scanner) merge() []Row {
	rows := make([]Row, 0, len(s.stored.rows)+len(s.own.rows))
	for len(s.own.rows) > 0 && !s.stored.dry() {
		order := 1
		if len(s.stored.rows) > 0 {
			if order = bytes.Compare(s.stored.rows[0].Key, s.own.rows[0].Key); s.read.Reverse {
				order = -order
			}
		}
		if order < 0 {
			rows = append(rows, s.stored.rows[0])
		} else if s.own.rows[0].Value != nil {
			rows = append(rows, s.own.rows[0])
		}
		if order <= 0 {
			s.stored.rows = s.stored.rows[1:]
		}
		if order >= 0 {
			s.own.rows = s.own.rows[1:]
		}
	}
	return rows
}
