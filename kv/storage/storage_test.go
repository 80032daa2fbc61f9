package storage

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

func TestComparer(t *testing.T) {
	var prefixes [][]byte
	for _, key := range []string{"", "\x00", "\x00\x00", "\x09", "a", "a\x00", "ab", "\xff"} {
		prefixes = append(prefixes, appendPrefix(nil, 1, 2, []byte(key)))
	}
	suffixes := [][]byte{appendSuffix(nil, 1), appendSuffix(nil, 256), appendSuffix(nil, truetime.Forever)}
	if err := pebble.CheckComparer(comparer, prefixes, suffixes); err != nil {
		t.Fatal(err)
	}
}

func TestStoredFormatsAreFixed(t *testing.T) {
	for want, got := range map[string][]byte{
		"00000002000004006b00fffffffffffffffe09": appendSuffix(appendPrefix(nil, 2, 1024, []byte("k")), 1),
		"800800016b0276800805016b00":             Mutations{}.Append(Mutation{1024, []byte("k"), []byte("v"), 0}).Append(Mutation{1024, []byte("k"), nil, 5}),
	} {
		if hex.EncodeToString(got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

var anyKey = rapid.SliceOfN(rapid.SampledFrom([]byte{0, 1, 9, 0xff}), 1, 3)

// Scans must agree with a map of versions, whatever the paging and whatever has been flushed.
func TestScansMatchAModel(t *testing.T) {
	engine, err := Open(Options{FS: vfs.NewMem(), Log: slog.Default(), CacheBytes: 1 << 20, MemtableBytes: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = engine.Close() }()
	const family = 5
	group := uint32(0)
	rapid.Check(t, func(t *rapid.T) {
		group++
		scan := Scan{
			Family: family, Timestamp: truetime.Timestamp(rapid.IntRange(1, 30).Draw(t, "at")),
			Reverse: rapid.Bool().Draw(t, "reverse"), Limit: rapid.IntRange(0, 3).Draw(t, "limit"),
		}
		for range rapid.IntRange(1, 4).Draw(t, "spans") {
			scan.Spans = append(scan.Spans, keys.Span{Start: anyKey.Draw(t, "start"), End: rapid.OneOf(anyKey, rapid.Just[[]byte](nil)).Draw(t, "end")})
		}
		scan.Spans = keys.Merge(scan.Spans)

		model, changed := map[string]string{}, false
		for ts := truetime.Timestamp(1); ts <= 30; ts++ {
			m := Mutation{Family: keys.Family(rapid.IntRange(family-1, family+1).Draw(t, "family")), Key: anyKey.Draw(t, "key")}
			m.Value = rapid.SampledFrom([][]byte{nil, {}, fmt.Append(nil, int(ts))}).Draw(t, "value")
			batch := engine.NewBatch(group)
			batch.Write(m, ts)
			if err := batch.Commit(); err != nil {
				t.Fatal(err)
			}
			switch {
			case m.Family != family || !keys.AnyCovers(scan.Spans, keys.Point(m.Key)):
			case ts > scan.Timestamp:
				changed = true
			case m.Value == nil:
				delete(model, string(m.Key))
			default:
				model[string(m.Key)] = string(m.Value)
			}
			if ts == 15 && rapid.Bool().Draw(t, "flush") {
				_ = engine.Flush(t.Context())
			}
		}
		var want, got []string
		for _, key := range slices.Sorted(maps.Keys(model)) {
			want = append(want, key+"="+model[key])
		}
		if scan.Reverse {
			slices.Reverse(want)
		}

		view, err := engine.View(group)
		if err != nil {
			t.Fatal(err)
		}
		sawChange := slices.ContainsFunc(scan.Spans, func(s keys.Span) bool { return view.ChangedSince(family, s, scan.Timestamp) })
		for more := true; more; {
			page := view.Scan(&scan)
			for _, row := range page.Rows {
				got = append(got, string(row.Key)+"="+string(row.Value))
			}
			if more = page.Last != nil; more {
				scan.Spans = Beyond(scan.Spans, page.Last, scan.Reverse)
			}
		}
		if err := view.Close(); err != nil || !slices.Equal(got, want) || sawChange != changed {
			t.Fatalf("got %q, changed %v, %v; want %q, changed %v", got, sawChange, err, want, changed)
		}
	})
}

func FuzzRows(f *testing.F) {
	f.Add([]byte("\x01k\x02v\x01j\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var rows, again Rows
		if rows.UnmarshalBinary(data) != nil {
			return
		}
		encoded, _ := rows.MarshalBinary()
		same := func(a, b Row) bool {
			return bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value) && (a.Value == nil) == (b.Value == nil)
		}
		if err := again.UnmarshalBinary(encoded); err != nil || !slices.EqualFunc(rows, again, same) {
			t.Errorf("%q became %q, %v", rows, again, err)
		}
	})
}

// The store has no WAL, so an image must not wait among the memtables that it overlaps.
func TestAnInstalledImageSurvivesAPowerCut(t *testing.T) {
	disk := vfs.NewCrashableMem()
	open := func(fs vfs.FS) *Engine {
		e, err := Open(Options{FS: fs, Log: slog.New(slog.DiscardHandler), CacheBytes: 1 << 20, MemtableBytes: 1 << 20})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = e.Close() })
		return e
	}
	e := open(disk)
	for round := range byte(20) {
		batch, image := e.NewBatch(1), e.Receive(1)
		batch.SetRecord([]byte("r"), []byte("unflushed"))
		err := errors.Join(batch.Commit(), image.Add(Rows{{appendPrefix(nil, 1, recordFamily, []byte("r")), []byte{round}}}), image.Seal(), image.Install())
		view, failure := open(disk.CrashClone(vfs.CrashCloneCfg{})).View(1)
		if err != nil || failure != nil {
			t.Fatal(err, failure)
		}
		if got := view.Record([]byte("r")); view.Close() != nil || !bytes.Equal(got, []byte{round}) {
			t.Fatalf("round %d: got %q", round, got)
		}
	}
}
