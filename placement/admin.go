package placement

import (
	"context"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
)

// Admin inspects the universe and moves its keys.
type Admin struct{}

// NodeStatus describes a node.
type NodeStatus struct {
	ID                             uint32
	Zone, Region, SQLAddr, RPCAddr string
	Live                           bool
	Epsilon                        time.Duration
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

// SpanStatus is one entry of the span map.
type SpanStatus struct {
	Span  keys.Span
	Group uint32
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

// Nodes lists the nodes.
func (a *Admin) Nodes(ctx context.Context) ([]NodeStatus, error) { panic("placeholder") }

// Groups lists the groups.
func (a *Admin) Groups(ctx context.Context) ([]GroupStatus, error) { panic("placeholder") }

// Spans lists the span map.
func (a *Admin) Spans(ctx context.Context) ([]SpanStatus, error) { panic("placeholder") }

// Locks lists the locks at every leader.
func (a *Admin) Locks(ctx context.Context) ([]LockStatus, error) { panic("placeholder") }

// Split moves the keys from key up to the next split point, or to the end of within
// (the hierarchy), into a group of their own. It is not part of any transaction, and waits
// for transactions that hold locks on those keys, so the caller must hold none.
func (a *Admin) Split(ctx context.Context, within keys.Span, key []byte) error { panic("placeholder") }

// Unsplit moves the span that begins at key into the group of the span before it.
// It does nothing if no span begins there.
func (a *Admin) Unsplit(ctx context.Context, key []byte) error { panic("placeholder") }
