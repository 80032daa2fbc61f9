package txn

import (
	"context"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// prefetchWithin bounds how long a prefetch can hold up the end of its transaction.
const prefetchWithin = 500 * time.Millisecond

var pageFetchedAhead = probe.New("page fetched ahead")

// A prefetch reads the next page of spans that a scan has locked already, while the last page is in use.
// It takes no new lock and waits for none, and any failure is left for the scan itself to meet.
type prefetch struct {
	request leader.LockRequest
	// page is closed if there is none to be had.
	page chan storage.Page
}

// prefetch asks for the page of a request that follows the key last. It returns nil if there is none.
func (t *Txn) prefetch(ctx context.Context, request leader.LockRequest, last []byte) *prefetch {
	claim := request.Claims[0]
	if claim.Spans = storage.Beyond(claim.Spans, last, request.Read.Reverse); len(claim.Spans) == 0 {
		return nil
	}
	request.Claims, request.Patience = []leader.Claim{claim}, 0
	p, node := &prefetch{request, make(chan storage.Page, 1)}, t.db.node
	if t.prefetches == nil {
		t.prefetches = new(sync.WaitGroup)
	}
	t.prefetches.Go(func() {
		defer close(p.page)
		ctx, cancel := context.WithTimeout(ctx, prefetchWithin)
		defer cancel()
		if reply, err := kv.CallLeader(ctx, node, p.request.Group, leader.Lock, &p.request); err == nil && !reply.Blocked && !reply.Deadlock {
			p.page <- reply.Page
		}
	})
	return p
}

// takePrefetched returns a read's next page and the spans that are left, if the page has been asked for and comes.
func (t *Txn) takePrefetched(ctx context.Context, read *Read) (rows storage.Rows, rest []keys.Span, ok bool) {
	p := read.next
	if p == nil {
		return nil, nil, false
	}
	page, ok := <-p.page
	if read.next = nil; !ok {
		return nil, nil, false
	}
	pageFetchedAhead.Hit()
	if page.Last == nil {
		return page.Rows, keys.Subtract(read.Spans, p.request.Claims[0].Spans...), true
	}
	read.next = t.prefetch(ctx, p.request, page.Last)
	return page.Rows, storage.Beyond(read.Spans, page.Last, read.Reverse), true
}
