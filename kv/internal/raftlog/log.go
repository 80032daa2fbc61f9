package raftlog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/storage"
)

// The newest entries stay in memory, up to these limits.
const (
	cachedBytes   = 8 << 20
	cachedEntries = 1024
)

// readAttempts is how often a read may fail before the disk is taken to have.
const readAttempts = 3

// entryCost is what an entry counts for beyond its data, since many small ones are slow to replay.
const entryCost = 128

// A stored entry is its term(8), its type(1) and its data.
const entryHeaderLen = 9

// A Position names an entry.
type Position struct {
	Index uint64 `cbor:"1,keyasint"`
	Term  uint64 `cbor:"2,keyasint"`
}

type header struct {
	Replica uint64 `cbor:"1,keyasint"`
	Term    uint64 `cbor:"2,keyasint"`
	Vote    uint64 `cbor:"3,keyasint"`
	Commit  uint64 `cbor:"4,keyasint"`
	// Base is the last entry that was truncated away.
	Base Position `cbor:"5,keyasint"`
	Seed []byte   `cbor:"6,keyasint,omitempty"`
	// Buried marks the tombstone of a replica that has left its group.
	Buried bool `cbor:"7,keyasint,omitempty"`
}

// A Log is one replica's log and hard state.
type Log struct {
	store  *Store
	group  uint32
	header header // as last added to a Batch

	// What raft sees, which is always durable.
	base  Position
	last  uint64
	terms []Position // the first entry of each term
	cache []*raftpb.Entry
	// cacheSize counts the cache's bytes, and size those of the whole log.
	cacheSize, size int

	written uint64 // the last entry added to a Batch
}

// NewLog returns an empty log. It is first written along with a vote, entries or a seed.
func (s *Store) NewLog(group uint32, replica uint64) *Log {
	return &Log{store: s, group: group, header: header{Replica: replica}}
}

func (l *Log) load() error {
	l.base, l.last = l.header.Base, l.header.Base.Index
	err := l.read(l.last+1, math.MaxUint64, func(e *raftpb.Entry) bool {
		l.Appended([]*raftpb.Entry{e})
		return true
	})
	l.written = l.last
	return err
}

// read visits the entries from lo up to hi for as long as visit says to go on.
func (l *Log) read(lo, hi uint64, visit func(*raftpb.Entry) bool) error {
	return l.store.scan(entryKey(l.group, lo), entryKey(l.group, hi), func(key, value []byte) (bool, error) {
		if !bytes.Equal(key, entryKey(l.group, lo)) || len(value) < entryHeaderLen {
			return false, fmt.Errorf("the log of group %d is damaged at entry %d", l.group, lo)
		}
		entry := &raftpb.Entry{
			Index: new(lo),
			Term:  new(binary.BigEndian.Uint64(value)),
			Type:  raftpb.EntryType(value[entryHeaderLen-1]).Enum(),
			Data:  bytes.Clone(value[entryHeaderLen:]),
		}
		lo++
		return visit(entry), nil
	})
}

// Group returns the log's group.
func (l *Log) Group() uint32 { return l.group }

// Replica returns the raft id of the log's replica.
func (l *Log) Replica() uint64 { return l.header.Replica }

// Seed returns what Reset was given, until the log is first truncated.
func (l *Log) Seed() []byte { return l.header.Seed }

// Size estimates the bytes in the log.
func (l *Log) Size() int { return l.size }

// HardState returns the term, vote and commit index.
func (l *Log) HardState() *raftpb.HardState {
	h := l.header
	return &raftpb.HardState{Term: &h.Term, Vote: &h.Vote, Commit: &h.Commit}
}

// FirstIndex implements raft.Storage.
func (l *Log) FirstIndex() (uint64, error) { return l.base.Index + 1, nil }

// LastIndex implements raft.Storage.
func (l *Log) LastIndex() (uint64, error) { return l.last, nil }

// Term implements raft.Storage.
func (l *Log) Term(index uint64) (uint64, error) {
	if index < l.base.Index {
		return 0, raft.ErrCompacted
	}
	if index > l.last {
		return 0, raft.ErrUnavailable
	}
	for _, first := range slices.Backward(l.terms) {
		if first.Index <= index {
			return first.Term, nil
		}
	}
	return l.base.Term, nil
}

// Entries implements raft.Storage.
func (l *Log) Entries(lo, hi, maxSize uint64) ([]*raftpb.Entry, error) {
	if lo <= l.base.Index {
		return nil, raft.ErrCompacted
	}
	if hi > l.last+1 {
		return nil, raft.ErrUnavailable
	}
	var entries []*raftpb.Entry
	size := uint64(0)
	add := func(e *raftpb.Entry) bool {
		if size += uint64(len(e.GetData())); size > maxSize && len(entries) > 0 {
			return false
		}
		entries = append(entries, e)
		return true
	}
	if firstCached := l.last + 1 - uint64(len(l.cache)); lo >= firstCached {
		for i := lo; i < hi && add(l.cache[i-firstCached]); i++ {
		}
		return entries, nil
	}
	// Raft answers an error with a panic, which a statement on the same stack would recover from.
	for attempt := 1; ; attempt++ {
		err := l.read(lo+uint64(len(entries)), hi, add)
		if err == nil {
			break
		} else if attempt == readAttempts {
			storage.Halt(l.store.log, fmt.Sprintf("reading the log of group %d: %v", l.group, err))
		}
	}
	if len(entries) == 0 {
		return nil, raft.ErrCompacted // a truncation is on disk and about to be shown
	}
	return entries, nil
}

// Append writes entries, and the hard state if there is one. It replaces any entries
// from the first of them on. A commit index alone is not worth a sync, and waits for
// the next write.
func (l *Log) Append(b *Batch, hard *raftpb.HardState, entries []*raftpb.Entry) {
	dirty := len(entries) > 0
	if h := &l.header; !raft.IsEmptyHardState(hard) {
		dirty = dirty || hard.GetTerm() != h.Term || hard.GetVote() != h.Vote
		h.Term, h.Vote, h.Commit = hard.GetTerm(), hard.GetVote(), hard.GetCommit()
	}
	for _, e := range entries {
		key := entryKey(l.group, e.GetIndex())
		op := b.batch.SetDeferred(len(key), entryHeaderLen+len(e.GetData()))
		copy(op.Key, key)
		binary.BigEndian.PutUint64(op.Value, e.GetTerm())
		op.Value[entryHeaderLen-1] = byte(e.GetType())
		copy(op.Value[entryHeaderLen:], e.GetData())
		b.note(op.Finish())
	}
	if len(entries) > 0 {
		last := entries[len(entries)-1].GetIndex()
		if last < l.written {
			b.note(b.batch.DeleteRange(entryKey(l.group, last+1), entryKey(l.group, l.written+1), nil))
		}
		l.written = last
	}
	if dirty {
		l.writeHeader(b)
	}
}

func (l *Log) writeHeader(b *Batch) {
	b.note(b.batch.Set(headerKey(l.group), codec.Encode(&l.header), nil))
}

// Appended shows raft the entries of a committed Append.
func (l *Log) Appended(entries []*raftpb.Entry) {
	if len(entries) == 0 {
		return
	}
	first := entries[0].GetIndex()
	if first <= l.last {
		l.cache, l.cacheSize = nil, 0
		l.terms = slices.DeleteFunc(l.terms, func(p Position) bool { return p.Index >= first })
	}
	for _, e := range entries {
		if n := len(l.terms); n == 0 || l.terms[n-1].Term != e.GetTerm() {
			l.terms = append(l.terms, Position{e.GetIndex(), e.GetTerm()})
		}
		l.cache, l.last = append(l.cache, e), e.GetIndex()
		l.cacheSize += len(e.GetData())
		l.size += entryCost + len(e.GetData())
	}
	for len(l.cache) > cachedEntries || l.cacheSize > cachedBytes {
		l.evict()
	}
}

func (l *Log) evict() {
	l.cacheSize -= len(l.cache[0].GetData())
	l.cache[0] = nil
	l.cache = l.cache[1:]
}

// Evict drops the cached entries up to index, which nobody is expected to ask for again.
func (l *Log) Evict(index uint64) {
	for len(l.cache) > 0 && l.cache[0].GetIndex() <= index {
		l.evict()
	}
}

// Truncate drops the entries up to index, which must be durable in the data store.
// Raft stops seeing them at once.
func (l *Log) Truncate(b *Batch, index uint64) {
	term, err := l.Term(index)
	if err != nil || index == l.base.Index {
		return
	}
	b.note(b.batch.DeleteRange(entryKey(l.group, 0), entryKey(l.group, index+1), nil))
	l.size = int(float64(l.size) * float64(l.last-index) / float64(l.last-l.base.Index))
	l.Evict(index)
	l.setBase(b, Position{index, term}, nil)
}

// Reset empties the log, which then goes on from base. A seed, if given, says how
// to make the state at base again should the data store lose it.
func (l *Log) Reset(b *Batch, base Position, seed []byte) {
	if l.written > 0 {
		b.note(b.batch.DeleteRange(entryKey(l.group, 0), entryKey(l.group, math.MaxUint64), nil))
	}
	l.last, l.written = base.Index, base.Index
	l.terms, l.cache, l.cacheSize, l.size = nil, nil, 0, 0
	l.header.Commit = base.Index
	if l.header.Term < base.Term {
		l.header.Term, l.header.Vote = base.Term, 0
	}
	l.setBase(b, base, seed)
}

// Bury replaces the log by a tombstone. It must not be changed again.
func (l *Log) Bury(b *Batch) {
	l.header = header{Replica: l.header.Replica, Buried: true}
	l.Reset(b, Position{}, nil)
}

// Buried reports whether the log is a tombstone.
func (l *Log) Buried() bool { return l.header.Buried }

func (l *Log) setBase(b *Batch, base Position, seed []byte) {
	l.base, l.header.Base, l.header.Seed = base, base, seed
	l.header.Commit = max(l.header.Commit, base.Index)
	l.writeHeader(b)
}
