package kv

import (
	"bytes"
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// Where directories are placed one by one, a scan meets thousands of Ranges that alternate
// between a few groups. It then asks each group once for many of them, and merges the rows.
const (
	maxStripes      = 16
	maxStripeRanges = 4096
)

// A Stripe is one group's share of a run of Ranges.
type Stripe struct {
	Group uint32
	Spans []keys.Span
}

// Stripes divides the next part of a scan among groups, and returns the spans beyond it.
// It returns none unless the groups alternate.
func (n *Node) Stripes(ctx context.Context, scan storage.Scan) (stripes []Stripe, beyond []keys.Span, err error) {
	ranges, most := 0, maxStripeRanges
	if scan.Limit > 0 {
		most = min(most, 2*scan.Limit)
	}
	for beyond = scan.Spans; len(beyond) > 0 && ranges < most; ranges++ {
		group, inside, rest, err := n.Partition(ctx, beyond, scan.Reverse)
		if err != nil {
			return nil, nil, err
		}
		i := slices.IndexFunc(stripes, func(s Stripe) bool { return s.Group == group })
		if i < 0 && len(stripes) == maxStripes {
			break
		} else if i < 0 {
			i, stripes = len(stripes), append(stripes, Stripe{Group: group})
		}
		stripes[i].Spans, beyond = append(stripes[i].Spans, inside...), rest
	}
	if ranges <= 2*len(stripes) {
		return nil, nil, nil
	}
	for _, s := range stripes {
		slices.SortFunc(s.Spans, func(a, b keys.Span) int { return bytes.Compare(a.Start, b.Start) })
	}
	return stripes, beyond, nil
}

// scanStripes returns the rows up to the first key at which any group's page ended.
func (n *Node) scanStripes(ctx context.Context, scan storage.Scan, stripes []Stripe, beyond []keys.Span) (storage.Rows, []keys.Span, error) {
	order := func(a, b []byte) int {
		if scan.Reverse {
			return bytes.Compare(b, a)
		}
		return bytes.Compare(a, b)
	}
	var merged storage.Page
	for _, s := range stripes {
		if merged.Last != nil {
			s.Spans = keys.Subtract(s.Spans, storage.Beyond(s.Spans, merged.Last, scan.Reverse)...)
		}
		if len(s.Spans) == 0 {
			continue
		}
		page, err := n.scanGroup(ctx, s.Group, scan, s.Spans)
		if err != nil {
			return nil, nil, err
		}
		if merged.Rows = append(merged.Rows, page.Rows...); page.Last != nil {
			merged.Last = page.Last
		}
	}
	rows := slices.DeleteFunc(merged.Rows, func(row storage.Row) bool { return merged.Last != nil && order(row.Key, merged.Last) > 0 })
	slices.SortFunc(rows, func(a, b storage.Row) int { return order(a.Key, b.Key) })
	if scan.Limit > 0 && len(rows) > scan.Limit {
		rows, merged.Last = rows[:scan.Limit], rows[scan.Limit-1].Key
	}
	return rows, Remaining(scan, &merged, beyond), nil
}
