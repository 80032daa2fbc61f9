package kv

import (
	"cmp"
	"context"
	"math/rand/v2"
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
	return cmp.Or(n.routes.get(group).leader, n.Node)
}

// CallLeader runs a method at the leader of a group. It goes on trying for as long as
// the group has none that answers, so the method may run more than once.
func CallLeader[Request, Reply any](ctx context.Context, n *Node, group uint32, method rpc.Method[Request, Reply], request *Request) (*Reply, error) {
	likely := n.likelyLeader(group)
	reply, node, err := tryGroup(ctx, n, group, likely, method, request)
	if err == nil && node != likely {
		n.routes.update(group, func(r *route) { r.leader = node })
	}
	return reply, err
}

// callGroup runs a method at whichever replica will serve it, starting with the one on node.
func callGroup[Request, Reply any](ctx context.Context, n *Node, group, node uint32, method rpc.Method[Request, Reply], request *Request) (*Reply, error) {
	reply, _, err := tryGroup(ctx, n, group, node, method, request)
	return reply, err
}

func tryGroup[Request, Reply any](ctx context.Context, n *Node, group, node uint32, method rpc.Method[Request, Reply], request *Request) (*Reply, uint32, error) {
	var backoff Backoff
	var tried []uint32
	for {
		reply, err := method.Call(ctx, n.Endpoint, node, request)
		if err == nil {
			return reply, node, nil
		}
		failure := rpc.AsError(err)
		if code := failure.Code; code != rpc.NotLeader && code != rpc.NoAnswer && code != rpc.Busy {
			return nil, 0, err
		}
		if err := backoff.Wait(ctx); err != nil {
			return nil, 0, err
		}
		tried = append(tried, node)
		untried := func(node uint32) bool { return node != 0 && !slices.Contains(tried, node) }
		candidates := []uint32{failure.Leader, n.likelyLeader(group)}
		if !slices.ContainsFunc(candidates, untried) {
			candidates = n.members(ctx, group)
		}
		if i := slices.IndexFunc(candidates, untried); i >= 0 {
			node = candidates[i]
			continue
		}
		// Each round begins at any node, so that a group is found however wrong the hints are.
		all := n.Endpoint.Nodes()
		node, tried = all[rand.IntN(len(all))], tried[:0]
	}
}
