package placement

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn"
)

const reportMethod rpc.Method[rpc.None, report] = "report"

// A report is what a node says of itself.
type report struct {
	// Epsilon is negative while the node's clock has no majority.
	Epsilon time.Duration
	// Groups are those that it has a replica of.
	Groups []group.Status
}

// Admin inspects the universe and moves its keys.
type Admin struct {
	node *kv.Node
	db   *txn.DB
	self Node
}

// NewAdmin registers the placement methods with a node that has yet to run.
func NewAdmin(node *kv.Node, db *txn.DB, self Node) *Admin {
	a := &Admin{node, db, self}
	joinMethod.Handle(node.Endpoint, a.handleJoin)
	reportMethod.Handle(node.Endpoint, a.handleReport)
	createMethod.Handle(node.Endpoint, a.handleCreate)
	addVoterMethod.Handle(node.Endpoint, a.handleAddVoter)
	return a
}

func (a *Admin) handleReport(context.Context, *rpc.None) (*report, error) {
	r := &report{Epsilon: -1}
	if now := a.node.Clock.Now(); now.Bounded() {
		r.Epsilon = now.Epsilon()
	}
	for _, replica := range a.node.Store.Replicas() {
		r.Groups = append(r.Groups, replica.Status())
	}
	return r, nil
}

// NodeStatus describes a node.
type NodeStatus struct {
	Node
	// Live says that it answers, and that its clock is bounded.
	Live    bool
	Epsilon time.Duration
}

// GroupStatus describes a group. Leader is zero while it has none.
type GroupStatus struct {
	ID         uint32
	Placement  string
	Voters     []uint32
	Leader     uint32
	LeaderZone string
	Bytes      int64
}

// A survey is the universe as its nodes report it.
type survey struct {
	nodes  []NodeStatus
	groups []GroupStatus
}

func (a *Admin) survey(ctx context.Context) (*survey, error) {
	nodes, err := a.nodes(ctx)
	if err != nil {
		return nil, err
	}
	reports := make([]*report, len(nodes))
	var calls sync.WaitGroup
	for i, node := range nodes {
		calls.Go(func() { reports[i], _ = reportMethod.Call(ctx, a.node.Endpoint, node.ID, &rpc.None{}) })
	}
	calls.Wait()

	s := &survey{}
	// Of the replicas that report a group, the one furthest on is believed.
	best := map[uint32]group.Status{}
	for i, node := range nodes {
		status := NodeStatus{Node: *node}
		if r := reports[i]; r != nil {
			status.Live, status.Epsilon = r.Epsilon >= 0, max(r.Epsilon, 0)
			for _, g := range r.Groups {
				if old := best[g.Group]; g.Term > old.Term || g.Term == old.Term && g.Leader != 0 {
					best[g.Group] = g
				}
			}
		}
		s.nodes = append(s.nodes, status)
	}
	for _, g := range best {
		s.groups = append(s.groups, GroupStatus{g.Group, "default", g.Voters, g.Leader, s.node(g.Leader).Zone, g.Bytes})
	}
	slices.SortFunc(s.groups, func(a, b GroupStatus) int { return cmp.Compare(a.ID, b.ID) })
	return s, ctx.Err()
}

// node returns the zero status for an id that is not known.
func (s *survey) node(id uint32) NodeStatus {
	if i := slices.IndexFunc(s.nodes, func(n NodeStatus) bool { return n.ID == id }); i >= 0 {
		return s.nodes[i]
	}
	return NodeStatus{}
}

// Nodes lists the nodes.
func (a *Admin) Nodes(ctx context.Context) ([]NodeStatus, error) {
	s, err := a.survey(ctx)
	if err != nil {
		return nil, err
	}
	return s.nodes, nil
}

// Groups lists the groups.
func (a *Admin) Groups(ctx context.Context) ([]GroupStatus, error) {
	s, err := a.survey(ctx)
	if err != nil {
		return nil, err
	}
	return s.groups, nil
}

// SpanStatus is one entry of the span map.
type SpanStatus = kv.Range

// Spans lists the span map.
func (a *Admin) Spans(ctx context.Context) (spans []SpanStatus, err error) {
	err = a.db.View(ctx, func(t *txn.Txn) error {
		spans, err = readRanges(ctx, t, nil, 0)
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
