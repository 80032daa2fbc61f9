package notify

import (
	"context"
	"errors"

	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// Listener is one session's interest in a queue. It belongs to one goroutine.
type Listener struct {
	watch *watch
	wake  func()
	// heard is the listener's position, and is under watch.mu.
	heard truetime.Timestamp
}

// Deliver passes on, in commit order, the notifications that the node knows of and the listener has not heard.
// Lost says that the listener had fallen behind the versions that are kept, and may have missed some.
func (l *Listener) Deliver(ctx context.Context, hear func(Notification)) (lost bool, err error) {
	w := l.watch
	read, announced := w.progress()
	if read < announced {
		if err := w.poll(ctx, announced); err != nil {
			return false, err
		}
	}
	for {
		heard, recent := l.position()
		if heard >= recent.since {
			for _, e := range recent.after(heard) {
				e.tell(hear)
			}
			l.advance(recent.until)
			return lost, nil
		}
		err := w.queue.read(ctx, w.hub.db, heard, recent.since, func(e entry) {
			e.tell(hear)
			l.advance(e.committed)
		})
		old, collected := errors.AsType[*txn.TooOldError](err)
		switch {
		case collected:
			lost = true
			l.advance(min(old.Horizon, recent.since))
		case err != nil:
			return lost, err
		default:
			l.advance(recent.since)
		}
	}
}

func (e entry) tell(hear func(Notification)) {
	for _, n := range e.notifications {
		hear(n)
	}
}

// position returns how far the listener has heard, and the entries that the node has in memory.
func (l *Listener) position() (truetime.Timestamp, window) {
	l.watch.mu.Lock()
	defer l.watch.mu.Unlock()
	return l.heard, l.watch.mu.recent
}

func (l *Listener) advance(position truetime.Timestamp) {
	l.watch.mu.Lock()
	defer l.watch.mu.Unlock()
	l.heard = max(l.heard, position)
}
