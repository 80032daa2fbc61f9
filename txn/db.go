package txn

import (
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/buffer"
	"github.com/meridian-sql/meridian/txn/internal/leader"
	"github.com/meridian-sql/meridian/txn/internal/schema"
)

// DB is a node's way into the universe. It is safe for concurrent use.
type DB struct {
	node    *kv.Node
	service *leader.Service
	mirror  *schema.Mirror
	scratch *buffer.Scratch

	partners partnerLog

	// ctx outlives any one statement: a commit, once sent, is seen through.
	ctx    context.Context
	cancel context.CancelFunc

	serial   atomic.Uint64
	uniqueID atomic.Int64
	// schemaRule is nil until it is set.
	schemaRule atomic.Pointer[SchemaRule]
	answers    sync.Map // the name of a Question → func() []byte

	mu struct {
		sync.Mutex
		open      map[group.TxnID]struct{} // may have locks
		snapshots map[*Txn]truetime.Timestamp
		waits     map[group.TxnID]*wait // by owner
		users     map[*Txn]user
		fences    map[group.TxnID]*fence
	}
}

// NewDB registers the transaction methods with a node that has yet to run. A
// transaction's writes move to disk beyond bufferBytes.
func NewDB(node *kv.Node, bufferBytes int) *DB {
	db := &DB{node: node, service: leader.NewService(node), scratch: buffer.NewScratch(node.Disk.OpenScratch, bufferBytes)}
	db.ctx, db.cancel = context.WithCancel(context.Background())
	db.mirror = schema.NewMirror(node, db.oldestRead)
	db.serial.Store(rand.Uint64() >> 1)
	db.mu.open, db.mu.snapshots, db.mu.waits = map[group.TxnID]struct{}{}, map[*Txn]truetime.Timestamp{}, map[group.TxnID]*wait{}
	db.mu.users, db.mu.fences = map[*Txn]user{}, map[group.TxnID]*fence{}
	fenceMethod.Handle(node.Endpoint, db.handleFence)
	leader.Alive.Handle(node.Endpoint, db.handleAlive)
	askMethod.Handle(node.Endpoint, db.handleAsk)
	probeMethod.Handle(node.Endpoint, db.handleProbe)
	return db
}

// Serve does the DB's background work until ctx ends. Then it hands over the groups
// that the node leads, for which the node must still be running, unless grace is zero.
func (db *DB) Serve(ctx context.Context, grace func() time.Duration) {
	var service, workers sync.WaitGroup
	service.Go(func() { db.service.Run(db.ctx) })
	workers.Go(func() { db.mirror.Run(ctx) })
	workers.Go(func() { db.collect(ctx) })
	workers.Go(func() { db.sweepFences(ctx) })
	workers.Wait()
	if limit := grace(); limit > 0 {
		handover, cancel := context.WithTimeout(db.ctx, limit)
		defer cancel()
		if err := db.service.Drain(handover); err != nil {
			db.node.Log.Info("not every group was handed over", "error", err)
		}
	}
	db.cancel()
	service.Wait()
}

// Close frees the scratch store, once every transaction has ended.
func (db *DB) Close() error { return db.scratch.Close() }

// Clock returns the node's TrueTime.
func (db *DB) Clock() *truetime.Clock { return db.node.Clock }

// Node returns this node's id.
func (db *DB) Node() uint32 { return db.node.Node }

// Version returns the universe's version, such as kv.Version2, without I/O. It may lag, and never leads.
func (db *DB) Version() int { return db.node.Version() }

// upgraded reports whether every node knows the messages of version 2.
func (db *DB) upgraded() bool { return db.Version() >= kv.Version2 }

// Begin starts a transaction. It does no I/O.
func (db *DB) Begin(opts Options) *Txn {
	return &Txn{Options: opts, db: db, attempt: attempt{writes: buffer.New(db.scratch)}}
}

// Run runs fn in a transaction that locks from its first read, and commits it, retrying as needed.
func (db *DB) Run(ctx context.Context, fn func(*Txn) error) error {
	t := db.Begin(Options{LockFirst: true})
	defer t.Rollback()
	for backoff := (kv.Backoff{}); ; t.Restart() {
		_, err := t.BeginStatement(ctx)
		if err == nil {
			err = fn(t)
		}
		if err == nil {
			_, err = t.Commit(ctx)
		}
		if _, retry := errors.AsType[*RetryError](err); !retry {
			return err
		}
		if err := backoff.Wait(ctx); err != nil {
			return err
		}
	}
}

// choreLockTimeout is long enough for a holder that is committing.
const choreLockTimeout = time.Second

// RunChore is Run for background work that will come round again. It fails with ErrLockTimeout
// rather than hold up its loop behind a lock.
func (db *DB) RunChore(ctx context.Context, fn func(*Txn) error) error {
	return db.Run(ctx, func(t *Txn) error {
		t.LockTimeout = choreLockTimeout
		return fn(t)
	})
}

// Reserve takes n numbers from a universe-wide counter that starts at zero, outside any transaction, and returns the first.
func (db *DB) Reserve(ctx context.Context, counter string, n uint64) (first uint64, err error) {
	key := keys.Meta(counter)
	err = db.Run(ctx, func(t *Txn) error {
		value, err := t.Get(ctx, keys.CounterFamily, key, Access{Lock: Exclusive})
		if err != nil {
			return err
		}
		first, _ = binary.Uvarint(value)
		return t.Put(ctx, keys.CounterFamily, key, binary.AppendUvarint(nil, first+n), 0)
	})
	return first, err
}

// MaxNode is the greatest node id, since a UniqueID has room for no more.
const MaxNode = 1<<nodeBits - 1

const nodeBits = 12

// idEpoch leaves a UniqueID 71 years of microseconds.
var idEpoch = truetime.At(time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC))

// UniqueID returns a positive number that no node returns twice, rising on each node.
// It is the time and the node, so it follows the order of commits across nodes too.
func (db *DB) UniqueID(ctx context.Context) (int64, error) {
	now, err := db.node.Clock.Bounded(ctx)
	for err == nil {
		last := db.uniqueID.Load()
		if next := max(last+1, int64(now.Latest-idEpoch)); db.uniqueID.CompareAndSwap(last, next) {
			return next<<nodeBits | int64(db.node.Node), nil
		}
	}
	return 0, err
}

// NextID is UniqueID without a look at the clock, for the rest of a statement that has called that.
func (db *DB) NextID() int64 { return db.uniqueID.Add(1)<<nodeBits | int64(db.node.Node) }

// Groups returns the groups that hold spans, in key order and each once. It reads the span map afresh.
func (db *DB) Groups(ctx context.Context, spans []keys.Span) ([]uint32, error) {
	var groups []uint32
	if spans = keys.Merge(slices.Clone(spans)); len(spans) > 0 {
		db.node.Forget(keys.Hull(spans))
	}
	for len(spans) > 0 {
		id, _, rest, err := db.node.Partition(ctx, spans, false)
		if err != nil {
			return nil, err
		}
		if spans = rest; !slices.Contains(groups, id) {
			groups = append(groups, id)
		}
	}
	return groups, nil
}

// A LockStatus describes a lock that is held or waited for.
type LockStatus = leader.LockStatus

// Locks lists the locks of the groups that a node leads.
func (db *DB) Locks(ctx context.Context, node uint32) ([]LockStatus, error) {
	list, err := leader.Locks.Call(ctx, db.node.Endpoint, node, &rpc.None{})
	if err != nil {
		return nil, err
	}
	return *list, nil
}

func (db *DB) newID() group.TxnID { return group.TxnID{Node: db.node.Node, Serial: db.serial.Add(1)} }

// openID returns a new id, whose locks leaders will keep until closeID.
func (db *DB) openID() group.TxnID {
	id := db.newID()
	db.mu.Lock()
	defer db.mu.Unlock()
	db.mu.open[id] = struct{}{}
	return id
}

func (db *DB) closeID(ids ...group.TxnID) {
	db.mu.Lock()
	defer db.mu.Unlock()
	for _, id := range ids {
		delete(db.mu.open, id)
	}
}

func (db *DB) handleAlive(_ context.Context, ids *[]group.TxnID) (*[]group.TxnID, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	return new(slices.DeleteFunc(slices.Clone(*ids), func(id group.TxnID) bool {
		_, open := db.mu.open[id]
		return !open
	})), nil
}
