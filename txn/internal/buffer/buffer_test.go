package buffer

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

type write struct {
	family keys.Family
	key    string
	Version
}

type model []write

func (m model) asOf(family keys.Family, seq Seq) map[string]Version {
	last := map[string]Version{}
	for _, w := range m {
		if w.family == family && w.Seq <= seq {
			last[w.key] = w.Version
		}
	}
	return last
}

func show(key string, value []byte) string { return fmt.Sprintf("%q=%q/%v", key, value, value == nil) }

func TestBufferMatchesAListOfWrites(t *testing.T) {
	scratch := NewScratch(func() (*storage.Engine, error) {
		return storage.Open(storage.Options{FS: vfs.NewMem(), Log: slog.Default(), CacheBytes: 1 << 20, MemtableBytes: 1 << 20})
	}, 0)
	defer func() { _ = scratch.Close() }()
	anyKey := rapid.SliceOfN(rapid.ByteRange(0, 2), 1, 2)
	anyFamily := rapid.SampledFrom([]keys.Family{7, 8})
	rapid.Check(t, func(t *rapid.T) {
		scratch.threshold = rapid.SampledFrom([]int{0, 500, 1 << 20}).Draw(t, "threshold")
		b, m := New(scratch), model{}
		anySeq := func(t *rapid.T) Seq { return Seq(rapid.Uint64Range(1, uint64(b.Seq())).Draw(t, "seq")) }
		expect := func(got, want string, err error) {
			if got != want || err != nil {
				t.Fatalf("got %s, %v; want %s", got, err, want)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				family, key := anyFamily.Draw(t, "family"), anyKey.Draw(t, "key")
				value := rapid.SampledFrom([][]byte{nil, {}, fmt.Append(nil, b.Seq())}).Draw(t, "value")
				want := m.asOf(family, b.Seq())[string(key)]
				hidden, err := b.Put(family, key, value)
				expect(fmt.Sprint(hidden, hidden.Value == nil), fmt.Sprint(want, want.Value == nil), err)
				m = append(m, write{family, string(key), Version{value, b.Seq()}})
			},
			"get": func(t *rapid.T) {
				family, key, seq := anyFamily.Draw(t, "family"), anyKey.Draw(t, "key"), anySeq(t)
				got, err := b.Get(family, key, seq)
				expect(fmt.Sprint(got), fmt.Sprint(m.asOf(family, seq)[string(key)]), err)
			},
			"scan": func(t *rapid.T) {
				family, seq, reverse := anyFamily.Draw(t, "family"), anySeq(t), rapid.Bool().Draw(t, "reverse")
				spans := keys.Merge([]keys.Span{{Start: anyKey.Draw(t, "start"), End: anyKey.Draw(t, "end")}, keys.Point(anyKey.Draw(t, "point"))})
				var got, want []string
				last := m.asOf(family, seq)
				for _, key := range slices.Sorted(maps.Keys(last)) {
					if keys.AnyCovers(spans, keys.Point([]byte(key))) {
						want = append(want, show(key, last[key].Value))
					}
				}
				if reverse {
					slices.Reverse(want)
				}
				rows, _, err := b.Scan(family, spans, seq, reverse)
				for _, row := range rows {
					got = append(got, show(string(row.Key), row.Value))
				}
				expect(fmt.Sprint(got), fmt.Sprint(want), err)
			},
			"roll back": func(t *rapid.T) {
				seq := anySeq(t)
				m = slices.DeleteFunc(m, func(w write) bool { return w.Seq > seq })
				expect("", "", b.RollbackTo(seq))
			},
		})
		count := 0
		err := b.Each(func(got storage.Mutation) error {
			count++
			expect(show("", got.Value), show("", m.asOf(got.Family, b.Seq())[string(got.Key)].Value), nil)
			return nil
		})
		expect(fmt.Sprint(count), fmt.Sprint(len(m.asOf(7, b.Seq()))+len(m.asOf(8, b.Seq()))), err)
		expect("", "", b.Reset())
	})
}
