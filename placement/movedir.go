package placement

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn"
)

// MoveStatus describes a move that is under way.
type MoveStatus struct {
	// Node is where it runs.
	Node, From, To uint32
	Reason         string
	// Hull runs from the first of its Spans to the last.
	Hull    keys.Span
	Spans   int
	Phase   txn.MovePhase
	Bytes   int64
	Elapsed time.Duration

	started time.Time
}

// moveList holds the moves that a node runs.
type moveList struct {
	mu    sync.Mutex
	moves []*MoveStatus
}

func (l *moveList) change(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}

func (l *moveList) all() (all []MoveStatus) {
	l.change(func() {
		for _, m := range l.moves {
			m.Elapsed = time.Since(m.started)
			all = append(all, *m)
		}
	})
	return all
}

// move runs movedir. Other nodes find out when a group refuses them. A new group's label is given as fresh.
func (a *Admin) move(ctx context.Context, reason string, m txn.Move, fresh *label) error {
	l, err := a.layout()
	if err != nil {
		return err
	}
	status := &MoveStatus{
		Node: a.self.ID, From: m.From, To: m.To, Reason: reason, Hull: keys.Hull(m.Spans), Spans: len(m.Spans), Phase: txn.Copying, started: time.Now(),
	}
	list := &a.moves
	list.change(func() { list.moves = append(list.moves, status) })
	defer list.change(func() { list.moves = slices.DeleteFunc(list.moves, func(m *MoveStatus) bool { return m == status }) })
	defer a.node.Forget(status.Hull)

	m.Rate = l.Limits.MoveRate
	m.Progress = func(phase txn.MovePhase, bytes int64) {
		list.change(func() { status.Phase, status.Bytes = phase, bytes })
	}
	m.Remap = func(t *txn.Txn) error {
		if err := assign(ctx, t, m.Spans, m.To); err != nil || fresh == nil {
			return err
		}
		// The driver may have taken the group for a spare while it was empty.
		return editGroup(ctx, t, m.To, func(record *groupRecord) { record.set(*fresh, a.node.Clock) })
	}
	return a.db.Move(ctx, &m)
}

// relocate calls move with the entry of the span map that holds key, again if that turns out to have changed.
func (a *Admin) relocate(ctx context.Context, key []byte, move func(kv.Range) error) error {
	for backoff := (kv.Backoff{}); ; {
		if err := backoff.Wait(ctx); err != nil {
			return err
		}
		a.node.Forget(keys.Point(key))
		r, err := a.node.Locate(ctx, key)
		if err == nil {
			err = move(r)
		}
		if !errors.Is(err, txn.ErrMoved) {
			return err
		}
	}
}

// Split moves the keys from key up to the next split point, or to the end of within
// (the hierarchy), into a group of their own. It is not part of any transaction, and waits
// for transactions that hold locks on those keys, so the caller must hold none.
func (a *Admin) Split(ctx context.Context, within keys.Span, key []byte) error {
	if !within.Has(key) || keys.DatabaseOf(key) == 0 {
		return errors.New("the split key is outside its table")
	}
	var fresh uint32 // obtained once, however often the move is tried
	return a.relocate(ctx, key, func(old kv.Range) error {
		var source *groupRecord
		err := a.db.View(ctx, func(t *txn.Txn) (err error) {
			source, err = readGroup(ctx, t, old.Group, txn.Access{})
			return err
		})
		if err != nil || source.Pinned && bytes.Equal(old.Span.Start, key) {
			return err
		}
		as := label{Policy: source.Policy, Pinned: true}
		if fresh == 0 {
			if fresh, err = a.groupBeside(ctx, old.Group, as); err != nil {
				return err
			}
		}
		moved := old.Span.Intersect(keys.Span{Start: key, End: within.End})
		return a.move(ctx, "split at", txn.Move{Spans: []keys.Span{moved}, From: old.Group, To: fresh}, &as)
	})
}

// groupBeside obtains a group on the same nodes as another. Its voters take turns to lead such groups.
func (a *Admin) groupBeside(ctx context.Context, other uint32, as label) (uint32, error) {
	status, err := kv.CallLeader(ctx, a.node, other, statusMethod, &other)
	if err != nil {
		return 0, err
	}
	turn := int(a.turns.Add(1)+1) % len(status.Voters)
	return a.obtainGroup(ctx, as, slices.Concat(status.Voters[turn:], status.Voters[:turn]))
}

// Unsplit moves the span that begins at key into the group of the span before it.
// It does nothing if no span begins there.
func (a *Admin) Unsplit(ctx context.Context, key []byte) error {
	return a.relocate(ctx, key, func(kv.Range) error {
		var around []kv.Range
		err := a.db.View(ctx, func(t *txn.Txn) (err error) {
			around, err = readRanges(ctx, t, keys.Span{Start: key, End: key}, txn.Access{})
			return err
		})
		if err != nil || !bytes.Equal(around[0].Span.End, key) {
			return err
		}
		return a.move(ctx, "unsplit at", txn.Move{Spans: []keys.Span{around[1].Span}, From: around[1].Group, To: around[0].Group}, nil)
	})
}
