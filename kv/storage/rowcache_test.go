package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// openCached has the least row cache that there can be, so that its rings go round.
func openCached(t *testing.T) *Engine {
	engine, err := Open(Options{FS: vfs.NewMem(), Log: slog.Default(), CacheBytes: 1 << 20, MemtableBytes: 1 << 20, RowBytes: 32 * maxEntryLen})
	if err != nil || engine.rows == nil {
		t.Fatal("no cache: ", err)
	}
	t.Cleanup(func() { _ = engine.Close() })
	return engine
}

func change(t rapid.TB, e *Engine, group uint32, fill func(*Batch)) {
	batch := e.NewBatch(group)
	fill(batch)
	if err := batch.Commit(); err != nil {
		t.Fatal(err)
	}
}

func inView[T any](t rapid.TB, e *Engine, group uint32, read func(*View) T) T {
	view, err := e.View(group)
	if err != nil {
		t.Fatal(err)
	}
	found := read(view)
	if err := view.Close(); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestTheRowCacheAgreesWithTheStore(t *testing.T) {
	e := openCached(t)
	anyGroup, anyFamily, anyTime := rapid.Uint32Range(1, 2), rapid.SampledFrom([]keys.Family{5, 6}), rapid.Int64Range(1, 6)
	shortKey := rapid.SliceOfN(rapid.ByteRange(0, 2), 1, 2)
	rapid.Check(t, func(t *rapid.T) {
		anyVersion := func(t *rapid.T) Mutation {
			return Mutation{Family: anyFamily.Draw(t, "family"), Key: shortKey.Draw(t, "key"), Timestamp: truetime.Timestamp(anyTime.Draw(t, "time"))}
		}
		inBatch := func(fill func(*rapid.T, *Batch, Mutation)) func(*rapid.T) {
			return func(t *rapid.T) {
				change(t, e, anyGroup.Draw(t, "group"), func(b *Batch) { fill(t, b, anyVersion(t)) })
			}
		}
		write := inBatch(func(t *rapid.T, b *Batch, m Mutation) {
			if size := rapid.SampledFrom([]int{-1, 0, 3, 5000, maxEntryLen}).Draw(t, "size"); size >= 0 {
				m.Value = bytes.Repeat([]byte{rapid.Byte().Draw(t, "value")}, size)
			}
			b.Write(m, m.Timestamp)
		})
		read := func(t *rapid.T) {
			group, m := anyGroup.Draw(t, "group"), anyVersion(t)
			scan := &Scan{Family: m.Family, Spans: []keys.Span{keys.Point(m.Key)}, Timestamp: m.Timestamp}
			page := inView(t, e, group, func(v *View) Page { return v.Scan(scan) })
			want := Point{Timestamp: page.Newest}
			for _, row := range page.Rows {
				want.Value = row.Value
			}
			later := inView(t, e, group, func(v *View) bool { return v.ChangedSince(m.Family, scan.Spans[0], m.Timestamp) })
			if got, ok, err := e.Cached(group, m.Family, m.Key, m.Timestamp); err != nil || ok == later || ok && !reflect.DeepEqual(got, want) {
				t.Fatalf("got %.80v, %v, %v; want %.80v", fmt.Sprint(got), ok, err, fmt.Sprint(want))
			}
			beyond := inView(t, e, group, func(v *View) bool { return v.ChangedSince(m.Family, keys.Span{Start: m.Key, End: keys.Max()}, 0) })
			if after, err := e.AfterAll(group, m.Family, m.Key); err != nil || after && beyond {
				t.Fatalf("it is taken to be after all: %v", err)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"write": write, "write more": write, "read": read, "read more": read, "read again": read,
			"erase":         inBatch(func(_ *rapid.T, b *Batch, m Mutation) { b.Erase(m) }),
			"erase a span":  inBatch(func(_ *rapid.T, b *Batch, m Mutation) { b.EraseSpan(m.Family, keys.Prefix(m.Key)) }),
			"erase a group": inBatch(func(_ *rapid.T, b *Batch, _ Mutation) { b.EraseGroup() }),
			"install": func(t *rapid.T) {
				group, m := anyGroup.Draw(t, "group"), anyVersion(t)
				image := e.Receive(group)
				row := Row{appendSuffix(appendPrefix(nil, group, m.Family, m.Key), m.Timestamp), []byte{tagRow, 7}}
				if err := errors.Join(image.Add(Rows{row}), image.Seal(), image.Install()); err != nil {
					t.Fatal(err)
				}
			},
		})
	})
}

func TestAReadNeverCachesWhatAWriteHasOvertaken(t *testing.T) {
	e := openCached(t)
	key := func(n int64) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }
	prefix := appendPrefix(nil, 1, 5, key(0))
	changes := e.rows.beginRead(prefix)
	if change(t, e, 1, func(b *Batch) { b.Write(Mutation{Family: 5, Key: key(0)}, 1) }); e.rows.add(prefix, noVersion, changes, false) {
		t.Error("what was read before a write was added after it")
	}

	const last = 20000
	var written atomic.Int64
	var readers sync.WaitGroup
	defer readers.Wait()
	defer written.Store(last + 1)
	for range 2 {
		readers.Go(func() {
			// Each key is looked for while it is being written, and again afterwards.
			for n := int64(0); n <= last; n = written.Load() {
				for _, k := range []int64{n + 1, n} {
					found, _, err := e.Cached(1, 5, key(k), truetime.Forever)
					after, _ := e.AfterAll(1, 5, key(k))
					if err != nil || k == n && n > 0 && (found.Value == nil || after) {
						t.Errorf("row %d is missing: %v", k, err)
						return
					}
				}
			}
		})
	}
	for n := int64(1); n <= last; n++ {
		change(t, e, 1, func(b *Batch) {
			if n%16 == 0 {
				b.EraseSpan(5, keys.Point(key(0))) // so that the ceiling is looked for again
			}
			b.Write(Mutation{Family: 5, Key: key(n), Value: []byte{}}, 1)
		})
		written.Store(n)
	}
}

func TestALoadIsFlushedToFilesOfItsOwn(t *testing.T) {
	e := openCached(t)
	change(t, e, 1, func(b *Batch) {
		b.SetRecord([]byte("progress"), nil)
		for family, size := range map[keys.Family]int{5: 1, 6: 1, 7: bulkBytes, 8: 1} {
			b.Write(Mutation{Family: family, Key: []byte("k"), Value: make([]byte, size)}, 1)
		}
	})
	if err := e.Flush(t.Context()); err != nil {
		t.Fatal(err)
	}
	levels, err := e.db.SSTables()
	var got []keys.Family
	for _, file := range levels[0] {
		got = append(got, familyOf(file.Smallest.UserKey))
	}
	if slices.Sort(got); err != nil || !slices.Equal(got, []keys.Family{recordFamily, 5, 7, 8}) {
		t.Errorf("the files begin at families %v: %v", got, err)
	}
}
