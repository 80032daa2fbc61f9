package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// maxRemembered bounds the spans remembered for one family. Beyond it they give way to their hull.
const maxRemembered = 8192

// A readSet is what a serializable transaction read before its first write.
type readSet struct {
	claims []leader.Claim
	// incomplete says that some reads were not remembered.
	incomplete bool
	// fixed says that something rests on the snapshot's very timestamp.
	fixed bool
}

// merged returns the claims, with the spans of each in order.
func (r *readSet) merged() []leader.Claim {
	for i := range r.claims {
		r.claims[i].Spans = keys.Merge(r.claims[i].Spans)
	}
	return r.claims
}

func (t *Txn) remember(family keys.Family, spans []keys.Span, how Access) {
	if t.OneStatement || t.Staleness.Mode != Strong {
		t.reads.incomplete = true
		return
	}
	i := 0
	for i < len(t.reads.claims) && t.reads.claims[i].Family != family {
		i++
	}
	if i == len(t.reads.claims) {
		t.reads.claims = append(t.reads.claims, leader.Claim{Family: family, Columns: how.columns(), Check: leader.Unchanged})
	}
	c := &t.reads.claims[i]
	c.Columns = uint64(Columns(c.Columns).union(Columns(how.columns())))
	if c.Spans = append(c.Spans, spans...); len(c.Spans) > maxRemembered {
		if c.Spans = keys.Merge(c.Spans); len(c.Spans) > maxRemembered/2 {
			c.Spans = []keys.Span{keys.Hull(c.Spans)}
		}
	}
}

// lockReads locks what was read from the snapshot, and checks that it is still so.
// The transaction is then just where it would be had it locked all along.
func (t *Txn) lockReads(ctx context.Context) error {
	changed := t.reads.incomplete
	if !changed {
		failed, err := t.acquire(ctx, t.reads.merged(), Block)
		if err != nil {
			return err
		}
		changed = failed != nil
		if changed {
			t.noteContended(failed.Family)
		}
	}
	if changed {
		t.locking = true
		return t.retry("rows that it read changed before its first write")
	}
	t.reads = readSet{}
	return nil
}
