package keys

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The keys of up to three bytes from a small alphabet, which has every way that two keys can adjoin.
var smallKeys = func() [][]byte {
	all := [][]byte{{}}
	for i := 0; len(all[i]) < 3; i++ {
		for b := range byte(3) {
			all = append(all, append(slices.Clone(all[i]), b))
		}
	}
	return all
}()

var anySpan = rapid.Custom(func(t *rapid.T) Span {
	key := rapid.SampledFrom(smallKeys[1:13])
	if rapid.Bool().Draw(t, "point") {
		return Point(key.Draw(t, "key"))
	}
	return Span{key.Draw(t, "start"), key.Draw(t, "end")}
})

func has(spans []Span, key []byte) bool {
	return slices.ContainsFunc(spans, func(s Span) bool { return s.Has(key) })
}

func TestSpansBehaveAsSetsOfKeys(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		raw := rapid.SliceOfN(anySpan, 0, 5).Draw(t, "spans")
		other := anySpan.Filter(func(s Span) bool { return !s.Empty() }).Draw(t, "other")
		merged := Merge(slices.Clone(raw))
		rest := Subtract(merged, other)
		below, above := Cut(merged, other.Start)
		overlaps := false
		for _, key := range smallKeys {
			in, early := has(raw, key), string(key) < string(other.Start)
			if has(merged, key) != in || has(rest, key) != (in && !other.Has(key)) || has(below, key) != (in && early) || has(above, key) != (in && !early) {
				t.Fatalf("key %x: merged %v, rest %v, below %v, above %v", key, merged, rest, below, above)
			}
			overlaps = overlaps || in && other.Has(key)
			if AnyCovers(merged, other) && other.Has(key) && !in {
				t.Fatalf("%v does not cover %x", merged, key)
			}
		}
		if AnyOverlaps(merged, other) != overlaps {
			t.Fatalf("AnyOverlaps(%v) is not %v", merged, overlaps)
		}
	})
}

func TestPrefixEnd(t *testing.T) {
	for prefix, want := range map[string]string{"a": "b", "a\xff": "b", "a\xfe\xff\xff": "a\xff", "\xff": string(Max())} {
		if got := PrefixEnd([]byte(prefix)); string(got) != want {
			t.Errorf("PrefixEnd(%q) = %q, want %q", prefix, got, want)
		}
	}
}
