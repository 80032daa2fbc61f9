package storage

import (
	"bytes"
	"encoding/binary"
	"log/slog"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/meridian-sql/meridian/kv/keys"
)

// A store whose groups 1 to 3 share one file, of which the read that countdown names will fail.
type failingStore struct {
	*Engine
	t         *testing.T
	countdown atomic.Int32
}

func newFailingStore(t *testing.T, rows uint32, value string) *failingStore {
	s := &failingStore{t: t}
	files := errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileReadAt && s.countdown.Add(-1) == 0 {
			return errorfs.ErrInjected
		}
		return nil
	}))
	var err error
	s.Engine, err = Open(Options{FS: files, Dir: "/data", Log: slog.New(slog.DiscardHandler), CacheBytes: 1 << 20, MemtableBytes: 4 << 20})
	s.check(err)
	t.Cleanup(func() { s.check(s.Close()) })
	for group := uint32(1); group <= 3; group++ {
		batch := s.NewBatch(group)
		for i := range rows {
			batch.Write(Mutation{Family: keys.FirstUserFamily, Key: binary.BigEndian.AppendUint32(nil, i), Value: []byte(value)}, 1)
		}
		s.check(batch.Commit())
	}
	s.check(s.Flush(t.Context()))
	return s
}

func (s *failingStore) check(err error) {
	if s.t.Helper(); err != nil {
		s.t.Fatal(err)
	}
}

func (s *failingStore) image(group uint32) Rows {
	view, err := s.View(group)
	s.check(err)
	rows := slices.Concat(slices.Collect(view.Image())...)
	s.check(view.Close())
	return rows
}

func sameRows(a, b Rows) bool {
	return slices.EqualFunc(a, b, func(a, b Row) bool { return bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value) })
}

func TestAFailedReadCostsNoOtherGroupItsData(t *testing.T) {
	for read := range int32(12) {
		s := newFailingStore(t, 1000, "old")
		s.countdown.Store(read)
		err := s.EraseGroup(2)
		s.countdown.Store(0)
		if got := []int{len(s.image(1)), len(s.image(2)), len(s.image(3))}; got[0] != 1000 || got[2] != 1000 || err == nil && got[1] != 0 {
			t.Errorf("when read %d fails, the groups have %v rows, and the error is %v", read, got, err)
		}
	}
}

func TestAnImageOfManyFilesReplacesAllOfAGroup(t *testing.T) {
	defer func(size uint64) { imageFileBytes = size }(imageFileBytes)
	imageFileBytes = 1
	s := newFailingStore(t, 1000, "old")
	var sparse Rows
	for i, row := range newFailingStore(t, 900, "new").image(2) {
		if i%7 == 3 {
			sparse = append(sparse, row)
		}
	}
	in := s.Receive(2)
	for chunk := range slices.Chunk(sparse, 50) {
		s.check(in.Add(chunk))
	}
	if s.check(in.Seal()); len(in.paths) != 3 {
		t.Errorf("the image has %d files", len(in.paths))
	}
	s.check(in.Install())
	if !sameRows(s.image(2), sparse) || len(s.image(1)) != 1000 || len(s.image(3)) != 1000 {
		t.Errorf("the groups have %d, %d and %d rows", len(s.image(1)), len(s.image(2)), len(s.image(3)))
	}
}
