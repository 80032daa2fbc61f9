package changes

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// versions serves changes as storage does, one to a page.
type versions []change

func (all versions) NextChanges(_ context.Context, h *txn.History) ([]txn.Change, error) {
	for _, c := range all {
		order := bytes.Compare(c.Key, h.Span.Start)
		left := order > 0 || order == 0 && (h.Resume == 0 || c.Timestamp <= h.Resume)
		if keys.Family(c.table) == h.Family && left && h.Since < c.Timestamp && c.Timestamp <= h.Until {
			h.Span.Start, h.Resume = c.Key, c.Timestamp-1
			return []txn.Change{c.Change}, nil
		}
	}
	return nil, nil
}

func TestAnyBudgetGivesCommitOrder(t *testing.T) {
	const first, last = 10, 20
	rapid.Check(t, func(t *rapid.T) {
		var stored, want []change
		for table := range 2 {
			for key := range byte(5) {
				for ts := truetime.Timestamp(last + 2); ts > first-2; ts-- {
					if rapid.Bool().Draw(t, "written") {
						stored = append(stored, change{txn.Change{Key: []byte{key}, Timestamp: ts, New: []byte{1}}, table})
					}
				}
			}
		}
		want = slices.DeleteFunc(slices.Clone(stored), func(c change) bool { return c.Timestamp <= first || c.Timestamp > last })
		order := func(a, b change) int {
			return cmp.Or(cmp.Compare(a.Timestamp, b.Timestamp), cmp.Compare(a.table, b.table), bytes.Compare(a.Key, b.Key))
		}
		slices.SortFunc(want, order)

		s := sorter{source: versions(stored), tables: []txn.History{{Family: 0}, {Family: 1}}, done: first, until: last}
		s.budget = rapid.IntRange(1, 4000).Draw(t, "budget")
		var got []change
		for {
			c, err := s.next(t.Context())
			if err != nil {
				t.Fatal(err)
			} else if c == nil {
				break
			}
			if got = append(got, *c); len(s.ready)*c.size() > s.budget {
				t.Fatalf("%d changes are held, beyond a budget of %d bytes", len(s.ready), s.budget)
			}
		}
		if slices.CompareFunc(got, want, order) != 0 {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
