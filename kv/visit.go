package kv

import (
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

// Visit is Scan that shows the rows to visit, straight from storage if this node has them. Rows
// from another node are all shown, room or not. Nothing that was shown counts unless it succeeds.
func (n *Node) Visit(ctx context.Context, scan storage.Scan, visit storage.Visitor) ([]keys.Span, error) {
	group, inside, rest, err := n.Partition(ctx, scan.Spans, scan.Reverse)
	if err != nil {
		return nil, err
	}
	part := scan
	part.Spans = inside
	if view := n.ownView(ctx, group, &part); view != nil {
		page := view.Visit(&part, visit)
		if err := view.Close(); err != nil {
			return nil, err
		}
		return Remaining(scan, &page, rest), n.Clock.WaitAfter(ctx, page.Newest)
	}
	rows, rest, err := n.Scan(ctx, scan)
	for _, row := range rows {
		visit(row.Key, row.Value)
	}
	return rest, err
}

// Quiet reports whether this node's own replicas show that a history has no changes. Any failure is a no.
func (n *Node) Quiet(ctx context.Context, h storage.History) bool {
	for rest := []keys.Span{h.Span}; len(rest) > 0; {
		group, inside, beyond, err := n.Partition(ctx, rest, false)
		if err != nil {
			return false
		}
		r, err := n.Store.Replica(group)
		if err != nil {
			return false
		}
		view, err := r.ViewBetween(ctx, h.Family, inside, h.Since, h.Until)
		if err != nil {
			return false
		}
		h.Span, rest = inside[0], beyond
		if quiet := view.Quiet(&h); view.Close() != nil || !quiet {
			return false
		}
	}
	return true
}

// ownView opens this node's replica for a scan, or returns nil and leaves it to Scan to deal with the reason.
func (n *Node) ownView(ctx context.Context, group uint32, scan *storage.Scan) *storage.View {
	r, err := n.Store.Replica(group)
	if err != nil || n.nearestReader(group, scan.Spans, scan.Timestamp) != n.Node {
		return nil
	}
	view, err := r.ViewAt(ctx, scan.Family, scan.Spans, scan.Timestamp)
	if err != nil {
		return nil
	}
	return view
}
