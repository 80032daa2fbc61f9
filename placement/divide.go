package placement

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
)

var errIndivisible = errors.New("no key divides the group")

// sampleBytes returns the key of every stride'th byte in some spans, in order.
func sampleBytes(tenure *group.Tenure, spans []keys.Span, stride int64) (samples [][]byte, err error) {
	view, err := tenure.ViewSince(spans, 0, truetime.Forever)
	if err != nil {
		return nil, err
	}
	var passed int64
	for _, family := range view.Families() {
		for _, span := range view.Occupied(family, spans) {
			for m := range view.Versions(family, span, truetime.Forever) {
				for passed += m.Size(); passed >= stride; passed -= stride {
					samples = append(samples, bytes.Clone(m.Key))
				}
			}
		}
	}
	slices.SortFunc(samples, bytes.Compare)
	return samples, view.Close()
}

// upperHalf returns about half of a group's bytes. It cuts a directory only if that alone is too large for a group.
func (l *layout) upperHalf(tenure *group.Tenure) ([]keys.Span, error) {
	state := tenure.State()
	if state.Bytes <= l.Limits.GroupBytes { // it has too many spans
		return state.Spans[len(state.Spans)/2:], nil
	}
	stride := state.Bytes/1024 + 1
	samples, err := sampleBytes(tenure, state.Spans, stride)
	if err != nil || len(samples) == 0 {
		return nil, errors.Join(err, errIndivisible)
	}
	below := func(key []byte) int {
		i, _ := slices.BinarySearchFunc(samples, key, bytes.Compare)
		return i
	}
	median := samples[len(samples)/2]
	around := l.directory(median)
	if int64(below(around.End)-below(around.Start))*stride > l.Limits.GroupBytes {
		around = keys.Span{Start: median, End: keys.Next(median)}
	}
	cut := around.Start
	if below(around.Start) < len(samples)-below(around.End) {
		cut = around.End
	}
	if below(cut) == 0 || below(cut) == len(samples) {
		return nil, errIndivisible
	}
	_, upper := keys.Cut(state.Spans, cut)
	return upper, nil
}

// hotHalf returns the keys of about half of a group's requests, if few requests would span both halves.
func (l *layout) hotHalf(tenure *group.Tenure) ([]keys.Span, error) {
	samples := tenure.Samples()
	var cut, last []byte
	best := max(len(samples)/5, 8)
	for _, candidate := range samples {
		key, left, right := l.directory(candidate.First).Start, 0, 0
		for _, s := range samples {
			if bytes.Compare(s.Last, key) < 0 {
				left++
			} else if bytes.Compare(s.First, key) >= 0 {
				right++
			}
		}
		if left+right >= len(samples)-len(samples)/10 && min(left, right) > best {
			cut, best = key, min(left, right)
		}
		if bytes.Compare(candidate.Last, last) > 0 {
			last = candidate.Last
		}
	}
	if cut == nil {
		return nil, errIndivisible
	}
	return keys.Common([]keys.Span{{Start: cut, End: hierarchyOf(last).End}}, tenure.State().Spans), nil
}

// tail returns the keys beyond the last directory of a table that is being appended to, or nil.
func (l *layout) tail(tenure *group.Tenure) ([]keys.Span, error) {
	state, newest := tenure.State(), l.risingWrites(tenure.Samples())
	i := slices.IndexFunc(state.Spans, func(s keys.Span) bool { return newest != nil && s.Has(newest) })
	if i < 0 {
		return nil, nil
	}
	span := keys.Span{Start: newest, End: hierarchyOf(newest).End}.Intersect(state.Spans[i])
	view, err := tenure.ViewSince([]keys.Span{span}, 0, truetime.Forever)
	if err != nil {
		return nil, err
	}
	var last storage.Page
	for _, family := range view.Families() {
		page := view.Scan(&storage.Scan{Family: family, Spans: []keys.Span{span}, Timestamp: truetime.Forever, Reverse: true, Limit: 1, Deleted: true})
		if bytes.Compare(page.Last, last.Last) > 0 {
			last = page
		}
	}
	// An UPDATE that sweeps through a table also writes rising keys, but the last row is old.
	if err := view.Close(); err != nil || last.Last == nil || state.Closed.Sub(last.Newest) > 5*time.Second {
		return nil, err
	}
	if span.Start = l.directory(last.Last).End; span.Empty() {
		return nil, nil
	}
	return []keys.Span{span}, nil
}

// risingWrites returns the key of the newest write, if most writes go to ever later directories of its table.
func (l *layout) risingWrites(samples []group.Sample) []byte {
	const least, most = 4, 32
	samples = slices.DeleteFunc(samples, func(s group.Sample) bool { return !s.Write })
	if samples = samples[max(len(samples)-most, 0):]; len(samples) < least {
		return nil
	}
	newest := samples[len(samples)-1].First
	table, rises, falls := hierarchyOf(newest), 0, 0
	var before []byte
	for _, s := range samples {
		if !table.Has(s.First) {
			continue
		}
		if bytes.Compare(s.First, before) >= 0 {
			rises++
		} else {
			falls++
		}
		before = l.directory(s.First).End
	}
	if rises < max(least, len(samples)/2) || falls > rises/5 {
		return nil
	}
	return newest
}
