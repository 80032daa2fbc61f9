package server

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/txn"
)

const (
	// readyWithin is how long a ready node may take to begin a transaction.
	readyWithin = time.Second
	watchEvery  = 5 * time.Second
)

// service is the time during which the node serves SQL.
type service struct {
	// mu is held for reading by whatever HTTP does with the member, so that it ends before the disk closes.
	mu sync.RWMutex
	// ctx is nil before and after.
	ctx context.Context
}

// beginService opens the member to HTTP, and returns what closes it again.
func (n *Node) beginService() (end func()) {
	ctx, cancel := context.WithCancel(context.Background())
	set := func(ctx context.Context) {
		n.service.mu.Lock()
		defer n.service.mu.Unlock()
		n.service.ctx = ctx
	}
	set(ctx)
	go n.watch(ctx)
	return func() {
		cancel()
		set(nil)
	}
}

// whileServing runs work, and interrupts it if the node stops.
func (n *Node) whileServing(ctx context.Context, work func(context.Context) error) error {
	n.service.mu.RLock()
	defer n.service.mu.RUnlock()
	if n.service.ctx == nil {
		return errNotServing
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(n.service.ctx, cancel)()
	return work(ctx)
}

// ready fails unless the node could run a statement, which takes a bounded clock and a schema promise.
func (n *Node) ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyWithin)
	defer cancel()
	return n.whileServing(ctx, func(ctx context.Context) error {
		if n.member.DB.View(ctx, func(*txn.Txn) error { return nil }) != nil {
			return errors.New("the node is cut off from a majority of the universe")
		}
		return nil
	})
}

// welcomes is ready for a load balancer, which should also send no client to a node that is about to go.
func (n *Node) welcomes(ctx context.Context) error {
	if err := n.ready(ctx); err != nil || n.member.Admin.Serves() {
		return err
	}
	return errors.New("the node is being drained or decommissioned")
}

// watch logs when the node stops being ready, and when it is again.
func (n *Node) watch(ctx context.Context) {
	var since time.Time
	for kv.Sleep(ctx, watchEvery) == nil {
		switch err := n.ready(ctx); {
		case ctx.Err() != nil:
		case err != nil && since.IsZero():
			since = time.Now()
			n.log.Warn("statements cannot run", "error", err)
		case err == nil && !since.IsZero():
			n.log.Info("statements can run again", "after", time.Since(since).Round(time.Second))
			since = time.Time{}
		}
	}
}
