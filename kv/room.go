package kv

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
)

// A node whose disk is full says so to the others, again and again, and they believe it for a while.
const (
	fullMethod rpc.Method[fullNotice, rpc.None] = "full"

	noticeEvery = 250 * time.Millisecond
	noticeLasts = 4 * noticeEvery
)

type fullNotice struct{ Node uint32 }

// Full reports whether a node's disk is known to be full.
func (n *Node) Full(node uint32) bool {
	if node == n.Node {
		return n.Disk.space.full.Load()
	}
	heard, ok := n.fullPeers.Load(node)
	return ok && time.Since(heard.(time.Time)) < noticeLasts
}

// CheckRoom refuses, with rpc.NoSpace, rows that this node or a majority of a group's voters has no room for.
// Deletions and the system's own records always pass, as they are the way to make room.
func (n *Node) CheckRoom(voters []uint32, writes storage.Mutations) error {
	var full []uint32
	for _, node := range voters {
		if n.Full(node) {
			full = append(full, node)
		}
	}
	if !n.Full(n.Node) && 2*len(full) < max(len(voters), 1) {
		return nil
	}
	for m := range writes.All() {
		if m.Value != nil && m.Family >= keys.FirstUserFamily {
			return rpc.Errorf(rpc.NoSpace, "the disk is full on node %s", strings.Trim(fmt.Sprint(full), "[]"))
		}
	}
	return nil
}

func (n *Node) handleFull(_ context.Context, notice *fullNotice) (*rpc.None, error) {
	n.fullPeers.Store(notice.Node, time.Now())
	return &rpc.None{}, nil
}

func (n *Node) announceFull(ctx context.Context) error {
	for Sleep(ctx, noticeEvery) == nil {
		if !n.Full(n.Node) {
			continue
		}
		round, cancel := context.WithTimeout(ctx, noticeEvery)
		var calls sync.WaitGroup
		for _, node := range n.Endpoint.Nodes() {
			calls.Go(func() { _, _ = fullMethod.Call(round, n.Endpoint, node, &fullNotice{n.Node}) }) // the next round repeats it
		}
		calls.Wait()
		cancel()
	}
	return nil
}
