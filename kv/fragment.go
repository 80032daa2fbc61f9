package kv

import (
	"context"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

const (
	fragmentMethod rpc.Method[fragmentRequest, []byte] = "fragment"
	divideMethod   rpc.Method[divideRequest, [][]byte] = "divide"
)

type fragmentRequest struct {
	Group     uint32
	Timestamp truetime.Timestamp
	Fragment  []byte
}

type divideRequest struct {
	Group    uint32
	Division storage.Division
}

// A Runner runs a fragment of a query, which means nothing to this package. It reads through
// Scan like any other reader, so its answer is right on any node, and cheap on one that has the rows.
type Runner func(ctx context.Context, at truetime.Timestamp, fragment []byte) ([]byte, error)

// SetRunner says what runs the fragments that other nodes send. Until then they fail.
func (n *Node) SetRunner(run Runner) { n.runner.Store(&run) }

var errNotHeld = rpc.Errorf(rpc.NotLeader, "the node does not have the group's rows")

// filled returns this node's replica of a group, unless it has none or that still waits for its data.
func (n *Node) filled(id uint32) *group.Replica {
	if r, err := n.Store.Replica(id); err == nil && len(r.State().Spans) > 0 {
		return r
	}
	return nil
}

func (n *Node) handleFragments() {
	fragmentMethod.Handle(n.Endpoint, func(ctx context.Context, request *fragmentRequest) (*[]byte, error) {
		if n.filled(request.Group) == nil {
			return nil, errNotHeld
		}
		run := n.runner.Load()
		if run == nil {
			return nil, rpc.Errorf(rpc.Failed, "node %d does not run queries yet", n.Node)
		}
		result, err := (*run)(ctx, request.Timestamp, request.Fragment)
		return &result, err
	})
	divideMethod.Handle(n.Endpoint, func(_ context.Context, request *divideRequest) (*[][]byte, error) {
		if n.filled(request.Group) == nil {
			return nil, errNotHeld
		}
		cuts, err := n.Disk.engine.Divide(request.Group, &request.Division)
		return &cuts, err
	})
}

// A Site is a span of keys within one group, as far as this node knows. Only speed depends on that.
type Site struct {
	Span  keys.Span
	Group uint32
	// Held says that this node has a replica, and Behind that it must ask another before it can read.
	Held, Behind bool
}

// Alone reports whether this is the only node of its universe.
func (n *Node) Alone() bool { return !n.accompanied.Load() }

// Holds reports whether this node has replicas of all of a span, as far as its cache says.
func (n *Node) Holds(span keys.Span) bool {
	for r, ok := n.spans.after(span.Start); ok && r.Span.Overlaps(span); r, ok = n.spans.after(r.Span.End) {
		if n.filled(r.Group) == nil {
			return false
		}
	}
	return true
}

// Sites returns, in order, the hull of each part of some ascending spans that one group holds. It returns none
// if the keys keep passing back and forth among the same groups: Scan reads those in fewer calls than one for each part.
func (n *Node) Sites(ctx context.Context, spans []keys.Span, at truetime.Timestamp) (sites []Site, err error) {
	const partsPerGroup = 16
	for groups := map[uint32]bool{}; len(spans) > 0; {
		var site Site
		var inside []keys.Span
		if site.Group, inside, spans, err = n.Partition(ctx, spans, false); err != nil {
			return nil, err
		}
		site.Span = keys.Span{Start: inside[0].Start, End: inside[len(inside)-1].Limit()}
		if r := n.filled(site.Group); r != nil {
			site.Held, site.Behind = true, r.SafeTime() < at
		}
		if sites, groups[site.Group] = append(sites, site), true; len(sites) > partsPerGroup*len(groups) {
			return nil, nil
		}
	}
	return sites, nil
}

// Divide returns the keys at which to cut a span of a group into pieces.
func (n *Node) Divide(ctx context.Context, group uint32, division storage.Division) ([][]byte, error) {
	cuts, err := askMembers(ctx, n, group, n.Node, divideMethod, &divideRequest{group, division})
	if err != nil {
		return nil, err
	}
	return *cuts, nil
}

// RunFragment runs a fragment at a replica of a group. If this node has one, it prefers the leader's.
func (n *Node) RunFragment(ctx context.Context, group uint32, at truetime.Timestamp, fragment []byte) ([]byte, error) {
	result, err := askMembers(ctx, n, group, n.likelyLeader(group), fragmentMethod, &fragmentRequest{group, at, fragment})
	if err != nil {
		return nil, err
	}
	return *result, nil
}

// askMembers is callGroup that gives each replica one chance, since its callers can do without.
// It begins with the preferred node if this one has a replica, and otherwise with the nearest.
func askMembers[Request, Reply any](ctx context.Context, n *Node, group, preferred uint32, method rpc.Method[Request, Reply], request *Request) (*Reply, error) {
	if n.filled(group) == nil {
		preferred = n.nearestMember(group)
	}
	absent := func(err error) bool { return rpc.Is(err, rpc.NotLeader) || rpc.Is(err, rpc.NoAnswer) }
	reply, err := method.Call(ctx, n.Endpoint, preferred, request)
	if !absent(err) {
		return reply, err
	}
	for _, node := range n.members(ctx, group) {
		if node != preferred && absent(err) {
			reply, err = method.Call(ctx, n.Endpoint, node, request)
		}
	}
	return reply, err
}
