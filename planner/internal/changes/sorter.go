package changes

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// windowBytes bounds the changes that a reader holds in memory.
const windowBytes = 32 << 20

type source interface {
	NextChanges(context.Context, *txn.History) ([]txn.Change, error)
}

type change struct {
	txn.Change
	table int
}

func (c *change) size() int { return 96 + len(c.Key) + len(c.Old) + len(c.New) }

// A sorter returns the changes to some tables by timestamp, table and key.
//
// It gathers a window of timestamps, and shortens the window whenever that outgrows
// its budget. The timestamp just beyond a shortened window is then read by itself,
// which needs no sorting, so a transaction of any size gets through.
type sorter struct {
	source source
	tables []txn.History
	budget int
	// Every change up to done has been returned or is in ready.
	done, until truetime.Timestamp
	ready       []change
	// single, unless nil, is reading the one timestamp after done.
	single *pass
}

// InCommitOrder returns the changes of a history by timestamp, and by key where transactions share one.
func InCommitOrder(ctx context.Context, tx *txn.Txn, h txn.History) iter.Seq2[txn.Change, error] {
	return func(yield func(txn.Change, error) bool) {
		s := sorter{source: tx, tables: []txn.History{h}, budget: windowBytes, done: h.Since, until: h.Until}
		for {
			c, err := s.next(ctx)
			if err != nil {
				yield(txn.Change{}, err)
				return
			}
			if c == nil || !yield(c.Change, nil) {
				return
			}
		}
	}
}

// A pass reads an interval of each table in turn.
type pass struct {
	since, until truetime.Timestamp
	table        int
	rest         *txn.History
}

// page returns the next changes of a pass, and none at its end.
func (s *sorter) page(ctx context.Context, p *pass) (page []change, err error) {
	for len(page) == 0 && p.table < len(s.tables) {
		if p.rest == nil {
			p.rest = new(s.tables[p.table])
		}
		p.rest.Since, p.rest.Until, p.rest.Resume = p.since, p.until, min(p.rest.Resume, p.until)
		found, err := s.source.NextChanges(ctx, p.rest)
		if err != nil {
			return nil, err
		}
		for _, c := range found {
			// A row that one transaction both inserted and deleted never existed.
			if c.Old != nil || c.New != nil {
				page = append(page, change{c, p.table})
			}
		}
		if len(found) == 0 {
			p.table, p.rest = p.table+1, nil
		}
	}
	return page, nil
}

// next returns nil at the end.
func (s *sorter) next(ctx context.Context) (_ *change, err error) {
	for len(s.ready) == 0 {
		switch {
		case s.single != nil:
			if s.ready, err = s.page(ctx, s.single); len(s.ready) == 0 {
				s.done, s.single = s.single.until, nil
			}
		case s.done < s.until:
			err = s.gather(ctx)
		default:
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
	}
	c := &s.ready[0]
	s.ready = s.ready[1:]
	return c, nil
}

func (s *sorter) gather(ctx context.Context) error {
	var window []change
	// Pages come by table and key, so a stable sort gives the whole order.
	sort := func() {
		slices.SortStableFunc(window, func(a, b change) int { return cmp.Compare(a.Timestamp, b.Timestamp) })
	}
	p, size := &pass{since: s.done, until: s.until}, 0
	for {
		page, err := s.page(ctx, p)
		if err != nil {
			return err
		} else if len(page) == 0 {
			break
		}
		for _, c := range page {
			window, size = append(window, c), size+c.size()
		}
		if size > s.budget {
			sort()
			p.until = window[len(window)/2].Timestamp - 1
			for n := len(window); n > 0 && window[n-1].Timestamp > p.until; n-- {
				size -= window[n-1].size()
				window = slices.Delete(window, n-1, n)
			}
		}
	}
	sort()
	if s.ready, s.done = window, p.until; s.done < s.until {
		s.single = &pass{since: s.done, until: s.done + 1}
	}
	return nil
}
