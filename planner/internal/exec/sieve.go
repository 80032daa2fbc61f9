package exec

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

// test reports whether a condition is true of a row. It cannot fail and keeps no
// part of the row, so a scan applies it while the row is still in storage's memory.
type test func(Row) bool

// sieve is the conditions that a scan tests itself.
type sieve struct {
	tests []test
	// places has those of the columns that each test reads.
	places [][]int
	// operands compute what the rows are compared with, when the scan starts.
	operands []func() error
	// owners has the test that each operand belongs to.
	owners []int
	// usable are the tests before any whose operand failed. Failure is raised if a row passes them.
	usable  []test
	failure error
}

func (c *compiler) sieve(conds []*plan.Expr, row layout) *sieve {
	s := &sieve{}
	for i, cond := range conds {
		_, places := row.keep(plan.Reads(cond))
		s.places = append(s.places, places)
		for s.tests = append(s.tests, c.test(cond, row, s)); len(s.owners) < len(s.operands); {
			s.owners = append(s.owners, i)
		}
	}
	return s
}

func (s *sieve) start() {
	s.usable, s.failure = s.tests, nil
	for i, compute := range s.operands {
		if s.failure = compute(); s.failure != nil {
			s.usable = s.tests[:s.owners[i]]
			return
		}
	}
}

func (s *sieve) passes(row Row) bool {
	for _, test := range s.usable {
		if !test(row) {
			return false
		}
	}
	return true
}

// plainColumn returns the one of cols that e just reads, or zero.
func plainColumn(e *plan.Expr, cols plan.ColSet) plan.ColID {
	for e.Op == plan.OpCast && e.Cast.Convert == nil {
		e = e.Args[0]
	}
	if e.Op == plan.OpColumn && cols.Has(e.Col) {
		return e.Col
	}
	return 0
}

// testable reports whether a condition on a scan's columns can be a test.
func testable(e *plan.Expr, cols plan.ColSet) bool {
	column := func(i int) bool { return plainColumn(e.Args[i], cols) != 0 }
	operand := func(i int) bool {
		return !plan.Reads(e.Args[i]).Intersects(cols) && !e.Args[i].Volatile() && !e.Args[i].CallsUser()
	}
	switch name := e.Comparison(); {
	case e.Op == plan.OpAnd, e.Op == plan.OpOr:
		return !slices.ContainsFunc(e.Args, func(arg *plan.Expr) bool { return !testable(arg, cols) })
	case e.Op == plan.OpIsNull:
		return column(0)
	case e.Op == plan.OpNot:
		return column(0) || e.Args[0].Op == plan.OpIsNull && testable(e.Args[0], cols)
	case name == "" && e.Op == plan.OpCall:
		return builtin.IsLike(e.Call) && column(0) && e.Args[1].Op == plan.OpConst && builtin.LikeMatcher(e.Args[1].Value.Str()) != nil
	case name == "" || e.Call.Args[0].IsRow() || e.Call.Args[0].IsArray():
		return plainColumn(e, cols) != 0
	case e.Op == plan.OpCall:
		return column(0) && (column(1) || operand(1)) || operand(0) && column(1)
	default:
		return (e.Op == plan.OpAny && name == "=" || e.Op == plan.OpAll && name == "<>") && column(0) && operand(1)
	}
}

// test compiles a testable condition.
func (c *compiler) test(e *plan.Expr, row layout, s *sieve) test {
	place := func(e *plan.Expr) int { return slices.Index(row, plainColumn(e, plan.SetOf(row...))) }
	switch {
	case e.Op == plan.OpAnd, e.Op == plan.OpOr:
		tests, decisive := make([]test, len(e.Args)), e.Op == plan.OpOr
		for i, arg := range e.Args {
			tests[i] = c.test(arg, row, s)
		}
		return func(row Row) bool {
			for _, test := range tests {
				if test(row) == decisive {
					return decisive
				}
			}
			return !decisive
		}
	case e.Op == plan.OpIsNull:
		at := place(e.Args[0])
		return func(row Row) bool { return row[at].IsNull() }
	case e.Op == plan.OpNot && e.Args[0].Op == plan.OpIsNull:
		at := place(e.Args[0].Args[0])
		return func(row Row) bool { return !row[at].IsNull() }
	case e.Op == plan.OpNot:
		at := place(e.Args[0])
		return func(row Row) bool { return !row[at].IsNull() && !row[at].Bool() }
	case e.Call == nil:
		at := place(e)
		return func(row Row) bool { return row[at].Bool() }
	case e.Op != plan.OpCall:
		return c.listTest(e, place(e.Args[0]), s)
	case e.Comparison() == "":
		at, matches, wanted := place(e.Args[0]), builtin.LikeMatcher(e.Args[1].Value.Str()), e.Call.Func.Name == "~~"
		return func(row Row) bool { return !row[at].IsNull() && matches(row[at].Str()) == wanted }
	}
	t, name, left, right := e.Call.Args[0], e.Comparison(), place(e.Args[0]), place(e.Args[1])
	switch {
	case left < 0:
		return valueTest(t, plan.Mirrored[name], right, c.fixed(e.Args[0], s))
	case right < 0:
		return valueTest(t, name, left, c.fixed(e.Args[1], s))
	}
	accepts := acceptance(name)
	return func(row Row) bool {
		return !row[left].IsNull() && !row[right].IsNull() && accepts.of(t.Compare(row[left], row[right]))
	}
}

// fixed returns where the value of e will be once the scan has started.
func (c *compiler) fixed(e *plan.Expr, s *sieve) *types.Value {
	if e.Op == plan.OpConst {
		return &e.Value
	}
	value, compute := new(types.Value), c.expr(e, nil)
	s.operands = append(s.operands, func() (err error) {
		*value, err = compute(nil)
		return err
	})
	return value
}

// outcomes says whether a comparison holds when its left side is less, equal and greater.
type outcomes struct{ less, equal, greater bool }

func acceptance(comparison string) outcomes {
	return outcomes{plan.Accepts(comparison, -1), plan.Accepts(comparison, 0), plan.Accepts(comparison, 1)}
}

func (o outcomes) of(order int) bool {
	return order < 0 && o.less || order == 0 && o.equal || order > 0 && o.greater
}

func valueTest(t *types.Type, comparison string, at int, value *types.Value) test {
	accepts := acceptance(comparison)
	switch {
	case t.SortsAsInt():
		return func(row Row) bool {
			a, b := row[at].Int(), value.Int()
			return (accepts.less && a < b || accepts.equal && a == b || accepts.greater && a > b) && !row[at].IsNull() && !value.IsNull()
		}
	case accepts.less == accepts.greater:
		return func(row Row) bool {
			return t.Equal(row[at], *value) == accepts.equal && !row[at].IsNull() && !value.IsNull()
		}
	}
	return func(row Row) bool {
		return accepts.of(t.Compare(row[at], *value)) && !row[at].IsNull() && !value.IsNull()
	}
}

// listTest compiles IN or NOT IN.
func (c *compiler) listTest(e *plan.Expr, at int, s *sieve) test {
	t, in, list, hashed := e.Call.Args[0], e.Op == plan.OpAny, c.fixed(e.Args[1], s), c.keySet(e.Call.Args[:1])
	var array *types.Array
	var run uint64
	// ifAbsent is the answer for a value that equals no element, and ifNull for NULL.
	var ifAbsent, ifNull bool
	s.operands = append(s.operands, func() error {
		switch {
		case list.IsNull():
			array, ifAbsent, ifNull = &types.Array{}, false, false
		case list.Array() != array || run != c.m.run.generation:
			array, run = list.Array(), c.m.run.generation
			ifAbsent, ifNull = !in && !hasNull(array.Elems), !in && len(array.Elems) == 0
			hashed.reset()
			for i := 0; i < len(array.Elems) && len(array.Elems) >= hashedList; i++ {
				hashed.insert(array.Elems[i : i+1])
			}
		}
		return nil
	})
	return func(row Row) bool {
		if row[at].IsNull() {
			return ifNull
		}
		if len(array.Elems) >= hashedList {
			if hashed.find(row[at:at+1]) >= 0 {
				return in
			}
			return ifAbsent
		}
		for _, element := range array.Elems {
			if t.Equal(row[at], element) {
				return in
			}
		}
		return ifAbsent
	}
}
