package kv

import (
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
)

const historyMethod rpc.Method[historyRequest, storage.HistoryPage] = "history"

type historyRequest struct {
	Group   uint32
	History storage.History
}

// History reads the next page of changes, with no locks, and narrows h to what is
// left: at the end its span is empty. As in Scan, nothing is held between pages.
func (n *Node) History(ctx context.Context, h *storage.History) ([]storage.Change, error) {
	for backoff := (Backoff{}); ; {
		group, inside, _, err := n.Partition(ctx, []keys.Span{h.Span}, false)
		if err != nil {
			return nil, err
		}
		request := &historyRequest{group, *h}
		request.History.Span = inside[0]
		reader := n.nearestReader(group, inside, h.Until)
		page, err := callGroup(ctx, n, group, reader, historyMethod, request)
		if err == nil {
			if h.Span.Start, h.Resume = inside[0].Limit(), 0; page.Next != nil {
				h.Span.Start, h.Resume = page.Next.Key, page.Next.Timestamp
			}
			return page.Changes, nil
		}
		if !rpc.Is(err, rpc.WrongGroup) {
			return nil, err
		}
		n.Forget(inside[0])
		if err := backoff.Wait(ctx); err != nil {
			return nil, err
		}
	}
}

func (n *Node) handleHistory(ctx context.Context, request *historyRequest) (*storage.HistoryPage, error) {
	r, err := n.Store.Replica(request.Group)
	if err != nil {
		return nil, err
	}
	h := &request.History
	view, err := r.ViewBetween(ctx, h.Family, []keys.Span{h.Span}, h.Since, h.Until)
	if err != nil {
		return nil, err
	}
	page := view.History(h)
	if err := view.Close(); err != nil {
		return nil, err
	}
	return &page, n.Clock.WaitAfter(ctx, page.Newest)
}
