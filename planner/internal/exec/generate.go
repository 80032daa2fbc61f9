package exec

import (
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// generate's rows have some of the input's columns, those of each set, and the row's number.
type generate struct {
	m     *machine
	input reader
	kept  []int
	sets  []*set
	out   *rowBuffer

	current Row
	active  bool
	number  int64
}

type set struct {
	start func(Row) (builtin.Rows, error)
	// fields is nil unless each member is a row to take apart.
	fields []types.Field
	width  int
	// members is nil once it is exhausted.
	members builtin.Rows
}

func (c *compiler) generate(n *plan.Generate, need plan.ColSet) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	g := &generate{m: c.m, input: reader{input: input}}
	var out layout
	out, g.kept = row.keep(need)
	for _, s := range n.Sets {
		compiled := &set{start: c.members(s.Expr, row), width: len(s.Cols)}
		if s.Expand {
			compiled.fields = append([]types.Field{}, s.Expr.Type.Base().Fields...)
		}
		out, g.sets = append(out, s.Cols...), append(g.sets, compiled)
	}
	out = append(out, n.Ordinality)
	g.out = c.buffer(len(out))
	return g, out
}

// members compiles a set-returning call, or any other expression as a set of one.
func (c *compiler) members(e *plan.Expr, row layout) func(Row) (builtin.Rows, error) {
	if e.Op != plan.OpCall || !e.Call.Func.Set {
		value := c.expr(e, row)
		return func(row Row) (builtin.Rows, error) {
			v, err := value(row)
			return builtin.RowsOf(Row{v}), err
		}
	}
	c.noteCall(e.Call.Func)
	m, body, exprs, args := c.m, e.Call.Rows(), c.exprs(e.Args, row), make(Row, len(e.Args))
	return func(row Row) (builtin.Rows, error) {
		if err := evalAll(exprs, row, args); err != nil || e.Call.Strict && hasNull(args) {
			return nil, err
		}
		return body(m.Env, args)
	}
}

func (g *generate) open() error {
	g.active = false
	return g.input.open()
}

func (g *generate) next(max int) ([]Row, error) {
	for g.out.reset(); len(g.out.rows) < max; {
		if !g.active {
			if err := g.advance(max - len(g.out.rows)); err != nil {
				return nil, err
			} else if !g.active {
				break
			}
		}
		out := g.out.add()
		gather(out, g.current, g.kept)
		rest := out[len(g.kept):]
		g.active = false
		for _, s := range g.sets {
			if err := s.next(rest[:s.width]); err != nil {
				return nil, err
			}
			rest, g.active = rest[s.width:], g.active || s.members != nil
		}
		g.number++
		if rest[0] = types.NewInt(g.number); !g.active {
			g.out.drop()
		}
	}
	return g.out.rows, g.m.check()
}

func (g *generate) advance(wanted int) (err error) {
	g.number = 0
	g.current, g.active, err = g.input.read(wanted)
	for i := 0; i < len(g.sets) && g.active && err == nil; i++ {
		g.sets[i].members, err = g.sets[i].start(g.current)
	}
	return err
}

// next stores the next member, or NULLs if there is none.
func (s *set) next(out Row) error {
	if clear(out); s.members == nil {
		return nil
	}
	v, ok, err := s.members()
	switch {
	case !ok || err != nil:
		s.members = nil
	case s.fields == nil:
		out[0] = v
	case !v.IsNull() && len(v.Record().Fields) != len(s.fields):
		return rowMismatch().WithDetail("Returned row contains %d attributes, but query expects %d.", len(v.Record().Fields), len(s.fields))
	default:
		for i := 0; i < len(out) && err == nil; i++ {
			out[i], err = fieldOf(v, i, s.fields[i].Type)
		}
	}
	return err
}
