package buffer

import (
	"bytes"
	"cmp"
	"errors"
	"sync"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

// batchEntries bounds one write to the scratch store.
const batchEntries = 4096

// Scratch is the store that a node's buffers spill to. It is opened when first needed.
type Scratch struct {
	open      func() (*storage.Engine, error)
	threshold int

	mu     sync.Mutex
	engine *storage.Engine
	spills uint32
}

// NewScratch returns a Scratch for buffers of more than threshold bytes.
func NewScratch(open func() (*storage.Engine, error), threshold int) *Scratch {
	return &Scratch{open: open, threshold: threshold}
}

// Close closes the store. No Buffer may use it any more.
func (s *Scratch) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.engine == nil {
		return nil
	}
	return s.engine.Close()
}

// A spill is one buffer's share of the store, which takes it for a group. A nil one is empty.
type spill struct {
	engine *storage.Engine
	id     uint32
	last   Seq
	// greatest is each family's greatest key, which spares a load in key order any lookup.
	greatest map[keys.Family][]byte
	filter   filter
}

func (s *Scratch) newSpill() (*spill, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.engine == nil {
		engine, err := s.open()
		if err != nil {
			return nil, err
		}
		s.engine = engine
	}
	s.spills++
	return &spill{engine: s.engine, id: s.spills, greatest: map[keys.Family][]byte{}}, nil
}

// evict moves everything in memory to the spill.
func (b *Buffer) evict() (err error) {
	if b.memory == nil {
		return nil
	}
	if b.spill == nil {
		if b.spill, err = b.scratch.newSpill(); err != nil {
			return err
		}
	}
	s := b.spill
	if err := s.engine.CheckRoom(); err != nil {
		return err
	}
	s.last = b.Seq()
	batch, count := s.engine.NewBatch(s.id), 0
	for _, t := range b.memory.trees {
		if bytes.Compare(t.greatest, s.greatest[t.family]) > 0 {
			s.greatest[t.family] = bytes.Clone(t.greatest)
		}
		t.all(func(newest ref) bool {
			for e := b.memory.entry(newest); e != nil; e = b.memory.entry(e.hidden()) {
				batch.Write(storage.Mutation{Family: t.family, Key: e.key(), Value: e.value()}, truetime.Timestamp(e.seq()))
			}
			s.filter.add(t.family, b.memory.key(newest))
			if count++; count%batchEntries == 0 {
				err, batch = cmp.Or(err, batch.Commit(), s.engine.CheckRoom()), s.engine.NewBatch(s.id)
			}
			return err == nil
		})
	}
	if err := errors.Join(err, batch.Commit()); err != nil {
		return err
	}
	b.memory = nil
	return nil
}

func (s *spill) read(scan *storage.Scan) (storage.Page, error) {
	view, err := s.engine.View(s.id)
	if err != nil {
		return storage.Page{}, err
	}
	page := view.Scan(scan)
	return page, view.Close()
}

func (s *spill) get(family keys.Family, key []byte, asOf Seq) (Version, error) {
	if s == nil || bytes.Compare(key, s.greatest[family]) > 0 || !s.filter.mayHave(family, key) {
		return Version{}, nil
	}
	page, err := s.read(&storage.Scan{Family: family, Spans: []keys.Span{keys.Point(key)}, Timestamp: truetime.Timestamp(asOf)})
	version := Version{Seq: Seq(page.Newest)}
	if len(page.Rows) > 0 {
		version.Value = page.Rows[0].Value
	}
	return version, err
}

func (s *spill) scan(family keys.Family, spans []keys.Span, asOf Seq, reverse bool) (storage.Rows, []keys.Span, error) {
	page, err := s.read(&storage.Scan{Family: family, Spans: spans, Timestamp: truetime.Timestamp(asOf), Reverse: reverse, Deleted: true})
	if page.Last == nil {
		return page.Rows, nil, err
	}
	return page.Rows, storage.Beyond(spans, page.Last, reverse), err
}

func (s *spill) rollbackTo(families []keys.Family, seq Seq) error {
	if s == nil || s.last <= seq {
		return nil
	}
	view, err := s.engine.View(s.id)
	if err != nil {
		return err
	}
	batch, count := s.engine.NewBatch(s.id), 0
	for _, family := range families {
		for m := range view.Versions(family, keys.Span{End: keys.Max()}, truetime.Forever) {
			if Seq(m.Timestamp) <= seq {
				continue
			}
			batch.Erase(m)
			if count++; count%batchEntries == 0 {
				err, batch = errors.Join(err, batch.Commit()), s.engine.NewBatch(s.id)
			}
		}
	}
	s.last = seq
	return errors.Join(err, batch.Commit(), view.Close())
}

func (s *spill) close() error {
	if s == nil {
		return nil
	}
	batch := s.engine.NewBatch(s.id)
	batch.EraseGroup()
	return batch.Commit()
}
