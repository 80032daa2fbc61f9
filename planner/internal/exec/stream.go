package exec

import (
	"math"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// filter keeps the rows that a function accepts.
type filter struct {
	input  operator
	accept func(Row) (bool, error)
	// restart, if set, forgets what accept has seen.
	restart func()
	out     []Row
}

func (f *filter) open() error {
	if f.restart != nil {
		f.restart()
	}
	return f.input.open()
}

func (f *filter) next(max int) ([]Row, error) {
	for f.out = f.out[:0]; len(f.out) == 0; {
		rows, err := f.input.next(max)
		if err != nil || len(rows) == 0 {
			return nil, err
		}
		for _, row := range rows {
			if ok, err := f.accept(row); err != nil {
				return nil, err
			} else if ok {
				f.out = append(f.out, row)
			}
		}
	}
	return f.out, nil
}

// gate yields nothing, and leaves its input unread, unless some conditions that read no row hold.
type gate struct {
	input operator
	conds []eval
	shut  bool
}

func (g *gate) open() error {
	ok, err := holds(g.conds, nil)
	if g.shut = !ok; g.shut {
		return err
	}
	return g.input.open()
}

func (g *gate) next(max int) ([]Row, error) {
	if g.shut {
		return nil, nil
	}
	return g.input.next(max)
}

// filtered builds the input of a filter, and returns the conditions that it leaves to be checked.
func (c *compiler) filtered(n *plan.Filter, need plan.ColSet) (operator, layout, []*plan.Expr) {
	scan, ok := n.Input.(*plan.Scan)
	if !ok || scan.Table.Key == nil {
		op, row := c.input(n.Input, n, need)
		return op, row, n.Conds
	}
	var tests, rest []*plan.Expr
	for _, cond := range n.Conds {
		if reads := plan.Reads(cond); !reads.Has(scan.RowID) && testable(cond, plan.SetOf(scan.Cols...)) {
			tests = append(tests, cond)
		} else {
			rest, need = append(rest, cond), need.Union(reads)
		}
	}
	op, row := c.scan(scan, need, tests)
	op.inSteps = n.Rows < scan.Rows/2
	return op, row, rest
}

func (c *compiler) filter(n *plan.Filter, need plan.ColSet) (operator, layout) {
	op, row, conds := c.filtered(n, need)
	var each, once []eval
	for _, cond := range conds {
		if plan.Reads(cond).Intersects(plan.SetOf(row...)) || cond.Volatile() {
			each = append(each, c.expr(cond, row))
		} else {
			once = append(once, c.expr(cond, nil))
		}
	}
	if each != nil {
		op = &filter{input: op, accept: func(row Row) (bool, error) { return holds(each, row) }}
	}
	if once != nil {
		op = &gate{input: op, conds: once}
	}
	return op, row
}

// project yields some of its input's columns, and then the values of some expressions.
type project struct {
	input operator
	kept  []int
	exprs tuple
	out   *rowBuffer
	m     *machine
	// pending are the input's rows that the last batch had no room for.
	pending []Row
}

// batchBytes ends a batch of computed values early, since any one of them may be hundreds of megabytes.
const batchBytes = 16 << 20

func (c *compiler) project(n *plan.Project, need plan.ColSet) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	p := &project{m: c.m, input: input}
	var out layout
	out, p.kept = row.keep(need)
	for _, def := range n.Defs {
		out, p.exprs = append(out, def.Col), append(p.exprs, c.tuple([]*plan.Expr{def.Expr}, row)...)
	}
	p.out = c.buffer(len(out))
	return p, out
}

func (p *project) open() error {
	p.pending = nil
	return p.input.open()
}

func (p *project) next(max int) (_ []Row, err error) {
	if len(p.pending) == 0 {
		p.pending, err = p.input.next(max)
	} else {
		// The input is not called, so it cannot notice that the statement must stop.
		err = p.m.check()
	}
	if err != nil {
		return nil, err
	}
	p.out.reset()
	rows := p.pending[:min(max, len(p.pending))]
	done := 0
	for size := 0; done < len(rows) && size < batchBytes; done++ {
		out := p.out.add()
		gather(out, rows[done], p.kept)
		computed := out[len(p.kept):]
		if err := p.exprs.fill(rows[done], computed); err != nil {
			return nil, err
		}
		for i := range p.exprs {
			if p.exprs[i].eval != nil {
				size += computed[i].Size()
			}
		}
	}
	p.pending = p.pending[done:]
	return p.out.rows, nil
}

type limit struct {
	input         operator
	offset, count eval
	// skip and left count down the rows to pass over and to return. Total is their sum at the start.
	skip, left, total int64

	ties      []eval
	tieTypes  []*types.Type
	last, key Row
	// tied is set while rows beyond the count may still equal the last one.
	tied bool
}

func (c *compiler) limit(n *plan.Limit, need plan.ColSet) (operator, layout) {
	l := &limit{offset: c.expr(n.Offset, nil), count: c.expr(n.Count, nil)}
	if n.Ties == nil {
		c.bound = &l.total
	}
	var row layout
	l.input, row = c.input(n.Input, n, need)
	l.ties, l.tieTypes, l.last, l.key = c.exprs(n.Ties, row), typesOf(n.Ties), make(Row, len(n.Ties)), make(Row, len(n.Ties))
	return l, row
}

func rowCount(e eval, absent int64, code sqlerr.Code, clause string) (int64, error) {
	if e == nil {
		return absent, nil
	}
	switch v, err := e(nil); {
	case err != nil || v.IsNull():
		return absent, err
	case v.Int() < 0:
		return 0, sqlerr.New(code, "%s must not be negative", clause)
	default:
		return v.Int(), nil
	}
}

func (l *limit) open() (err error) {
	if l.skip, err = rowCount(l.offset, 0, sqlerr.InvalidRowCountInResultOffsetClause, "OFFSET"); err != nil {
		return err
	}
	if l.left, err = rowCount(l.count, math.MaxInt64, sqlerr.InvalidRowCountInLimitClause, "LIMIT"); err != nil {
		return err
	}
	l.total, l.tied = l.skip+min(l.left, math.MaxInt64-l.skip), false
	return l.input.open()
}

func (l *limit) next(max int) ([]Row, error) {
	if l.left == 0 {
		return l.nextTie()
	}
	for {
		rows, err := l.input.next(int(min(batchSize, min(l.skip, batchSize)+min(int64(max), l.left))))
		if err != nil || len(rows) == 0 {
			return nil, err
		}
		skipped := min(l.skip, int64(len(rows)))
		if l.skip, rows = l.skip-skipped, rows[skipped:]; len(rows) == 0 {
			continue
		}
		l.left -= int64(len(rows))
		l.tied = len(l.ties) > 0
		return rows, evalAll(l.ties, rows[len(rows)-1], l.last)
	}
}

func (l *limit) nextTie() ([]Row, error) {
	if !l.tied {
		return nil, nil
	}
	rows, err := l.input.next(1)
	if err == nil && len(rows) > 0 {
		if err = evalAll(l.ties, rows[0], l.key); err == nil && compareRows(l.tieTypes, l.key, l.last) == 0 {
			return rows, nil
		}
	}
	l.tied = false
	return nil, err
}

type values struct {
	m    *machine
	rows [][]eval
	done int
	out  *rowBuffer
}

func (c *compiler) values(n *plan.Values) operator {
	v := &values{m: c.m, out: c.buffer(len(n.Cols))}
	for _, row := range n.Rows {
		v.rows = append(v.rows, c.exprs(row, nil))
	}
	return v
}

func (v *values) open() error {
	v.done = 0
	return nil
}

func (v *values) next(max int) ([]Row, error) {
	for v.out.reset(); v.done < len(v.rows) && len(v.out.rows) < max; v.done++ {
		if err := evalAll(v.rows[v.done], nil, v.out.add()); err != nil {
			return nil, err
		}
	}
	return v.out.rows, v.m.check()
}

// supplied yields the rows of a transition table, or without a name those of a bulk load.
type supplied struct {
	m       *machine
	name    string
	pending []Row
	more    bool
}

func (s *supplied) open() error {
	s.pending, s.more = s.m.Transitions[s.name], s.name == ""
	return nil
}

func (s *supplied) next(max int) (_ []Row, err error) {
	if len(s.pending) == 0 && s.more {
		if s.pending, err = s.m.source(); err != nil {
			return nil, err
		}
		s.more = len(s.pending) > 0
	}
	return take(&s.pending, max), s.m.check()
}
