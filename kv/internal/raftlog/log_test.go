package raftlog

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/kv/storage"
)

// describe is everything that raft can see of a log's entries.
func describe(log interface {
	FirstIndex() (uint64, error)
	LastIndex() (uint64, error)
	Term(uint64) (uint64, error)
	Entries(lo, hi, maxSize uint64) ([]*raftpb.Entry, error)
}) string {
	first, _ := log.FirstIndex()
	last, _ := log.LastIndex()
	text := fmt.Sprint(first, last)
	for index := range last + 2 {
		term, err := log.Term(index)
		text += fmt.Sprint(" ", term, err)
	}
	if first <= last {
		entries, err := log.Entries(first, last+1, math.MaxUint64)
		for _, e := range entries {
			text += fmt.Sprintf(" %d/%d:%s %v", e.GetIndex(), e.GetTerm(), e.GetData(), err)
		}
	}
	return text
}

func TestLogMatchesRaftsOwnThroughPowerLoss(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		must := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
		}
		disk := vfs.NewCrashableMem()
		open := func() *Store {
			store, err := Open(storage.Options{FS: disk, Log: slog.Default(), CacheBytes: 1 << 20, MemtableBytes: 256 << 10})
			must(err)
			return store
		}
		store := open()
		defer func() { must(store.Close()) }()
		log, model, term := store.NewLog(1, 1), raft.NewMemoryStorage(), uint64(1)
		change := func(write func(*Batch)) {
			batch := store.NewBatch()
			write(batch)
			must(batch.Commit())
		}
		change(func(b *Batch) { log.Append(b, &raftpb.HardState{Term: &term}, nil) })
		within := func(t *rapid.T, slack uint64) uint64 {
			first, _ := model.FirstIndex()
			last, _ := model.LastIndex()
			if first > last+slack {
				t.Skip()
			}
			return rapid.Uint64Range(first, last+slack).Draw(t, "index")
		}
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				term++
				var entries []*raftpb.Entry
				for index, n := within(t, 1), rapid.IntRange(1, 4).Draw(t, "count"); len(entries) < n; index++ {
					entries = append(entries, &raftpb.Entry{Index: new(index), Term: new(term), Data: fmt.Append(nil, index, term)})
				}
				change(func(b *Batch) { log.Append(b, nil, entries) })
				log.Appended(entries)
				must(model.Append(entries))
			},
			"truncate": func(t *rapid.T) {
				index := within(t, 0)
				change(func(b *Batch) { log.Truncate(b, index) })
				must(model.Compact(index))
			},
			"snapshot": func(t *rapid.T) {
				term++
				index := within(t, 3)
				change(func(b *Batch) { log.Reset(b, Position{index, term}, nil) })
				must(model.ApplySnapshot(&raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{Index: &index, Term: new(term)}}))
			},
			"evict": func(t *rapid.T) { log.Evict(within(t, 0)) },
			"lose power": func(*rapid.T) {
				disk = disk.CrashClone(vfs.CrashCloneCfg{})
				must(store.Close())
				store = open()
				logs, err := store.Logs()
				must(err)
				log = logs[0]
			},
			"": func(t *rapid.T) {
				if got, want := describe(log), describe(model); got != want {
					t.Fatalf("got  %s\nwant %s", got, want)
				}
			},
		})
	})
}

func TestEntriesOutlastAReadThatFails(t *testing.T) {
	var fuse atomic.Int64
	files := errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileReadAt && fuse.Add(-1) == 0 {
			return errorfs.ErrInjected
		}
		return nil
	}))
	store, err := Open(storage.Options{FS: files, Log: slog.Default(), CacheBytes: 1, MemtableBytes: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	const count = 20
	var want []*raftpb.Entry
	for index := uint64(1); index <= count; index++ {
		want = append(want, &raftpb.Entry{Index: new(index), Term: new(uint64(1)), Data: make([]byte, 4000+index)})
	}
	log, batch := store.NewLog(1, 1), store.NewBatch()
	log.Append(batch, &raftpb.HardState{}, want)
	if err := errors.Join(batch.Commit(), store.db.Flush()); err != nil {
		t.Fatal(err)
	}
	log.Appended(want)
	log.Evict(count)
	for failing := int64(1); failing <= 8; failing++ {
		fuse.Store(failing)
		got, err := log.Entries(1, count+1, 1<<20)
		same := slices.EqualFunc(got, want, func(a, b *raftpb.Entry) bool { return len(a.GetData()) == len(b.GetData()) })
		if err != nil || !same || fuse.Load() > 0 {
			t.Errorf("with read %d failing, and %d to go: %d entries, %v", failing, fuse.Load(), len(got), err)
		}
	}
}
