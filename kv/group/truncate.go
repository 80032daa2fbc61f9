package group

import (
	"context"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/tracker"
)

// laggardFactor is how far beyond Options.LogBytes a log may grow to spare a follower a snapshot.
const laggardFactor = 16

// truncateLogs keeps the logs short, which bounds the work of a restart.
func (s *Store) truncateLogs(ctx context.Context) error {
	for {
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return nil
		}
		var tasks []task
		freed := 0
		for _, r := range s.Replicas() {
			if index, bytes := r.truncatable(); bytes > 0 {
				tasks, freed = append(tasks, task{replica: r, truncate: index}), freed+bytes
			}
		}
		if freed < s.logBytes {
			continue
		}
		if s.engine.Flush(ctx) != nil {
			return nil
		}
		for _, task := range tasks {
			s.appends.push(task)
		}
	}
}

// truncatable returns how far the log is no longer needed once the data is flushed,
// and about how many bytes that is.
func (r *Replica) truncatable() (index uint64, bytes int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	index, size := r.State().Applied, r.mu.log.Size()
	if r.mu.leader == r.id && size < laggardFactor*r.store.logBytes {
		r.mu.raft.WithProgress(func(_ uint64, _ raft.ProgressType, p tracker.Progress) {
			index = min(index, max(p.Match, p.PendingSnapshot))
		})
	}
	first, _ := r.mu.log.FirstIndex()
	last, _ := r.mu.log.LastIndex()
	if index < first {
		return 0, 0
	}
	return index, int(float64(size) * float64(index+1-first) / float64(last+1-first))
}
