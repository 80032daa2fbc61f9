package sequence

import (
	"cmp"
	"context"
	"encoding/binary"
	"math/bits"
	"strconv"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// A block doubles while it is used up within busyInterval.
const (
	minBlock     = 32
	maxBlock     = 8192
	busyInterval = 100 * time.Millisecond
)

// Position is where a sequence stands. Unless Called, Last is its next value.
type Position struct {
	Last   int64
	Called bool
}

// counter is the stored state: a format byte, Called, Last and the epoch.
type counter struct {
	Position
	epoch uint64
}

const counterFormat, counterLen = 1, 18

func (c counter) encode() []byte {
	b := []byte{counterFormat, 0}
	if c.Called {
		b[1] = 1
	}
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, uint64(c.Last)), c.epoch)
}

func counterKey(t *catalog.Table) []byte {
	return keys.Hierarchy(t.Database, uint32(t.Sequence.Family))
}

// epochKey returns the schema key that publishes a counter's epoch.
func epochKey(family keys.Family) string { return "q/" + strconv.FormatUint(uint64(family), 10) }

func load(ctx context.Context, tx *txn.Txn, t *catalog.Table, lock txn.LockMode) (counter, error) {
	b, err := tx.Get(ctx, t.Sequence.Family, counterKey(t), txn.Access{Lock: lock})
	switch {
	case b == nil || err != nil:
		return counter{Position: Position{t.Sequence.First, t.Sequence.FirstUsed}}, err
	case len(b) != counterLen || b[0] != counterFormat:
		return counter{}, sqlerr.New(sqlerr.DataCorrupted, `the counter of sequence "%s" is unreadable`, t.Name)
	}
	return counter{Position{int64(binary.BigEndian.Uint64(b[2:])), b[1] != 0}, binary.BigEndian.Uint64(b[10:])}, nil
}

// Stored returns the position in a transaction's snapshot, which is beyond every value handed out by then.
func Stored(ctx context.Context, tx *txn.Txn, t *catalog.Table) (Position, error) {
	c, err := load(ctx, tx, t, txn.Default)
	return c.Position, err
}

// Allocator holds one node's blocks. It is safe for concurrent use.
type Allocator struct {
	db     *txn.DB
	blocks sync.Map // keys.Family to *block
}

type block struct {
	// turn is a lock that can be waited for with a context.
	turn   chan struct{}
	last   int64   // the latest value handed out
	stored counter // as the refill left it
	shape  shape
	size   uint64
	filled time.Time
}

// shape is the parameters that a block's values follow from.
type shape struct{ increment, min, max int64 }

func shapeOf(s *catalog.Sequence) shape { return shape{s.Increment, s.Min, s.Max} }

// NewAllocator returns an allocator with no blocks.
func NewAllocator(db *txn.DB) *Allocator { return &Allocator{db: db} }

func (a *Allocator) lock(ctx context.Context, t *catalog.Table) (*block, error) {
	entry, ok := a.blocks.Load(t.Sequence.Family)
	if !ok {
		entry, _ = a.blocks.LoadOrStore(t.Sequence.Family, &block{turn: make(chan struct{}, 1)})
	}
	b := entry.(*block)
	select {
	case b.turn <- struct{}{}:
		return b, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (b *block) unlock() { <-b.turn }

// Next is nextval, for a statement that sees schema.
func (a *Allocator) Next(ctx context.Context, schema *txn.Schema, t *catalog.Table) (int64, error) {
	b, err := a.lock(ctx, t)
	if err != nil {
		return 0, err
	}
	defer b.unlock()
	published := schema.Get(epochKey(t.Sequence.Family))
	current := published == nil || binary.BigEndian.Uint64(published) <= b.stored.epoch
	if current && b.last != b.stored.Last && b.shape == shapeOf(t.Sequence) {
		b.last += t.Sequence.Increment
	} else if err := a.refill(ctx, b, t); err != nil {
		return 0, err
	}
	if t.Sequence.BitReversed {
		return int64(bits.Reverse64(uint64(b.last)) >> 1), nil
	}
	return b.last, nil
}

// refill takes a new block and hands out its first value.
func (a *Allocator) refill(ctx context.Context, b *block, t *catalog.Table) error {
	s := t.Sequence
	if b.size = min(2*b.size, maxBlock); time.Since(b.filled) > busyInterval {
		b.size = minBlock
	}
	var (
		first int64
		c     counter
	)
	err := a.db.Run(ctx, func(tx *txn.Txn) (err error) {
		if c, err = load(ctx, tx, t, txn.Exclusive); err != nil {
			return err
		}
		if c == b.stored {
			c.Last = b.last // nobody has gone beyond the rest of the old block
		}
		if first, err = following(t, c.Position); err != nil {
			return err
		}
		more := min(max(b.size, uint64(s.Cache))-1, stepsLeft(s, first))
		c.Position = Position{first + int64(more)*s.Increment, true}
		return tx.Put(ctx, s.Family, counterKey(t), c.encode(), 0)
	})
	if err == nil {
		b.last, b.stored, b.shape, b.filled = first, c, shapeOf(s), time.Now()
	}
	return err
}

// stepsLeft counts the values after this one and before the sequence's limit.
func stepsLeft(s *catalog.Sequence, value int64) uint64 {
	if value < s.Min || value > s.Max {
		return 0
	}
	if s.Increment > 0 {
		return (uint64(s.Max) - uint64(value)) / uint64(s.Increment)
	}
	return (uint64(value) - uint64(s.Min)) / -uint64(s.Increment)
}

func following(t *catalog.Table, p Position) (int64, error) {
	s := t.Sequence
	start, limit, end := s.Min, s.Max, "maximum"
	if s.Increment < 0 {
		start, limit, end = s.Max, s.Min, "minimum"
	}
	switch {
	case !p.Called:
		return p.Last, nil
	case stepsLeft(s, p.Last) > 0:
		return p.Last + s.Increment, nil
	case s.Cycle:
		return start, nil
	}
	return 0, sqlerr.New(sqlerr.SequenceGeneratorLimitExceeded, `nextval: reached %s value of sequence "%s" (%d)`, end, t.Name, limit)
}

// Set is setval.
func (a *Allocator) Set(ctx context.Context, t *catalog.Table, p Position) error {
	s := t.Sequence
	if p.Last < s.Min || p.Last > s.Max {
		return sqlerr.New(sqlerr.NumericValueOutOfRange, `setval: value %d is out of bounds for sequence "%s" (%d..%d)`, p.Last, t.Name, s.Min, s.Max)
	}
	var epoch uint64
	err := a.db.Run(ctx, func(tx *txn.Txn) error {
		// DDL on a node of version 1 holds this key until its transaction ends. Waiting for
		// it first, and with nothing in hand, leaves nextval free meanwhile.
		published := keys.Point(keys.Meta(epochKey(s.Family)))
		if err := tx.LockSpan(ctx, keys.SchemaFamily, published, txn.Access{Lock: txn.Exclusive}); err != nil {
			return err
		}
		c, err := load(ctx, tx, t, txn.Exclusive)
		if err != nil {
			return err
		}
		epoch = c.epoch + 1
		if err := tx.PutSchema(epochKey(s.Family), binary.BigEndian.AppendUint64(nil, epoch)); err != nil {
			return err
		}
		return tx.Put(ctx, s.Family, counterKey(t), counter{p, epoch}.encode(), 0)
	})
	// The caller's schema may be from before the new epoch. After an error that may have committed too.
	return cmp.Or(err, a.endBlockBefore(ctx, t, epoch))
}

// endBlockBefore drops the node's block, unless it was taken in an epoch or later.
func (a *Allocator) endBlockBefore(ctx context.Context, t *catalog.Table, epoch uint64) error {
	b, err := a.lock(ctx, t)
	if err != nil {
		return err
	}
	defer b.unlock()
	if b.stored.epoch < epoch {
		b.last = 0
		b.stored = counter{}
	}
	return nil
}

// Position returns a position from which no value will be repeated. It is exact
// if this node took the latest block.
func (a *Allocator) Position(ctx context.Context, t *catalog.Table) (Position, error) {
	b, err := a.lock(ctx, t)
	if err != nil {
		return Position{}, err
	}
	defer b.unlock()
	var c counter
	err = a.db.Run(ctx, func(tx *txn.Txn) (err error) {
		c, err = load(ctx, tx, t, txn.Shared)
		return err
	})
	if c == b.stored {
		c.Last = b.last
	}
	return c.Position, err
}

// Forget drops the blocks and the published epochs of counters, once the transaction that retired them has committed.
func (a *Allocator) Forget(ctx context.Context, families []keys.Family) {
	var published []string
	for _, family := range families {
		a.blocks.Delete(family)
		if key := epochKey(family); a.db.NewestSchema().Get(key) != nil {
			published = append(published, key)
		}
	}
	if len(published) == 0 {
		return
	}
	// If this fails a few bytes stay behind, which nothing reads: a family's number is never used again.
	_ = a.db.RunChore(ctx, func(tx *txn.Txn) error {
		for _, key := range published {
			if err := tx.DeleteSchema(key); err != nil {
				return err
			}
		}
		return nil
	})
}
