package storage

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"
	"golang.org/x/sys/unix"

	"github.com/meridian-sql/meridian/truetime"
)

// A rowCache has the newest version of some keys, or the fact that they have none. Reads add
// keys, and every change to the store is shown to it before its Commit returns. A nil one has nothing.
//
// Its memory is outside Go's heap, where it would double the garbage between two collections.
type rowCache struct {
	seed   maphash.Seed
	shards [16]rowShard
	tables [1024]cachedTable
}

// A cachedTable stands for the families of groups that hash alike.
type cachedTable struct {
	// read spares a load the search for its keys.
	read atomic.Bool
	// changes keeps a read from adding what a write has overtaken.
	changes atomic.Uint64
	// An entry counts only while its epoch is the table's.
	epoch   atomic.Uint64
	ceiling ceiling
}

// A rowShard writes entries round a ring, over the oldest. A slot of its index is
// 16 bits of a key's hash, and an entry's position among all the bytes ever written.
type rowShard struct {
	mu          sync.Mutex
	ring, index []byte
	head        uint64
	// credit is how many bytes may be read ahead. Hits earn it, so that it stops where it does not pay.
	credit int
}

const (
	slotLen, bucketLen = 8, 64
	positionMask       = 1<<48 - 1
	// An entry is its epoch(8), timestamp(8), key's length(2), value's length(2), key and value.
	entryHeaderLen = 20
	maxEntryLen    = 8 << 10
)

// A version has a stored value. A key that has no version has noVersion.
type version struct {
	timestamp truetime.Timestamp
	value     []byte
}

var noVersion = version{value: []byte{tagDeleted}}

func newRowCache(size int64) (*rowCache, error) {
	c := &rowCache{seed: maphash.MakeSeed()}
	share := int(size) / len(c.shards) / bucketLen * bucketLen
	if share < 2*maxEntryLen {
		return nil, nil
	}
	all, err := unix.Mmap(-1, 0, share*len(c.shards), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, fmt.Errorf("making the row cache: %w", err)
	}
	// The memory is touched only under a shard's lock, which keeps c alive.
	runtime.AddCleanup(c, func(all []byte) { _ = unix.Munmap(all) }, all)
	for i := range c.shards {
		s, memory, indexLen := &c.shards[i], all[i*share:][:share], share/8/bucketLen*bucketLen
		s.index, s.ring = memory[:indexLen], memory[indexLen:]
		s.head, s.credit = 2*uint64(len(s.ring)), len(s.ring) // an empty slot is then one that has been overwritten
	}
	return c, nil
}

func (c *rowCache) table(physical []byte) *cachedTable {
	return &c.tables[binary.BigEndian.Uint64(physical)*0x9e3779b97f4a7c15>>32%uint64(len(c.tables))]
}

// A place is where a key is in the cache, or would go. Its shard is locked.
type place struct {
	*rowShard
	tag, epoch uint64
	slot       []byte
	// entry is nil unless the key is there.
	entry []byte
}

// lock finds the place of a physical key's prefix.
func (c *rowCache) lock(prefix []byte) place {
	hash := maphash.Bytes(c.seed, prefix)
	p := place{rowShard: &c.shards[hash%uint64(len(c.shards))], tag: hash &^ positionMask}
	bucket := p.index[(hash&positionMask)>>8%uint64(len(p.index)/bucketLen)*bucketLen:][:bucketLen]
	p.mu.Lock()
	p.epoch = c.table(prefix).epoch.Load()
	for oldest := uint64(positionMask + 1); len(bucket) > 0; bucket = bucket[slotLen:] {
		slot := binary.LittleEndian.Uint64(bucket)
		position := slot & positionMask
		if slot-position == p.tag && p.head-position <= uint64(len(p.ring)) {
			entry := p.ring[position%uint64(len(p.ring)):]
			if binary.LittleEndian.Uint64(entry) == p.epoch && bytes.Equal(entry[entryHeaderLen:][:binary.LittleEndian.Uint16(entry[16:])], prefix) {
				p.slot, p.entry = bucket, entry
				break
			}
		}
		if position < oldest {
			p.slot, oldest = bucket, position
		}
	}
	return p
}

// version lasts until the shard is unlocked.
func (p *place) version() version {
	value := p.entry[entryHeaderLen+binary.LittleEndian.Uint16(p.entry[16:]):][:binary.LittleEndian.Uint16(p.entry[18:])]
	return version{truetime.Timestamp(binary.LittleEndian.Uint64(p.entry[8:])), value}
}

func (p *place) drop() {
	if p.entry != nil {
		binary.LittleEndian.PutUint64(p.slot, 0)
	}
}

func (p *place) set(prefix []byte, v version) {
	size, ring := uint64(entryHeaderLen+len(prefix)+len(v.value)), uint64(len(p.ring))
	if size > maxEntryLen || p.head > positionMask-ring {
		p.drop()
		return
	}
	if p.entry == nil || len(v.value) > len(p.version().value) {
		if left := ring - p.head%ring; left < size {
			p.head += left
		}
		binary.LittleEndian.PutUint64(p.slot, p.tag|p.head)
		p.entry, p.head = p.ring[p.head%ring:], p.head+size
	}
	entry := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(p.entry[:0], p.epoch), uint64(v.timestamp))
	entry = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(entry, uint16(len(prefix))), uint16(len(v.value)))
	copy(append(entry, prefix...)[size-uint64(len(v.value)):size], v.value)
}

// get returns a copy of a key's newest version. If it has none it says whether to read ahead.
func (c *rowCache) get(prefix []byte) (v version, readAhead bool) {
	p := c.lock(prefix)
	defer p.mu.Unlock()
	if p.entry == nil {
		return v, p.credit > 0
	}
	v = p.version()
	v.value, p.credit = bytes.Clone(v.value), min(p.credit+len(prefix)+len(v.value), len(p.ring))
	return v, false
}

// beginRead comes before the view is opened, and returns what add needs.
func (c *rowCache) beginRead(prefix []byte) (changes uint64) {
	table := c.table(prefix)
	table.read.Store(true)
	return table.changes.Load()
}

// add reports whether the key was new to the cache, and its table is unchanged since beginRead.
func (c *rowCache) add(prefix []byte, v version, changes uint64, ahead bool) bool {
	p := c.lock(prefix)
	defer p.mu.Unlock()
	if p.entry != nil || c.table(prefix).changes.Load() != changes {
		return false
	}
	if p.set(prefix, v); ahead {
		p.credit = max(p.credit-len(prefix)-len(v.value), 0)
	}
	return true
}

// follow is shown a batch once the store has it.
func (c *rowCache) follow(batch batchrepr.Reader) error {
	for c != nil {
		kind, key, value, ok, err := batch.Next()
		if !ok {
			return err
		}
		switch table := c.table(key); {
		case kind == pebble.InternalKeyKindRangeDelete && !bytes.Equal(key[:headerLen], value[:headerLen]):
			c.clear()
		case familyOf(key) == recordFamily:
		case kind == pebble.InternalKeyKindRangeDelete:
			table.clear()
		default:
			table.changes.Add(1)
			if table.ceiling.raise(key[:split(key)]); table.read.Load() {
				c.change(key, value, kind == pebble.InternalKeyKindDelete)
			}
		}
	}
	return nil
}

// change adds no key, since versions may be written in any order.
func (c *rowCache) change(physical, value []byte, erased bool) {
	prefix := physical[:split(physical)]
	p := c.lock(prefix)
	defer p.mu.Unlock()
	switch _, ts := decodeVersion(physical); {
	case p.entry == nil || ts < p.version().timestamp:
	case erased:
		p.drop()
	default:
		p.set(prefix, version{ts, value})
	}
}

// clear counts the change first. A read that passes that test then has the old epoch.
func (t *cachedTable) clear() {
	t.changes.Add(1)
	t.epoch.Add(1)
}

func (c *rowCache) clear() {
	for i := 0; c != nil && i < len(c.tables); i++ {
		c.tables[i].clear()
	}
}
