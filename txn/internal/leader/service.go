package leader

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn/internal/schema"
)

// A Service serves transactions for the groups that a node leads.
type Service struct {
	node *kv.Node

	mu struct {
		sync.RWMutex
		participants map[uint32]*participant
		stopped      bool
	}
	background sync.WaitGroup
}

// NewService registers the methods with the node.
func NewService(node *kv.Node) *Service {
	s := &Service{node: node}
	s.mu.participants = map[uint32]*participant{}
	handle(s, Lock, func(r *LockRequest) uint32 { return r.Group }, (*participant).lock)
	handle(s, Release, func(r *Ref) uint32 { return r.Group }, (*participant).release)
	handle(s, Stage, func(r *StageRequest) uint32 { return r.Group }, (*participant).stage)
	handle(s, Prepare, func(r *PrepareRequest) uint32 { return r.Group }, (*participant).prepare)
	handle(s, Commit, func(r *CommitRequest) uint32 { return r.Group }, (*participant).commit)
	handle(s, Export, func(r *ExportRequest) uint32 { return r.Group }, (*participant).export)
	handle(s, HandOver, func(r *HandOverRequest) uint32 { return r.Group }, (*participant).handOver)
	handle(s, decide, func(r *decideRequest) uint32 { return r.Group }, (*participant).decide)
	handle(s, resolve, func(r *Ref) uint32 { return r.Group }, (*participant).resolve)
	handle(s, schema.Renew, func(*schema.RenewRequest) uint32 { return kv.MetaGroup },
		func(p *participant, ctx context.Context, r *schema.RenewRequest) (*schema.Promise, error) {
			return p.promises.Renew(ctx, r)
		})
	Locks.Handle(node.Endpoint, s.listLocks)
	return s
}

// handle serves a method with the participant of the group that its request names.
func handle[Request, Reply any](s *Service, method rpc.Method[Request, Reply], groupOf func(*Request) uint32,
	serve func(*participant, context.Context, *Request) (*Reply, error)) {
	method.Handle(s.node.Endpoint, func(ctx context.Context, request *Request) (*Reply, error) {
		tenure, err := s.node.Store.Tenure(groupOf(request))
		if err != nil {
			return nil, err
		}
		p, err := s.participant(tenure)
		if err != nil {
			return nil, err
		}
		return serve(p, ctx, request)
	})
}

func (s *Service) participant(tenure *group.Tenure) (*participant, error) {
	s.mu.RLock()
	p := s.mu.participants[tenure.Group()]
	s.mu.RUnlock()
	if p != nil && p.tenure == tenure {
		return p, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.mu.participants[tenure.Group()]; p != nil && p.tenure == tenure {
		return p, nil
	}
	// A Tenure must never get a second participant, nor displace its successor's.
	if current, _ := tenure.Tenure(); current != tenure || s.mu.stopped {
		return nil, errDeposed
	}
	p, err := newParticipant(s.node, tenure)
	if err != nil {
		return nil, err
	}
	s.mu.participants[tenure.Group()] = p
	s.background.Go(func() {
		p.run()
		s.mu.Lock()
		defer s.mu.Unlock()
		// While the Tenure lasts its participant must stay, even one that was cancelled.
		if !s.mu.stopped && s.mu.participants[tenure.Group()] == p {
			delete(s.mu.participants, tenure.Group())
		}
	})
	return p, nil
}

var errDeposed = rpc.Errorf(rpc.NotLeader, "the node no longer leads the group")

// participants returns one for each group that the node leads.
func (s *Service) participants() []*participant {
	var all []*participant
	for _, tenure := range s.node.Store.Tenures() {
		if p, err := s.participant(tenure); err == nil {
			all = append(all, p)
		}
	}
	return all
}

// Run looks after transactions whose nodes or coordinators have gone, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	for kv.Sleep(ctx, sweepEvery) == nil {
		for _, p := range s.participants() {
			p.sweep()
		}
	}
	s.mu.Lock()
	s.mu.stopped = true
	for _, p := range s.mu.participants {
		p.cancel(errDeposed)
	}
	s.mu.Unlock()
	s.background.Wait()
}

func (s *Service) listLocks(context.Context, *rpc.None) (*[]LockStatus, error) {
	var list []LockStatus
	for _, p := range s.participants() {
		p.mu.Lock()
		for id, h := range p.mu.holders {
			granted, wanted := p.table.Locks(&h.Holder)
			for i, lock := range append(granted, wanted...) {
				list = append(list, LockStatus{p.tenure.Group(), id, lock, i < len(granted)})
			}
		}
		p.mu.Unlock()
	}
	// The same locks must give the same list, or a transaction that has read it could not be replayed.
	slices.SortStableFunc(list, func(a, b LockStatus) int {
		return cmp.Or(cmp.Compare(a.Group, b.Group), cmp.Compare(a.Txn.Node, b.Txn.Node),
			cmp.Compare(a.Txn.Serial, b.Txn.Serial))
	})
	return &list, nil
}
