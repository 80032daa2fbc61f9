package kv

import (
	"context"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv/rpc"
)

// A Backoff spaces out the attempts at something. Its zero value is ready to use.
type Backoff struct{ attempts int }

// Wait pauses for longer each time, up to a twentieth of a second. The first pause is none.
func (b *Backoff) Wait(ctx context.Context) error {
	b.attempts++
	if b.attempts == 1 {
		return context.Cause(ctx)
	}
	return Sleep(ctx, min(time.Millisecond<<min(b.attempts-2, 6), 50*time.Millisecond))
}

// Sleep pauses, unless ctx ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// likelyLeader is the best guess at the node that leads a group.
func (n *Node) likelyLeader(group uint32) uint32 {
	if r, err := n.Store.Replica(group); err == nil {
		if leader := r.Leader(); leader != 0 {
			return leader
		}
	}
	if leader, ok := n.leaders.Load(group); ok {
		return leader.(uint32)
	}
	return n.Node
}

// CallLeader runs a method at the leader of a group. It goes on trying for as long as
// the group has none that answers, so the method may run more than once.
func CallLeader[Request, Reply any](ctx context.Context, n *Node, group uint32, method rpc.Method[Request, Reply], request *Request) (*Reply, error) {
	return callGroup(ctx, n, group, n.likelyLeader(group), method, request)
}

func callGroup[Request, Reply any](ctx context.Context, n *Node, group, node uint32, method rpc.Method[Request, Reply], request *Request) (*Reply, error) {
	var backoff Backoff
	var tried []uint32
	for {
		reply, err := method.Call(ctx, n.Endpoint, node, request)
		if err == nil {
			if len(tried) > 0 {
				n.leaders.Store(group, node)
			}
			return reply, nil
		}
		failure := rpc.AsError(err)
		if code := failure.Code; code != rpc.NotLeader && code != rpc.NoAnswer && code != rpc.Busy {
			return nil, err
		}
		if err := backoff.Wait(ctx); err != nil {
			return nil, err
		}
		// Every node gets its turn, however wrong the hints are.
		tried = append(tried, node)
		candidates := slices.Concat([]uint32{failure.Leader, n.likelyLeader(group)}, n.Endpoint.Nodes())
		untried := func(node uint32) bool { return node != 0 && !slices.Contains(tried, node) }
		if !slices.ContainsFunc(candidates, untried) {
			tried = append(tried[:0], 0)
		}
		node = candidates[slices.IndexFunc(candidates, untried)]
	}
}
