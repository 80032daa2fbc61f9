// Package raftlog keeps the raft logs of all a node's groups in one pebble store,
// so that one fsync covers every group's new entries. It also holds the few records
// of the node itself that must be durable.
//
// A Log has no lock of its own. Its replica's lock covers every call, and a change
// has two halves: it is added to a Batch, and shown to raft once that has committed.
package raftlog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"log/slog"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/storage"
)

// The first byte of a key.
const (
	entryTag  = 'e' // group, index
	headerTag = 'h' // group
	recordTag = 'r' // name
)

func headerKey(group uint32) []byte { return binary.BigEndian.AppendUint32([]byte{headerTag}, group) }

func entryKey(group uint32, index uint64) []byte {
	key := binary.BigEndian.AppendUint32(append(make([]byte, 0, 13), entryTag), group)
	return binary.BigEndian.AppendUint64(key, index)
}

// A Store holds the logs.
type Store struct {
	db  *pebble.DB
	log *slog.Logger
}

// Open opens a store, or creates it.
func Open(o storage.Options) (*Store, error) {
	opts := o.Pebble()
	opts.FS = paddedFS{o.FS, make([]byte, o.MemtableBytes/64)}
	// Most files are truncated away before there are this many, and so are never rewritten.
	opts.L0CompactionThreshold = 24
	db, err := pebble.Open(o.Dir, opts)
	if err != nil {
		return nil, err
	}
	return &Store{db, o.Log}, nil
}

// Close closes the store.
func (s *Store) Close() error { return s.db.Close() }

// Record returns one of the node's records, or nil.
func (s *Store) Record(name string) ([]byte, error) {
	value, closer, err := s.db.Get(append([]byte{recordTag}, name...))
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return bytes.Clone(value), closer.Close()
}

// SetRecord writes one of the node's records durably.
func (s *Store) SetRecord(name string, value []byte) error {
	return s.db.Set(append([]byte{recordTag}, name...), value, pebble.Sync)
}

// Logs opens every log.
func (s *Store) Logs() ([]*Log, error) {
	var logs []*Log
	err := s.scan([]byte{headerTag}, []byte{headerTag + 1}, func(key, value []byte) (bool, error) {
		h, err := codec.Decode[header](value)
		if err != nil {
			return false, err
		}
		log := &Log{store: s, group: binary.BigEndian.Uint32(key[1:]), header: *h}
		logs = append(logs, log)
		return true, log.load()
	})
	return logs, err
}

// scan visits keys in order for as long as visit says to go on.
func (s *Store) scan(start, end []byte, visit func(key, value []byte) (bool, error)) error {
	it, err := s.db.NewIter(&pebble.IterOptions{LowerBound: start, UpperBound: end})
	if err != nil {
		return err
	}
	for more := it.First(); more && err == nil; more = more && it.Next() {
		var value []byte
		if value, err = it.ValueAndErr(); err == nil {
			more, err = visit(it.Key(), value)
		}
	}
	return errors.Join(err, it.Close())
}

// A Batch is an atomic change to any number of logs.
type Batch struct {
	batch *pebble.Batch
	err   error
}

// NewBatch starts a change.
func (s *Store) NewBatch() *Batch { return &Batch{batch: s.db.NewBatch()} }

func (b *Batch) note(err error) {
	if b.err == nil {
		b.err = err
	}
}

// Commit makes the change durable and ends the Batch. An empty one costs nothing.
func (b *Batch) Commit() error {
	if b.err == nil && !b.batch.Empty() {
		b.err = b.batch.Commit(pebble.Sync)
	}
	return errors.Join(b.err, b.batch.Close())
}
