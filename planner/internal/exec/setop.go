package exec

import "github.com/meridian-sql/meridian/planner/internal/plan"

func (c *compiler) setOp(n *plan.SetOp) operator {
	branches := make([]operator, len(n.Branches))
	for i, q := range n.Branches {
		branches[i] = c.query(q)
	}
	if n.Kind == plan.UnionAll {
		return &union{branches: branches}
	}
	s := &setFilter{right: branches[1], intersect: n.Kind == plan.Intersect, all: n.All, seen: c.keySet(typesOf(n.Branches[0].Exprs))}
	return &filter{input: branches[0], accept: s.accept, restart: func() { s.loaded = false }}
}

// union yields each branch in turn.
type union struct {
	branches []operator
	current  int
}

func (u *union) open() error {
	u.current = 0
	return u.branches[0].open()
}

func (u *union) next(max int) ([]Row, error) {
	for {
		rows, err := u.branches[u.current].next(max)
		if err != nil || len(rows) > 0 || u.current == len(u.branches)-1 {
			return rows, err
		}
		u.current++
		if err := u.branches[u.current].open(); err != nil {
			return nil, err
		}
	}
}

// setFilter decides which left rows INTERSECT or EXCEPT keeps.
type setFilter struct {
	right          operator
	intersect, all bool
	loaded         bool
	seen           *keySet
	// counts has, for each distinct row, the right side's copies that no left row has used up.
	counts []int
}

func (s *setFilter) count(row Row) *int {
	number, added := s.seen.insert(row)
	if added {
		s.counts = append(s.counts, 0)
	}
	return &s.counts[number]
}

func (s *setFilter) accept(row Row) (bool, error) {
	if !s.loaded {
		s.seen.reset()
		s.loaded, s.counts = true, s.counts[:0]
		if err := each(s.right, func(row Row) error { *s.count(row)++; return nil }); err != nil {
			return false, err
		}
	}
	count := s.count(row)
	keep := *count > 0 == s.intersect
	switch {
	case s.all:
		*count--
	case s.intersect:
		*count = 0
	default:
		*count = 1
	}
	return keep, nil
}
