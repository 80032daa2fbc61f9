package storage

import (
	"bytes"
	"fmt"
	"log/slog"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// One key has more versions than a page holds, and the old ones are in files that the read skips.
func TestHistoryPairsEachVersionWithTheOneBefore(t *testing.T) {
	engine, err := Open(Options{FS: vfs.NewMem(), Log: slog.Default(), CacheBytes: 1 << 20, MemtableBytes: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = engine.Close() }()
	const family, since, until = 5, 1000, 2500
	valueAt := func(ts truetime.Timestamp) []byte {
		if ts%7 == 0 {
			return nil
		}
		return fmt.Appendf(nil, "%300d", ts)
	}
	for ts := truetime.Timestamp(1); ts <= 3000; ts++ {
		value := append([]byte{tagRow}, valueAt(ts)...)
		if len(value) == 1 {
			value[0] = tagDeleted
		}
		for _, key := range []string{"a", "b"} {
			if err := engine.db.Set(appendSuffix(appendPrefix(nil, 1, family, []byte(key)), ts), value, pebble.NoSync); err != nil {
				t.Fatal(err)
			}
		}
		if ts%since == 0 && engine.Flush(t.Context()) != nil {
			t.Fatal("the flush failed")
		}
	}
	for net, want := range map[bool]int{false: 2 * (until - since), true: 2} {
		h := History{Family: family, Span: keys.Span{End: keys.Max()}, Since: since, Until: until, Net: net}
		var got []Change
		for {
			view, err := engine.View(1)
			if err != nil {
				t.Fatal(err)
			}
			page := view.History(&h)
			if got = append(got, page.Changes...); view.Close() != nil || page.Next == nil {
				break
			}
			h.Span.Start, h.Resume = page.Next.Key, page.Next.Timestamp
		}
		if len(got) != want {
			t.Fatalf("got %d changes, want %d", len(got), want)
		}
		for i, c := range got {
			ts := until - truetime.Timestamp(i%(want/2))
			if c.Timestamp != ts || !bytes.Equal(c.New, valueAt(ts)) || !net && !bytes.Equal(c.Old, valueAt(ts-1)) {
				t.Fatalf("change %d is %q at %d, from %q to %q", i, c.Key, c.Timestamp, c.Old, c.New)
			}
		}
	}
}
