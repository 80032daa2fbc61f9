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
	if !s.stored.dry() || len(s.own.rows)+len(s.own.spans) > 0 || !t.readsSnapshot(read) {
		rows, err := s.Next(ctx)
		for _, row := range rows {
			visit(row.Key, row.Value)
		}
		return len(rows) > 0, err
	}
	t.pin()
	spans := s.stored.spans
	rest, err := t.db.node.Visit(ctx, storage.Scan{Family: read.Family, Spans: spans, Timestamp: s.snapshot, Reverse: read.Reverse, Limit: read.Limit}, visit)
	if err != nil {
		return false, t.fail(err)
	}
	if s.stored.spans = rest; t.Isolation == Serializable {
		t.remember(read.Family, keys.Consumed(spans, rest, read.Reverse), read.Access)
	}
	read.widen()
	return len(rest) > 0, nil
}

// widen gives ever larger pages to a caller that wants more than it expected.
func (r *Read) widen() {
	if r.Limit *= 4; r.Limit > 1<<16 {
		r.Limit = 0
	}
}
