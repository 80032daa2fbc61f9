package plan

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/types"
)

// Node is an operator that yields rows.
type Node interface {
	Parts() Parts
	Estimated() *Estimate
}

// Parts lists what a node is made of, as places that a rewrite may assign to.
type Parts struct {
	Inputs []*Node
	// Exprs may hold nil expressions.
	Exprs []**Expr
	// Defines are the columns that the node makes. Zeros among them mean nothing.
	Defines []ColID
	// Passes counts the first of Inputs whose columns the node passes on.
	Passes int
}

func (p Parts) with(lists ...[]*Expr) Parts {
	for _, list := range lists {
		for i := range list {
			p.Exprs = append(p.Exprs, &list[i])
		}
	}
	return p
}

func (p Parts) withKeys(keys []SortKey) Parts {
	for i := range keys {
		p.Exprs = append(p.Exprs, &keys[i].Expr)
	}
	return p
}

func (p Parts) withDefs(defs []Def) Parts {
	for i := range defs {
		p.Exprs, p.Defines = append(p.Exprs, &defs[i].Expr), append(p.Defines, defs[i].Col)
	}
	return p
}

func (p Parts) withQuery(q *Query) Parts {
	p.Inputs = append(p.Inputs, &q.Input)
	return p.with(q.Exprs)
}

func passing(input *Node) Parts { return Parts{Inputs: []*Node{input}, Passes: 1} }

// Estimate is what the optimiser expects of one run of a node. Startup is the
// part of Cost that is spent before the first row.
type Estimate struct{ Rows, Startup, Cost float64 }

// Estimated implements Node.
func (e *Estimate) Estimated() *Estimate { return e }

// Query is a list of values computed from each row of a node.
type Query struct {
	Input Node
	Exprs []*Expr
}

// Program is a whole statement.
type Program struct {
	Query
	Columns *Columns
	// Routines are the queries that its foreign keys run.
	Routines []*Query
}

// Def gives a column its value.
type Def struct {
	Col  ColID
	Expr *Expr
}

// Filter keeps the rows for which every condition is true.
type Filter struct {
	Estimate
	Input Node
	Conds []*Expr
}

// Parts implements Node.
func (n *Filter) Parts() Parts { return passing(&n.Input).with(n.Conds) }

// Project adds columns, computed from those of its input.
type Project struct {
	Estimate
	Input Node
	Defs  []Def
}

// Parts implements Node.
func (n *Project) Parts() Parts { return passing(&n.Input).withDefs(n.Defs) }

// JoinKind says which rows a join yields.
type JoinKind uint8

// Semi and Anti yield the left rows that have, or lack, a match.
const (
	Inner JoinKind = iota
	Left
	Right // only as the optimiser's choice for a Left
	Full
	Semi
	Anti
)

// JoinMethod says how a join finds its matches.
type JoinMethod uint8

// Each method yields rows in the order of the left side, unless it keeps unmatched right rows.
const (
	// Loop reads the right side once, and compares each pair.
	Loop JoinMethod = iota
	// Lookup runs the right side anew for each left row, whose columns it may read.
	Lookup
	// Hash builds a table of the right side.
	Hash
	// Merge needs both sides in ascending order of their keys.
	Merge
)

// Join pairs the rows of two inputs.
type Join struct {
	Estimate
	Kind        JoinKind
	Left, Right Node
	On          []*Expr

	Method JoinMethod
	// LeftKeys must equal RightKeys, besides On, in a hash or a merge join.
	LeftKeys, RightKeys []*Expr
}

// Parts implements Node.
func (n *Join) Parts() Parts {
	p := Parts{Inputs: []*Node{&n.Left, &n.Right}, Passes: 2}
	if n.Kind == Semi || n.Kind == Anti {
		p.Passes = 1
	}
	return p.with(n.On, n.LeftKeys, n.RightKeys)
}

// SortKey is one term of an order.
type SortKey struct {
	Expr *Expr
	types.Order
}

// Equal reports whether two keys sort by the same value in the same direction.
func (k SortKey) Equal(other SortKey) bool {
	return k.Order == other.Order && Equal(k.Expr, other.Expr)
}

// KeyExprs returns what keys sort by.
func KeyExprs(keys []SortKey) []*Expr {
	exprs := make([]*Expr, len(keys))
	for i, k := range keys {
		exprs[i] = k.Expr
	}
	return exprs
}

// Sort orders rows.
type Sort struct {
	Estimate
	Input Node
	Keys  []SortKey
}

// Parts implements Node.
func (n *Sort) Parts() Parts { return passing(&n.Input).withKeys(n.Keys) }

// Distinct keeps the first row for each value of its keys.
type Distinct struct {
	Estimate
	Input Node
	Keys  []*Expr
}

// Parts implements Node.
func (n *Distinct) Parts() Parts { return passing(&n.Input).with(n.Keys) }

// Limit is OFFSET and LIMIT. Either may be nil.
type Limit struct {
	Estimate
	Input         Node
	Offset, Count *Expr
	// Ties, if set, also keeps the rows that equal the last one in these.
	Ties []*Expr
}

// Parts implements Node.
func (n *Limit) Parts() Parts {
	p := passing(&n.Input)
	p.Exprs = []**Expr{&n.Offset, &n.Count}
	return p.with(n.Ties)
}

// SetKind is a way of combining queries.
type SetKind uint8

// UNION without ALL is a Distinct over a UnionAll.
const (
	UnionAll SetKind = iota
	Intersect
	Except
)

// SetOp combines queries: two, or any number for UnionAll.
type SetOp struct {
	Estimate
	Kind     SetKind
	All      bool
	Branches []*Query
	Cols     []ColID
}

// Parts implements Node.
func (n *SetOp) Parts() Parts {
	p := Parts{Defines: n.Cols}
	for _, q := range n.Branches {
		p = p.withQuery(q)
	}
	return p
}

// CTE is a query named by WITH.
type CTE struct {
	Name string
	Query
	// Uses counts the scans of it.
	Uses int
	// Materialized forbids running it as part of its one reader.
	Materialized bool
	// Writes makes it run to its end, whether or not it is read.
	Writes bool
}

// With makes CTEs available to its input, and each to those after it.
type With struct {
	Estimate
	Input Node
	CTEs  []*CTE
}

// Parts implements Node.
func (n *With) Parts() Parts {
	p := passing(&n.Input)
	for _, cte := range n.CTEs {
		p = p.withQuery(&cte.Query)
	}
	return p
}

// Recursive yields the rows of Seed, and then those of Step, run over the rows
// of the round before until there are none.
type Recursive struct {
	Estimate
	// Work stands for the previous round in Step's scans.
	Work       *CTE
	Seed, Step Query
	All        bool
	Cols       []ColID
}

// Parts implements Node.
func (n *Recursive) Parts() Parts {
	return Parts{Defines: n.Cols}.withQuery(&n.Seed).withQuery(&n.Step)
}

// Generate repeats each input row for each member of some sets, which advance
// together and are padded with NULL. It is both a function in FROM and one in the select list.
type Generate struct {
	Estimate
	Input Node
	Sets  []*Set
	// Ordinality, if not zero, numbers the rows made from each input row.
	Ordinality ColID
}

// Set is a call of a set-returning function, or any other expression as a set of one.
type Set struct {
	Expr *Expr
	// Cols takes each member, or with Expand its fields.
	Cols   []ColID
	Expand bool
}

// Parts implements Node.
func (n *Generate) Parts() Parts {
	p := passing(&n.Input)
	p.Defines = []ColID{n.Ordinality}
	for _, s := range n.Sets {
		p.Exprs, p.Defines = append(p.Exprs, &s.Expr), append(p.Defines, s.Cols...)
	}
	return p
}

// Values is a list of rows.
type Values struct {
	Estimate
	Cols []ColID
	Rows [][]*Expr
}

// Parts implements Node.
func (n *Values) Parts() Parts { return Parts{Defines: n.Cols}.with(n.Rows...) }

// Unit returns one row of no columns, which is what an empty FROM yields.
func Unit() *Values { return &Values{Rows: [][]*Expr{nil}} }

// IsUnit reports whether n is what Unit returns.
func IsUnit(n Node) bool {
	v, ok := n.(*Values)
	return ok && len(v.Rows) == 1 && len(v.Cols) == 0
}

// Where returns input under a Filter, if there are conditions.
func Where(input Node, conds ...*Expr) Node {
	if len(conds) == 0 {
		return input
	}
	return &Filter{Input: input, Conds: slices.Clone(conds)}
}
