package txn

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

const (
	// piecesInFlight hides the round trip to a far destination.
	piecesInFlight = 8
	// Catching up ends once a round has copied less than a piece, or after this many.
	catchUpRounds = 8
	// Writers queue behind a move that waits for its lock, so it waits only a moment at first.
	firstMovePatience, lastMovePatience = 25 * time.Millisecond, 3200 * time.Millisecond
	// remapWithin bounds a wait for the span map, since the source's writers wait meanwhile.
	remapWithin = 3 * time.Second
)

var (
	// ErrMoved says that the source of a move does not own all its spans.
	ErrMoved = errors.New("the keys are not in that group")
	// ErrMoveBlocked says that open transactions outlasted Move.GiveUp.
	ErrMoveBlocked = errors.New("open transactions kept the keys locked")
)

// A MovePhase says how far a move has come.
type MovePhase string

// The phases of a move, in order.
const (
	Copying    MovePhase = "copying"
	CatchingUp MovePhase = "catching up"
	Waiting    MovePhase = "waiting for locks"
	Switching  MovePhase = "switching"
)

// A Move takes spans from one group to another, with every version of every family.
type Move struct {
	// Spans are ascending and merged.
	Spans    []keys.Span
	From, To uint32
	// Rate limits the first copy, in bytes a second, unless it is zero.
	Rate int64
	// GiveUp bounds the wait for transactions that have locks on the spans, unless it is zero.
	GiveUp time.Duration
	// Remap changes the span map to match, in the move's transaction, once the spans are locked.
	Remap    func(*Txn) error
	Progress func(phase MovePhase, bytes int64)
}

// Move is movedir. The bulk is copied while reads and writes go on. Only then are the
// spans locked at their source, what was written meanwhile copied too, and the owner changed.
// It is one transaction, so whoever dies, it happens whole or not at all.
func (db *DB) Move(ctx context.Context, move *Move) error {
	return db.Run(ctx, func(t *Txn) error {
		t.pin() // or a short retention period could collect what the catch-up needs
		m := mover{Move: move, txn: t, request: leader.ExportRequest{Group: move.From, Spans: move.Spans}}
		if err := m.run(ctx); rpc.Is(err, rpc.WrongGroup) {
			return ErrMoved
		} else if errors.Is(err, ErrLockTimeout) {
			return ErrMoveBlocked
		} else if err != nil {
			return t.fail(err)
		}
		give := group.Handover{Spans: move.Spans, Horizons: m.horizons, Bytes: m.bytes}
		take := give
		take.Take = true
		t.participant(move.From).effects.Handover, t.participant(move.To).effects.Handover = &give, &take
		return nil
	})
}

type callerKey struct{}

// CalledBy marks the moves made under a context as a connection's, so that a deadlock through its
// advisory locks is found. Such a move may fail with ErrDeadlock.
func CalledBy(ctx context.Context, caller *Advisory) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

type mover struct {
	*Move
	txn *Txn
	// request.Until is the timestamp up to which the destination has every version.
	request  leader.ExportRequest
	horizons leader.Horizons
	bytes    int64
}

func (m *mover) run(ctx context.Context) error {
	m.txn.LockTimeout = m.GiveUp
	// The lock at the destination fences off any earlier attempt, whose leavings are then cleared.
	if err := m.txn.clearIncoming(ctx, m.To, m.Spans, Block); err != nil {
		return err
	}
	for round, phase := 0, Copying; round < catchUpRounds; round, phase = round+1, CatchingUp {
		before := m.bytes
		if err := m.copy(ctx, phase); err != nil {
			return err
		}
		if m.bytes-before < leader.PieceBytes {
			break
		}
	}
	// The source comes first. Its lock may be hours away, and the placement driver and
	// other moves need the records that Remap locks.
	if err := m.lockSource(ctx); err != nil {
		return err
	}
	if err := m.remap(ctx); err != nil {
		return err
	}
	return m.copy(ctx, Switching)
}

func (m *mover) remap(ctx context.Context) error {
	t := m.txn
	t.LockTimeout = remapWithin
	err := m.Remap(t)
	if err == nil {
		err = t.Flush(ctx)
	}
	if errors.Is(err, ErrLockTimeout) {
		return t.retry("the span map was in use")
	}
	return err
}

// clearIncoming locks spans in a group that does not own them, and erases what it has of them.
func (t *Txn) clearIncoming(ctx context.Context, id uint32, spans []keys.Span, wait WaitPolicy) error {
	claim := leader.Claim{Family: keys.AllFamilies, Spans: spans, Exclusive: true}
	if _, err := t.lockAt(ctx, id, &leader.LockRequest{Claims: []leader.Claim{claim}, Incoming: true}, wait); err != nil {
		return err
	}
	p := t.participant(id)
	p.pieces++
	return t.stage(ctx, &leader.StageRequest{Ref: p.Ref, Piece: p.pieces - 1, Import: &group.Import{Clear: spans}})
}

// lockSource gets its lock without holding up other writers for long. When its patience
// runs out it leaves the queue until those in its way have finished, and comes back with more.
func (m *mover) lockSource(ctx context.Context) error {
	t, p := m.txn, m.txn.participant(m.From)
	// One lock on the hull is had whole or not at all.
	claims := []leader.Claim{{Family: keys.AllFamilies, Spans: m.Spans, Exclusive: true, Hull: true}}
	caller, _ := ctx.Value(callerKey{}).(*Advisory)
	if caller != nil {
		defer t.db.setWait(caller.owner, nil)
	}
	var inTheWay []group.TxnID
	for start, patience := time.Now(), firstMovePatience; m.GiveUp == 0 || time.Since(start) < m.GiveUp; {
		request := &leader.LockRequest{Ref: p.Ref, Owner: t.id, Age: t.Age, Claims: claims}
		if len(inTheWay) == 0 {
			request.Patience, patience = patience, min(2*patience, lastMovePatience)
		}
		reply, err := kv.CallLeader(ctx, t.db.node, m.From, leader.Lock, request)
		if err != nil {
			return err
		}
		if p.Token = reply.Token; !reply.Blocked && !reply.Deadlock {
			return nil
		}
		if caller != nil {
			// The edge is the connection's and not the move's, which leaves the queue by itself.
			theirs := &leader.LockRequest{Owner: caller.owner, Age: t.Age, Claims: claims}
			if err := t.db.breakDeadlock(ctx, theirs, reply); err != nil {
				return err
			}
		}
		if request.Patience > 0 {
			inTheWay = slices.Clone(reply.WaitsFor)
		}
		inTheWay = slices.DeleteFunc(inTheWay, func(id group.TxnID) bool { return !slices.Contains(reply.WaitsFor, id) })
		if err := kv.Sleep(ctx, 4*firstMovePatience); err != nil {
			return err
		}
		if err := m.copy(ctx, Waiting); err != nil {
			return err
		}
	}
	return ErrMoveBlocked
}

// copy brings the destination up to the present.
func (m *mover) copy(ctx context.Context, phase MovePhase) error {
	node := m.txn.db.node
	now, err := node.Clock.Bounded(ctx)
	if err != nil {
		return err
	}
	m.request.Since, m.request.Until = m.request.Until, max(m.request.Until, now.Latest)
	if m.request.Since != 0 {
		m.pinAt(m.request.Since)
	}
	destination, start := m.txn.participant(m.To), time.Now()
	pieces, ctx := errgroup.WithContext(ctx)
	pieces.SetLimit(piecesInFlight)
	for more := true; more && err == nil; more = m.request.From != nil {
		m.Progress(phase, m.bytes)
		var reply *leader.ExportReply
		if reply, err = kv.CallLeader(ctx, node, m.From, leader.Export, &m.request); err != nil {
			break
		}
		m.request.From, m.horizons, m.bytes = reply.Next, reply.Horizons, m.bytes+reply.Bytes
		if len(reply.Versions) > 0 {
			// Versions may arrive in any order, so they share a number, which follows that of the clearing.
			piece := &leader.StageRequest{Ref: destination.Ref, Piece: destination.pieces, Import: &group.Import{Versions: reply.Versions}}
			pieces.Go(func() error { return m.txn.stage(ctx, piece) })
		}
		if phase == Copying && m.Rate > 0 && reply.Next != nil {
			err = kv.Sleep(ctx, time.Duration(float64(m.bytes)/float64(m.Rate)*float64(time.Second))-time.Since(start))
		}
	}
	if failure := pieces.Wait(); failure != nil {
		return failure
	}
	return err
}

// pinAt lets go of the versions that have been copied, so that a move which waits does not stop their collection.
func (m *mover) pinAt(ts truetime.Timestamp) {
	db := m.txn.db
	db.mu.Lock()
	defer db.mu.Unlock()
	db.mu.snapshots[m.txn] = ts
}

// clearLeavings erases what moves that never finished left in a group.
func (db *DB) clearLeavings(ctx context.Context, tenure *group.Tenure) error {
	view, err := tenure.ViewSince(nil, 0, 0)
	if err != nil {
		return err
	}
	var leavings []keys.Span
	foreign := keys.Subtract([]keys.Span{{Start: []byte{}, End: keys.Max()}}, tenure.State().Spans...)
	for _, family := range view.Families() {
		leavings = append(leavings, view.Occupied(family, foreign)...)
	}
	if err := view.Close(); err != nil || len(leavings) == 0 {
		return err
	}
	return db.Run(ctx, func(t *Txn) error { return t.clearIncoming(ctx, tenure.Group(), keys.Merge(leavings), NoWait) })
}

// HandOver passes the leadership of a group to the voter on a node. Unless forced, it
// fails rather than abort a transaction that is open there.
func (db *DB) HandOver(ctx context.Context, id, node uint32, force bool) error {
	_, err := kv.CallLeader(ctx, db.node, id, leader.HandOver, &leader.HandOverRequest{Group: id, Node: node, Force: force})
	return err
}
