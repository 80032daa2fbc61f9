package leader

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/rpc"
)

// A leader that is leaving turns new transactions away, and lets the open ones finish:
// for drainFor if it must go, and otherwise for drainGently, after which it stays.
const (
	drainFor    = time.Second
	drainGently = 100 * time.Millisecond
)

// Drain hands over every group that the node leads, as it is about to stop.
func (s *Service) Drain(ctx context.Context) error {
	s.node.Store.Retire()
	all := s.participants()
	errs := make([]error, len(all))
	var handovers sync.WaitGroup
	for i, p := range all {
		handovers.Go(func() { errs[i] = p.abdicate(ctx, 0, true) })
	}
	handovers.Wait()
	return errors.Join(errs...)
}

func (p *participant) handOver(ctx context.Context, req *HandOverRequest) (*rpc.None, error) {
	if req.Node == p.node.Node {
		return &rpc.None{}, nil
	}
	if err := p.tenure.CheckSuccessor(ctx, req.Node); err != nil {
		return nil, err
	}
	return &rpc.None{}, p.abdicate(ctx, req.Node, req.Force)
}

func (p *participant) abdicate(ctx context.Context, successor uint32, force bool) error {
	p.turnAway(1)
	defer p.turnAway(-1)
	for start := time.Now(); !p.drained() && time.Since(start) < drainFor; {
		if !force && time.Since(start) > drainGently {
			return fmt.Errorf("group %d has open transactions", p.tenure.Group())
		}
		if err := kv.Sleep(ctx, time.Millisecond); err != nil {
			return err
		}
	}
	var last group.Lease
	if p.promises != nil {
		last.Promised = p.promises.Close()
	}
	// A schema change may be unpublished, and the successor must not acknowledge it while a node has yet to hear.
	if !p.drained() {
		last.End = last.Promised
	}
	return p.tenure.Abdicate(ctx, successor, last)
}

func (p *participant) turnAway(change int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.mu.draining += change
}

// drained reports whether all the transactions that a change of leader would abort are gone.
func (p *participant) drained() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, h := range p.mu.holders {
		if h.phase != prepared {
			return false
		}
	}
	return true
}
