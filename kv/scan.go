package kv

import (
	"context"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

const scanMethod rpc.Method[scanRequest, storage.Page] = "scan"

type scanRequest struct {
	Group uint32
	Scan  storage.Scan
	From  uint32
}

// Scan reads the next page of a scan, with no locks, and returns the spans that are left.
// Nothing is held between pages, so each may come from a different replica.
func (n *Node) Scan(ctx context.Context, scan storage.Scan) (storage.Rows, []keys.Span, error) {
	for backoff := (Backoff{}); ; {
		rows, rest, err := n.scanOnce(ctx, scan)
		if !rpc.Is(err, rpc.WrongGroup) {
			return rows, rest, err
		}
		if err := backoff.Wait(ctx); err != nil {
			return nil, nil, err
		}
	}
}

// Get is Scan for one key. It returns nil if there is no row.
func (n *Node) Get(ctx context.Context, family keys.Family, key []byte, at truetime.Timestamp) ([]byte, error) {
	within, err := n.Locate(ctx, key)
	if err != nil {
		return nil, err
	}
	if r := n.filled(within.Group); r != nil && at <= r.SafeTime() {
		if found, ok := r.CachedAt(ctx, family, key, at); ok {
			return found.Value, n.Clock.WaitAfter(ctx, found.Timestamp)
		}
	}
	rows, _, err := n.Scan(ctx, storage.Scan{Family: family, Spans: []keys.Span{keys.Point(key)}, Timestamp: at})
	if len(rows) == 0 {
		return nil, err
	}
	return rows[0].Value, nil
}

func (n *Node) scanOnce(ctx context.Context, scan storage.Scan) (storage.Rows, []keys.Span, error) {
	group, inside, rest, err := n.Partition(ctx, scan.Spans, scan.Reverse)
	if err != nil {
		return nil, nil, err
	}
	if len(rest) > 0 {
		if stripes, beyond, err := n.Stripes(ctx, scan); err != nil {
			return nil, nil, err
		} else if stripes != nil {
			return n.scanStripes(ctx, scan, stripes, beyond)
		}
	}
	page, err := n.scanGroup(ctx, group, scan, inside)
	if err != nil {
		return nil, nil, err
	}
	return page.Rows, Remaining(scan, page, rest), nil
}

func (n *Node) scanGroup(ctx context.Context, group uint32, scan storage.Scan, spans []keys.Span) (*storage.Page, error) {
	scan.Spans = spans
	request := &scanRequest{Group: group, Scan: scan, From: n.Node}
	reader := n.nearestReader(group, spans, scan.Timestamp)
	if r := n.filled(group); r != nil && reader != n.Node {
		r.NoteRemoteRead()
	}
	page, err := callGroup(ctx, n, group, reader, scanMethod, request)
	if rpc.Is(err, rpc.WrongGroup) {
		n.Forget(keys.Hull(spans))
	}
	return page, err
}

// Remaining returns what is left of a scan after a page from one group. Rest is
// what Partition found to be outside that group.
func Remaining(scan storage.Scan, page *storage.Page, rest []keys.Span) []keys.Span {
	if page.Last == nil {
		return rest
	}
	return storage.Beyond(scan.Spans, page.Last, scan.Reverse)
}

// nearestReader prefers this node's own replica, and then one in its region. One that is
// behind must ask the leader first, and for a few keys the leader may as well answer.
func (n *Node) nearestReader(group uint32, spans []keys.Span, at truetime.Timestamp) uint32 {
	const few = 16
	r := n.filled(group)
	if r == nil {
		return n.nearestMember(group)
	}
	if at <= r.SafeTime() || len(spans) > few || slices.ContainsFunc(spans, func(s keys.Span) bool { return !s.IsPoint() }) {
		return n.Node
	}
	return n.likelyLeader(group)
}

func (n *Node) handleScan(ctx context.Context, request *scanRequest) (*storage.Page, error) {
	r, err := n.Store.Replica(request.Group)
	if err != nil {
		return nil, err
	}
	r.NoteCaller(request.From)
	page, err := r.ScanAt(ctx, &request.Scan)
	if err != nil {
		return nil, err
	}
	// A version may be applied before its commit wait is over.
	return &page, n.Clock.WaitAfter(ctx, page.Newest)
}
