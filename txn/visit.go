package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// Visit shows the next rows, which may be none, to a function that keeps no part of them, and reports
// whether there may be more. It spares a snapshot's rows the copy that Next makes. Use one or the other.
func (s *Scanner) Visit(ctx context.Context, visit storage.Visitor) (more bool, err error) {
	t, read := s.txn, &s.read
	if !s.inSnapshot() {
		rows, err := s.Next(ctx)
		for _, row := range rows {
			visit(row.Key, row.Value)
		}
		return len(rows) > 0, err
	}
	t.pin()
	rest, err := t.db.node.Visit(ctx, t.snapshotScan(read, s.stored.spans), visit)
	if err != nil {
		return false, t.fail(err)
	}
	s.advance(rest)
	read.widen()
	return len(rest) > 0, nil
}

// inSnapshot reports whether there are more spans to read, with no rows in hand, and only the snapshot has rows in them.
func (s *Scanner) inSnapshot() bool {
	return s.stored.dry() && len(s.own.rows)+len(s.own.spans) == 0 && s.txn.readsSnapshot(&s.read)
}

// advance takes all but rest as having been read from the snapshot.
func (s *Scanner) advance(rest []keys.Span) {
	if s.txn.Isolation == Serializable {
		s.txn.remember(s.read.Family, keys.Consumed(s.stored.spans, rest, s.read.Reverse), s.read.Access)
	}
	s.stored.spans = rest
}

// Ahead returns the span that a forward scan will read next, if that can as well be read from a snapshot by other means.
func (s *Scanner) Ahead() (span keys.Span, snapshot Snapshot, ok bool) {
	if !s.inSnapshot() {
		return span, snapshot, false
	}
	s.txn.pin()
	return s.stored.spans[0], s.txn.Snapshot(), true
}

// Skip takes the keys before one in the span that Ahead returned as having been read.
func (s *Scanner) Skip(end []byte) {
	_, rest := keys.Cut(s.stored.spans, end)
	s.advance(rest)
}

// widen gives ever larger pages to a caller that wants more than it expected.
func (r *Read) widen() {
	if r.Limit *= 4; r.Limit > 1<<16 {
		r.Limit = 0
	}
}
