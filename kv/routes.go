package kv

import (
	"context"
	"encoding/binary"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

const (
	// askEvery is how often the meta group is asked after a group that cannot be found, and for how long.
	askEvery = time.Second
	// refreshEvery is how often it is asked after one that is read from afar, in case a replica has come nearer.
	refreshEvery = 10 * time.Second
)

// GroupPrefix begins the name of each group's record in keys.UniverseFamily.
const GroupPrefix = "group/"

// GroupKey returns the key of a group's record.
func GroupKey(group uint32) []byte {
	return binary.BigEndian.AppendUint32(keys.Meta(GroupPrefix), group)
}

// Whereabouts is the part of a group's record that routing reads. Package placement keeps it, a little late.
type Whereabouts struct {
	Group uint32   `cbor:"1,keyasint"`
	Nodes []uint32 `cbor:"2,keyasint"`
}

// A route is what the node has heard of a group that it may have no replica of.
type route struct {
	leader  uint32
	members []uint32
	asked   time.Time
}

type routes struct {
	mu     sync.RWMutex
	groups map[uint32]route
	// stale holds groups to ask after in the background.
	stale chan uint32
}

func newRoutes() *routes { return &routes{groups: map[uint32]route{}, stale: make(chan uint32, 64)} }

func (rs *routes) get(group uint32) route {
	rs.mu.RLock()
	defer rs.mu.RUnlock()
	return rs.groups[group]
}

func (rs *routes) update(group uint32, change func(*route)) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	r := rs.groups[group]
	change(&r)
	rs.groups[group] = r
}

// members returns the nodes that probably have a group's replicas.
func (n *Node) members(ctx context.Context, group uint32) []uint32 {
	if r, err := n.Store.Replica(group); err == nil && len(r.State().Voters) > 0 {
		return r.State().Nodes()
	}
	if group == MetaGroup {
		return n.Clock.Config().Masters // the time masters follow its voters
	}
	due := false
	n.routes.update(group, func(r *route) {
		if due = r.members == nil || time.Since(r.asked) > askEvery; due {
			r.asked = time.Now()
		}
	})
	if due {
		n.askWhereabouts(ctx, group)
	}
	return n.routes.get(group).members
}

// askWhereabouts gives up soon, since the group may well be up while the meta group is not.
func (n *Node) askWhereabouts(ctx context.Context, group uint32) {
	ctx, cancel := context.WithTimeout(ctx, askEvery)
	defer cancel()
	members := n.routes.get(group).members
	if rows, _ := n.readMeta(ctx, storage.Scan{Family: keys.UniverseFamily, Spans: []keys.Span{keys.Point(GroupKey(group))}}); len(rows) > 0 {
		if record, err := codec.Decode[Whereabouts](rows[0].Value); err == nil {
			members = record.Nodes
		}
	}
	if members == nil {
		members = n.Endpoint.Nodes()
	}
	n.routes.update(group, func(r *route) { r.members, r.asked = members, time.Now() })
}

func (n *Node) refreshRoutes(ctx context.Context) {
	for {
		select {
		case group := <-n.routes.stale:
			if time.Since(n.routes.get(group).asked) > refreshEvery {
				n.askWhereabouts(ctx, group)
			}
		case <-ctx.Done():
			return
		}
	}
}

// SetNearby says which nodes are in this one's region.
func (n *Node) SetNearby(nodes []uint32) { n.nearby.Store(&nodes) }

// nearestMember returns a node of this region that has a replica, or else the leader.
func (n *Node) nearestMember(group uint32) uint32 {
	leader, known := n.likelyLeader(group), n.routes.get(group)
	members := known.members
	if time.Since(known.asked) > refreshEvery {
		select {
		case n.routes.stale <- group:
		default:
		}
	}
	var nearby []uint32
	if nodes := n.nearby.Load(); nodes != nil {
		nearby = *nodes
	}
	near := func(node uint32) bool { return node != n.Node && slices.Contains(nearby, node) }
	switch i := slices.IndexFunc(members, near); {
	case !near(leader) && i >= 0:
		return members[i]
	case leader == n.Node && len(members) > 0:
		return members[0]
	}
	return leader
}
