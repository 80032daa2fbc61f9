package placement

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

const reportMethod rpc.Method[reportRequest, report] = "report"

// A reportRequest also brings news, for a node that has been away too long to find it by itself.
type reportRequest struct {
	Driver  bool
	Masters truetime.Config
	// Addresses are those of the masters.
	Addresses map[uint32]string
	LastNode  uint32
	Duty      Duty
	// Version is the universe's.
	Version int
}

// A report is what a node says of itself.
type report struct {
	// Epsilon is negative while the node's clock has no majority.
	Epsilon time.Duration
	// Groups are those that it has a replica of.
	Groups   []groupReport
	Moves    []MoveStatus
	Partners []decide.Partners
	// Version is the universe's as far as the node has heard, and Newest the newest that it can run.
	// Version 1 leaves both out.
	Version, Newest int
}

func (r *report) version() int { return max(r.Version, kv.Version1) }
func (r *report) newest() int  { return max(r.Newest, kv.Version1) }

type groupReport struct {
	group.Status
	decide.Contents
}

func (a *Admin) handleReport(_ context.Context, request *reportRequest) (*report, error) {
	r := &report{Epsilon: -1, Moves: a.moves.all(), Version: a.node.Version(), Newest: a.node.Endpoint.Newest()}
	if request.Driver {
		a.hear(request)
		r.Partners = a.partners.take()
	}
	if now := a.node.Clock.Now(); now.Bounded() {
		r.Epsilon = now.Epsilon()
	}
	for _, replica := range a.node.Store.Replicas() {
		status := replica.Status()
		r.Groups = append(r.Groups, groupReport{status, a.inspections.contents(status)})
	}
	return r, nil
}

func (a *Admin) hear(news *reportRequest) {
	_, known := a.node.Endpoint.Addr(news.LastNode)
	if !known || news.Duty != Duty(a.duty.Load()) || news.Version > a.node.Version() {
		select {
		case a.newcomers <- struct{}{}:
		default:
		}
	}
	for node, addr := range news.Addresses {
		if _, known := a.node.Endpoint.Addr(node); !known {
			a.node.Endpoint.Learn(node, addr)
		}
	}
	a.node.Clock.Adopt(news.Masters)
}

// A survey is the universe as its records and its nodes describe it.
type survey struct {
	decide.Cluster
	nodes   []*Node
	reports []*report // of each node, or nil
	records map[uint32]*groupRecord
	// believed has the report of each group's leader, or else of the replica that is furthest on.
	believed map[uint32]*groupReport
	moves    []MoveStatus
}

func (a *Admin) survey(ctx context.Context, driver bool) (*survey, error) {
	s := &survey{records: map[uint32]*groupRecord{}, believed: map[uint32]*groupReport{}}
	err := a.db.View(ctx, func(t *txn.Txn) error {
		l, err := a.layouts.of(t.Schema())
		if err != nil {
			return err
		}
		s.Policies, s.Limits = l.Policies, l.Limits
		if s.nodes, err = readNodes(ctx, t); err != nil {
			return err
		}
		records, err := readGroups(ctx, t)
		for _, record := range records {
			s.records[record.Group] = record
		}
		return err
	})
	if err == nil {
		err = a.meet(s.nodes)
	}
	if err != nil {
		return nil, err
	}
	a.gatherReports(ctx, s, driver)
	s.describe(a.node.Clock.Now().Earliest)
	for i := range s.Nodes {
		s.Nodes[i].Full = a.node.Full(s.Nodes[i].ID)
	}
	return s, ctx.Err()
}

func (a *Admin) gatherReports(ctx context.Context, s *survey, driver bool) {
	news := reportRequest{Driver: driver, Masters: a.node.Clock.Config(), Addresses: map[uint32]string{}}
	news.Version = a.node.Version()
	for _, node := range s.nodes {
		if news.LastNode = node.ID; slices.Contains(news.Masters.Masters, node.ID) || slices.Contains(news.Masters.Next, node.ID) {
			news.Addresses[node.ID] = node.RPCAddr
		}
	}
	s.Masters, s.reports = news.Masters.Masters, make([]*report, len(s.nodes))
	var calls sync.WaitGroup
	for i, node := range s.nodes {
		if request := news; node.Duty != decide.Gone {
			request.Duty = node.Duty
			calls.Go(func() { s.reports[i], _ = reportMethod.Call(ctx, a.node.Endpoint, node.ID, &request) })
		}
	}
	calls.Wait()
}

// describe fills in the Cluster.
func (s *survey) describe(now truetime.Timestamp) {
	holders, live := map[uint32][]uint32{}, map[uint32]bool{}
	for i, node := range s.nodes {
		described, r := decide.Node{ID: node.ID, Zone: node.Zone, Region: node.Region, Health: decide.Silent, Duty: node.Duty}, s.reports[i]
		if live[node.ID] = r != nil && r.Epsilon >= 0; live[node.ID] {
			described.Health = decide.Live
		}
		if s.Nodes = append(s.Nodes, described); r == nil {
			continue
		}
		s.moves, s.Partners = append(s.moves, r.Moves...), append(s.Partners, r.Partners...)
		for j, g := range r.Groups {
			holders[g.Group] = append(holders[g.Group], node.ID)
			if old := s.believed[g.Group]; old == nil || g.Term > old.Term || g.Term == old.Term && g.Leader != 0 {
				s.believed[g.Group] = &r.Groups[j]
			}
		}
	}
	for id, record := range s.records {
		// A group that no node reports was never made, unless its nodes are down.
		if s.believed[id] == nil && slices.ContainsFunc(record.Nodes, func(node uint32) bool { return !live[node] }) {
			s.believed[id] = &groupReport{Status: group.Status{Group: id, Voters: record.Nodes, Spans: 1}}
		}
	}
	moving := map[uint32]bool{}
	for _, m := range s.moves {
		moving[m.From], moving[m.To] = true, true
	}
	for id, r := range s.believed {
		if s.records[id] == nil {
			s.records[id] = &groupRecord{Whereabouts: kv.Whereabouts{Group: id}}
		}
		record := s.records[id]
		member := func(node uint32) bool { return slices.Contains(r.Voters, node) || slices.Contains(r.Readers, node) }
		s.Groups = append(s.Groups, decide.Group{
			ID: id, Policy: record.Policy, Meta: id == kv.MetaGroup, Pinned: record.Pinned, Spare: record.Spare,
			Leader: r.Leader, Voters: r.Voters, Readers: r.Readers, Obsolete: slices.DeleteFunc(holders[id], member),
			Bytes: r.Bytes, Spans: r.Spans, Load: r.Load, Caller: r.Caller, Settled: min(r.Settled, now.Sub(record.Labelled)), Contents: r.Contents, Moving: moving[id],
		})
	}
	slices.SortFunc(s.Groups, func(a, b decide.Group) int { return cmp.Compare(a.ID, b.ID) })
}

// node returns the zero value for an id that is not known.
func (s *survey) node(id uint32) decide.Node {
	if i, ok := slices.BinarySearchFunc(s.Nodes, id, func(n decide.Node, id uint32) int { return cmp.Compare(n.ID, id) }); ok {
		return s.Nodes[i]
	}
	return decide.Node{}
}
