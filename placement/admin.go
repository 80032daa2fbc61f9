package placement

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/txn"
)

// Admin inspects the universe and moves its keys.
type Admin struct {
	node    *kv.Node
	db      *txn.DB
	self    Node
	layouts layoutCache

	registered atomic.Bool
	duty       atomic.Uint32
	// newcomers asks for the nodes' records to be read again.
	newcomers chan struct{}

	turns       atomic.Uint32
	moves       moveList
	inspections inspections
	partners    partnerCounts
}

// NewAdmin registers the placement methods with a node that has yet to run.
func NewAdmin(node *kv.Node, db *txn.DB, self Node, layouts Layouts) *Admin {
	a := &Admin{node: node, db: db, self: self, layouts: layoutCache{derive: layouts}, newcomers: make(chan struct{}, 1)}
	joinMethod.Handle(node.Endpoint, a.handleJoin)
	reportMethod.Handle(node.Endpoint, a.handleReport)
	createMethod.Handle(node.Endpoint, a.handleCreate)
	statusMethod.Handle(node.Endpoint, a.handleStatus)
	roleMethod.Handle(node.Endpoint, a.handleRole)
	discardMethod.Handle(node.Endpoint, a.handleDiscard)
	reshardMethod.Handle(node.Endpoint, a.handleReshard)
	formatMethod.Handle(node.Endpoint, a.handleFormat)
	return a
}

// NodeStatus describes a node.
type NodeStatus struct {
	Node
	// Live says that it answers, and that its clock is bounded.
	Live    bool
	Epsilon time.Duration
	// Replicas counts the groups that it is a member of, and Leaders those that it leads.
	Replicas, Leaders int
	Bytes             int64
	// Version is the universe's as far as the node has heard, and Newest the newest that its program can run.
	// Both are zero if it does not answer.
	Version, Newest int
}

// Nodes lists the nodes.
func (a *Admin) Nodes(ctx context.Context) ([]NodeStatus, error) {
	s, err := a.survey(ctx, false)
	if err != nil {
		return nil, err
	}
	nodes, byID := make([]NodeStatus, len(s.nodes)), map[uint32]*NodeStatus{}
	for i, node := range s.nodes {
		if nodes[i].Node, byID[node.ID] = *node, &nodes[i]; s.Nodes[i].Health == decide.Live {
			nodes[i].Live, nodes[i].Epsilon = true, s.reports[i].Epsilon
		}
		if r := s.reports[i]; r != nil {
			nodes[i].Version = r.version()
			nodes[i].Newest = r.newest()
		}
	}
	for _, g := range s.Groups {
		for _, id := range slices.Concat(g.Voters, g.Readers) {
			if n := byID[id]; n != nil && g.Spans > 0 {
				if n.Replicas, n.Bytes = n.Replicas+1, n.Bytes+g.Bytes; id == g.Leader {
					n.Leaders++
				}
			}
		}
	}
	return nodes, nil
}

// GroupStatus describes a group. Leader is zero while it has none.
type GroupStatus struct {
	ID              uint32
	Placement       string
	Voters, Readers []uint32
	Leader          uint32
	LeaderZone      string
	Bytes           int64
	// Load is in requests a second, at the leader.
	Load int
	// Problem says how it falls short of its policy.
	Problem string
}

// Groups lists the groups that own keys.
func (a *Admin) Groups(ctx context.Context) (groups []GroupStatus, err error) {
	s, err := a.survey(ctx, false)
	if err != nil {
		return nil, err
	}
	judge := decide.NewJudge(&s.Cluster)
	for _, g := range s.Groups {
		if g.Spans > 0 || g.Leader == 0 && !g.Spare {
			groups = append(groups, GroupStatus{
				ID: g.ID, Placement: judge.PolicyName(g.Policy), Voters: g.Voters, Readers: g.Readers, Leader: g.Leader,
				LeaderZone: s.node(g.Leader).Zone, Bytes: g.Bytes, Load: g.Load, Problem: judge.Problem(&g),
			})
		}
	}
	return groups, nil
}

// Unmet says of each policy why the nodes that serve cannot meet it, or "" if they can.
func (a *Admin) Unmet(ctx context.Context, policies ...Policy) ([]string, error) {
	s, err := a.survey(ctx, false)
	if err != nil {
		return nil, err
	}
	judge, reasons := decide.NewJudge(&s.Cluster), make([]string, len(policies))
	for i := range policies {
		reasons[i] = judge.Unmet(&policies[i])
	}
	return reasons, nil
}

// Moves lists the moves that are under way.
func (a *Admin) Moves(ctx context.Context) ([]MoveStatus, error) {
	s, err := a.survey(ctx, false)
	if err != nil {
		return nil, err
	}
	return s.moves, nil
}

// SpanStatus is one entry of the span map.
type SpanStatus = kv.Range

// Spans lists the span map.
func (a *Admin) Spans(ctx context.Context) (spans []SpanStatus, err error) {
	err = a.db.View(ctx, func(t *txn.Txn) error {
		spans, err = readRanges(ctx, t, kv.DataKeys(), txn.Access{})
		return err
	})
	return spans, err
}

// LockStatus describes a lock that is held or waited for.
type LockStatus struct {
	Group       uint32
	Transaction string
	Family      keys.Family
	Span        keys.Span
	Exclusive   bool
	Granted     bool
}

// Locks lists the locks at every leader that answers.
func (a *Admin) Locks(ctx context.Context) ([]LockStatus, error) {
	var all []LockStatus
	for _, node := range a.node.Endpoint.Nodes() {
		locks, err := a.db.Locks(ctx, node)
		if err != nil && !rpc.Is(err, rpc.NoAnswer) {
			return nil, err
		}
		for _, l := range locks {
			all = append(all, LockStatus{l.Group, l.Txn.String(), l.Lock.Family, l.Lock.Span, l.Lock.Exclusive, l.Granted})
		}
	}
	return all, nil
}
