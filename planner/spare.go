package planner

import (
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/txn"
)

// spares are the memory of a session's last transaction, which the next one uses again while it is in the processor's cache.
type spares struct {
	steps   shelf[step]
	portals shelf[portal]
	results shelf[statement.Result]
	txns    shelf[txn.Txn]
}

// A shelf lends the first few values that it is asked for, and allocates the rest.
type shelf[T any] struct {
	items []*T
	lent  int
}

func (s *shelf[T]) hold(value T) *T {
	const most = 16
	var item *T
	if s.lent < len(s.items) {
		item = s.items[s.lent]
	} else if item = new(T); s.lent < most {
		s.items = append(s.items, item)
	}
	*item, s.lent = value, min(s.lent+1, most)
	return item
}

func (s *shelf[T]) recall() {
	var none T
	for _, item := range s.items[:s.lent] {
		*item = none
	}
	s.lent = 0
}

// recallSpares comes between two messages. Only a transaction, a portal or a cursor can then refer to what was lent.
func (s *Session) recallSpares() {
	if s.txn.open || len(s.portals)+len(s.cursors.Open) > 0 {
		return
	}
	s.idle()
	s.spare.steps.recall()
	s.spare.portals.recall()
	s.spare.results.recall()
	s.spare.txns.recall()
}
