package exec

import (
	"bytes"
	"slices"
	"sort"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/colcache"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/txn"
)

// A lookup join reads ahead for a batch of at least minLookups left rows, and stops once it has maxAhead entries.
const (
	minLookups = 4
	maxAhead   = 32 * batchSize
)

// lookupMatcher runs the right side for each left row.
type lookupMatcher struct {
	operator
	outer *slots
	// scan, if not nil, can read for many left rows at once.
	scan *scan
}

func (l *lookupMatcher) open() error { return nil }

func (l *lookupMatcher) seek(left Row) (bool, error) {
	if l.outer.set(left, true); l.scan != nil && l.scan.ahead.ready && !l.scan.ahead.advance() {
		return false, nil
	}
	return true, l.operator.open()
}

// readAhead holds what a scan will be asked for by each row of a batch, from one read instead of one for each.
type readAhead struct {
	// entries are in order. The table's row for each is in rows, or else in refs.
	entries, rows []txn.Row
	refs          []colcache.Ref
	// ready says that it has all that the batch needs, or with partial only as far as the last entry.
	ready, partial bool
	// spans has one for each left row, which is empty where that has none or several. Done counts those that have been met.
	spans, merged []keys.Span
	done          int
	// ends, if the cache had everything, says where the refs of each left row end. There are then no entries.
	ends []int

	// If known, the present left row's are in one of these.
	known       bool
	current     []txn.Row
	currentRefs []colcache.Ref
}

// aheadOf returns the scan that the right side of a lookup join reads to its end for each left row, or nil.
func aheadOf(node plan.Node) *plan.Scan {
	switch n := node.(type) {
	case *plan.Filter:
		return aheadOf(n.Input)
	case *plan.Project:
		return aheadOf(n.Input)
	case *plan.Scan:
		fixed := !slices.ContainsFunc(n.Parts().Exprs, func(e **plan.Expr) bool { return (*e).HasSubquery() || (*e).Volatile() })
		if fixed && n.Table.Key != nil && !n.Reverse && n.Access.Wait == txn.Block {
			return n
		}
	}
	return nil
}

// prepare reads ahead for a batch of left rows.
func (l *lookupMatcher) prepare(left []Row) error {
	s := l.scan
	if s == nil {
		return nil
	}
	a := &s.ahead
	if a.ready, a.known = false, false; len(left) < minLookups {
		return nil
	}
	a.spans, a.merged, a.done = a.spans[:0], a.merged[:0], 0
	for _, row := range left {
		l.outer.set(row, true)
		spans, err := s.spanner.compute()
		if err != nil {
			return nil // it is raised if that row is reached
		}
		if a.spans, a.merged = append(a.spans, keys.Span{}), append(a.merged, spans...); len(spans) == 1 {
			a.spans[len(a.spans)-1] = spans[0]
		}
	}
	if a.ready = !s.fetches && s.lookUpAhead(); a.ready {
		return nil
	}
	return s.readAhead(slices.Clone(keys.Merge(a.merged)))
}

// lookUpAhead reports whether the cache has the rows for the whole batch.
func (s *scan) lookUpAhead() (ok bool) {
	a := &s.ahead
	a.refs, a.ends = a.refs[:0], append(a.ends[:0], 0)
	for i, span := range a.spans {
		if span.Start != nil {
			if a.refs, ok = s.lookUp(a.refs, span); !ok || len(a.refs) > 4*maxAhead {
				s.lookups += len(a.spans) - i - 1
				return false
			}
		}
		a.ends = append(a.ends, len(a.refs))
	}
	return true
}

func (s *scan) readAhead(spans []keys.Span) (err error) {
	a := &s.ahead
	s.access.AsOf, a.entries, a.ends, a.partial = s.m.asOf, a.entries[:0], a.ends[:0], true
	scanner := s.m.Txn.Scan(txn.Read{Access: s.access, Family: s.node.Index.Family, Spans: spans})
	for a.partial && len(a.entries) < maxAhead {
		page, err := scanner.Next(s.m.ctx())
		if err != nil {
			return err
		}
		a.entries, a.partial = append(a.entries, page...), len(page) > 0
	}
	if a.rows = a.entries; s.fetches && len(a.entries) > 0 {
		var refs []colcache.Ref
		a.rows, refs, err = s.fetch(a.entries, false)
		a.rows, a.refs = slices.Clone(a.rows), append(a.refs[:0], refs...)
	}
	a.ready = err == nil
	return err
}

// advance finds the rows for the next left row. It reports false if there are certainly none.
func (a *readAhead) advance() bool {
	span := a.spans[a.done]
	a.done, a.current, a.currentRefs = a.done+1, nil, nil
	if len(a.ends) > 0 {
		a.known, a.currentRefs = span.Start != nil, a.refs[a.ends[a.done-1]:a.ends[a.done]]
		return !a.known || len(a.currentRefs) > 0
	}
	if a.known = span.Start != nil && (!a.partial || span.EndsBefore(a.entries[len(a.entries)-1].Key)); !a.known {
		return true
	}
	start := sort.Search(len(a.entries), func(i int) bool { return bytes.Compare(a.entries[i].Key, span.Start) >= 0 })
	end := start
	for end < len(a.entries) && !span.EndsBefore(a.entries[end].Key) {
		end++
	}
	if len(a.rows) > 0 {
		a.current = a.rows[start:end]
	} else {
		a.currentRefs = a.refs[start:end]
	}
	return end > start
}
