package plan

import "github.com/meridian-sql/meridian/sql/builtin"

// Aggregate yields one row for each group of its input.
type Aggregate struct {
	Estimate
	Input Node
	Keys  []Def
	// Sets are the grouping sets, as indexes into Keys. Plain grouping has one, of all the keys.
	Sets      [][]int
	Calls     []*Aggregation
	Groupings []Grouping
	// Sorted lists some keys, as indexes, that the input is in the order of. The result then is too.
	Sorted []int
}

// GroupBy returns an Aggregate with one grouping set, of all its keys.
func GroupBy(input Node, keys []Def, calls []*Aggregation, sorted []int) *Aggregate {
	all := make([]int, len(keys))
	for i := range all {
		all[i] = i
	}
	return &Aggregate{Input: input, Keys: keys, Sets: [][]int{all}, Calls: calls, Sorted: sorted}
}

// Aggregation is a call of an aggregate or a window function.
type Aggregation struct {
	Col  ColID
	Call *builtin.Call
	// Args are evaluated for each row. Direct, which come before WITHIN GROUP, once for each group.
	Args, Direct []*Expr
	Distinct     bool
	Order        []SortKey
	Filter       *Expr
}

func (p Parts) withCalls(calls []*Aggregation) Parts {
	for _, c := range calls {
		p = p.with(c.Args, c.Direct).withKeys(c.Order)
		p.Exprs, p.Defines = append(p.Exprs, &c.Filter), append(p.Defines, c.Col)
	}
	return p
}

// Exprs returns the places of all the call's expressions.
func (c *Aggregation) Exprs() []**Expr { return Parts{}.withCalls([]*Aggregation{c}).Exprs }

// Grouping is GROUPING(): a bit for each of some keys, set if the row's grouping set lacks it.
type Grouping struct {
	Col  ColID
	Keys []int
}

// Parts implements Node.
func (n *Aggregate) Parts() Parts {
	p := Parts{Inputs: []*Node{&n.Input}}.withDefs(n.Keys).withCalls(n.Calls)
	for _, g := range n.Groupings {
		p.Defines = append(p.Defines, g.Col)
	}
	return p
}

// Window adds the results of window functions to rows that are sorted by Partition and then Order.
type Window struct {
	Estimate
	Input     Node
	Partition []*Expr
	Order     []SortKey
	Frame     Frame
	Calls     []*Aggregation
}

// Parts implements Node.
func (n *Window) Parts() Parts {
	p := passing(&n.Input).with(n.Partition).withKeys(n.Order).withCalls(n.Calls)
	p.Exprs = append(p.Exprs, &n.Frame.Start.Offset, &n.Frame.End.Offset, &n.Frame.Key)
	return p
}

// FrameUnit is what the offsets of a frame count.
type FrameUnit uint8

// The units of a frame.
const (
	RangeUnit FrameUnit = iota
	RowsUnit
	GroupsUnit
)

// Exclusion is the EXCLUDE clause of a frame.
type Exclusion uint8

// What a frame may leave out.
const (
	ExcludeNothing Exclusion = iota
	ExcludeCurrentRow
	ExcludeGroup
	ExcludeTies
)

// Frame is the rows that a window function sees from the current one.
type Frame struct {
	Unit       FrameUnit
	Start, End Edge
	Exclude    Exclusion
	// For RANGE with an offset, Key is the sort key in a type to which Plus and Minus apply the offsets.
	Key         *Expr
	Plus, Minus *builtin.Call
}

// Edge is one end of a frame. With neither Unbounded nor Offset it is CURRENT ROW.
type Edge struct {
	Unbounded bool
	Offset    *Expr
	Following bool
}
