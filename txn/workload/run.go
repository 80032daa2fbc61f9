package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/truetime"
)

// ErrUnknown is what a Client returns when a transaction may or may not have committed.
var ErrUnknown = errors.New("unknown outcome")

// A Client runs one transaction at a time.
type Client interface {
	// Transact makes one attempt, and returns the commit or read timestamp. After any error but ErrUnknown nothing was committed.
	Transact(ctx context.Context, readOnly bool, body func(Tx) error) (truetime.Timestamp, error)
}

// A Tx reads and writes the table. A missing key reads as "".
type Tx interface {
	Get(key int) (string, error)
	Put(key int, value string) error
	// All returns the values in key order.
	All() ([]string, error)
}

// A Workload is transactions, and what must be true of their results.
type Workload interface {
	// Setup fills an empty table. It may run more than once.
	Setup(Tx) error
	// Step runs one transaction. It is called concurrently.
	Step(*Session)
	// Audit reads everything, for Check to judge, and reports whether it could.
	Audit(*Session) bool
	// Check judges the results so far.
	Check() error
}

// An Op is when a transaction ran, and how it ended.
type Op struct {
	// Start and End order events in real time. The End of an unknown outcome is Never.
	Start, End int64
	Timestamp  truetime.Timestamp
	ReadOnly   bool
}

// Never is the End of a transaction whose outcome is unknown.
const Never = math.MaxInt64

// A History is every transaction of a run that committed or may have.
type History struct {
	events atomic.Int64

	mu  sync.Mutex
	ops []Op
	// Counts of the transactions by outcome.
	Committed, Failed, Unknown int
	// LongestGap is the longest time in which no write committed.
	LongestGap time.Duration
	LastError  error
	lastCommit time.Time
}

// A Session is one client's place in a run.
type Session struct {
	*rand.Rand
	ctx     context.Context
	client  Client
	history *History
}

// Transact runs a transaction, and reports whether it committed or may have.
func (s *Session) Transact(readOnly bool, body func(Tx) error) (Op, bool) {
	h := s.history
	op := Op{Start: h.events.Add(1), ReadOnly: readOnly}
	var err error
	op.Timestamp, err = s.client.Transact(s.ctx, readOnly, body)
	op.End = h.events.Add(1)

	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case err == nil:
		h.Committed++
		if h.ops = append(h.ops, op); !readOnly {
			h.noteCommit()
		}
	case errors.Is(err, ErrUnknown) && !readOnly:
		h.Unknown++
		op.End = Never
	default:
		h.Failed, h.LastError = h.Failed+1, err
		return op, false
	}
	return op, true
}

func (h *History) noteCommit() {
	if !h.lastCommit.IsZero() {
		h.LongestGap = max(h.LongestGap, time.Since(h.lastCommit))
	}
	h.lastCommit = time.Now()
}

// Session returns a client's place in the run.
func (h *History) Session(ctx context.Context, client Client, seed, stream uint64) *Session {
	return &Session{rand.New(rand.NewPCG(seed, stream)), ctx, client, h}
}

// Run steps a workload through each client until stop is closed, with a random pause of up to pause between steps.
func (h *History) Run(ctx context.Context, w Workload, clients []Client, seed uint64, pause time.Duration, stop <-chan struct{}) {
	var sessions sync.WaitGroup
	for i, client := range clients {
		sessions.Go(func() {
			s := h.Session(ctx, client, seed, uint64(i))
			for {
				select {
				case <-stop:
					return
				case <-time.After(time.Duration(s.Int64N(int64(pause) + 1))):
					w.Step(s)
				}
			}
		})
	}
	sessions.Wait()
}

// Check applies CheckTimestamps to the history.
func (h *History) Check() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return CheckTimestamps(h.ops)
}

// CheckTimestamps is external consistency itself: a write's timestamp is after that of every
// write that ended before it began, and a read's is no earlier.
func CheckTimestamps(ops []Op) error {
	writes := slices.DeleteFunc(slices.Clone(ops), func(op Op) bool { return op.ReadOnly })
	slices.SortFunc(writes, func(a, b Op) int { return cmp.Compare(a.End, b.End) })
	var newest truetime.Timestamp
	for _, op := range slices.SortedFunc(slices.Values(ops), func(a, b Op) int { return cmp.Compare(a.Start, b.Start) }) {
		for ; len(writes) > 0 && writes[0].End < op.Start; writes = writes[1:] {
			newest = max(newest, writes[0].Timestamp)
		}
		if op.Timestamp != 0 && (op.Timestamp < newest || op.Timestamp == newest && !op.ReadOnly) {
			return fmt.Errorf("timestamps out of real-time order: a transaction at %v began after one at %v had ended", op.Timestamp, newest)
		}
	}
	return nil
}
