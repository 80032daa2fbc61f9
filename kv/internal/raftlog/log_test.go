package raftlog

import (
	"fmt"
	"log/slog"
	"math"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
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
