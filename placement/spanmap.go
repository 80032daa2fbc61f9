package placement

import (
	"bytes"
	"context"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn"
)

// readRanges returns the entries of the span map that overlap or touch a span.
func readRanges(ctx context.Context, t *txn.Txn, span keys.Span, how txn.Access) ([]kv.Range, error) {
	entries := kv.SpanMapAfter(span.Start)
	entries.Start = keys.Meta(string(span.Start))
	last := keys.Meta(string(span.End))
	var all []txn.Row
	for scanner := t.Scan(txn.Read{Access: how, Family: keys.SpanMapFamily, Spans: []keys.Span{entries}, Limit: 3}); ; {
		rows, err := scanner.Next(ctx)
		if err != nil {
			return nil, err
		}
		if all = append(all, rows...); len(rows) == 0 || bytes.Compare(rows[len(rows)-1].Key, last) > 0 {
			return kv.DecodeRanges(all)
		}
	}
}

// assign gives some ascending spans to a group in the span map. Neighbours in one group become one entry.
func assign(ctx context.Context, t *txn.Txn, spans []keys.Span, to uint32) error {
	old, err := readRanges(ctx, t, keys.Hull(spans), txn.Access{Lock: txn.Exclusive})
	if err != nil {
		return err
	}
	owned, stale := map[uint32][]keys.Span{to: nil}, map[string]kv.Range{}
	for _, r := range old {
		owned[r.Group], stale[string(r.Span.End)] = append(owned[r.Group], r.Span), r
	}
	for id, its := range owned {
		if its = keys.Subtract(its, spans...); id == to {
			its = append(its, spans...)
		}
		for _, span := range keys.Merge(its) {
			r, before := kv.Range{Span: span, Group: id}, stale[string(span.End)]
			if delete(stale, string(span.End)); before.Group == id && before.Span.Equal(span) {
				continue
			}
			if err := t.Put(ctx, keys.SpanMapFamily, r.Key(), codec.Encode(&r), 0); err != nil {
				return err
			}
		}
	}
	for _, r := range stale {
		if err := t.Delete(ctx, keys.SpanMapFamily, r.Key()); err != nil {
			return err
		}
	}
	return nil
}
