package group

import (
	"context"
	"sync"

	"go.etcd.io/raft/v3/raftpb"

	"github.com/meridian-sql/meridian/kv/storage"
)

// A task is work for the appender or the applier.
type task struct {
	replica *Replica
	message *raftpb.Message
	// image comes with a message that holds a snapshot.
	image *storage.Incoming
	// truncate, in place of a message, is the index to truncate the log up to.
	truncate uint64
	// bury, in place of a message, replaces the log by a tombstone.
	bury bool
}

// A queue never blocks or drops. Raft bounds it: it limits the entries in flight to
// a follower and those being applied, and a proposer waits for its entry.
type queue struct {
	mu    sync.Mutex
	tasks []task
	wake  chan struct{}
}

func newQueue() *queue { return &queue{wake: make(chan struct{}, 1)} }

func (q *queue) push(t task) {
	q.mu.Lock()
	q.tasks = append(q.tasks, t)
	q.mu.Unlock()
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// serve hands work everything that is waiting, again and again.
func (q *queue) serve(ctx context.Context, work func([]task) error) error {
	var tasks []task
	for {
		select {
		case <-q.wake:
		case <-ctx.Done():
			return nil
		}
		q.mu.Lock()
		tasks, q.tasks = q.tasks, tasks[:0]
		q.mu.Unlock()
		if err := work(tasks); err != nil {
			return err
		}
		clear(tasks)
	}
}
