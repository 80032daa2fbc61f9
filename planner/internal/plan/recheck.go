package plan

import "slices"

// A Recheck brings a row of a node's input up to date, when a table row behind it has been changed by
// a transaction that the statement's snapshot does not show. READ COMMITTED does that in place of failing:
//
//	UPDATE accounts SET balance = balance - 10 WHERE balance >= 10
//
// waits for the row, takes its newest version and tests balance >= 10 again. The
// steps repeat, in order, what the input computed from that table's columns.
type Recheck []RecheckStep

// A RecheckStep computes a column again if it has a Col, and otherwise tests a condition.
type RecheckStep struct {
	Col  ColID
	Expr *Expr
	// Fixed says that Expr is a column that feeds something which cannot be repeated
	// for one row, such as a subquery. If its value has changed the statement must start again.
	Fixed bool
}

func (p Parts) withRecheck(r Recheck) Parts {
	for i := range r {
		p.Exprs = append(p.Exprs, &r[i].Expr)
	}
	return p
}

// NewRecheck returns the steps for some columns of the scans in a tree that has not been optimised.
// Merged, unless it is nil, is the outer join of a MERGE, whose condition is tested like any other.
func NewRecheck(input Node, scanned []ColID, columns *Columns, merged *Join) Recheck {
	b := recheckBuilder{columns: columns, merged: merged, changing: SetOf(scanned...)}
	b.visit(input)
	return b.steps
}

type recheckBuilder struct {
	columns *Columns
	merged  *Join
	// changing are the columns whose values may differ in the newest version.
	changing ColSet
	steps    Recheck
}

func (b *recheckBuilder) visit(node Node) {
	parts := node.Parts()
	for _, input := range parts.Inputs[:parts.Passes] {
		b.visit(*input)
	}
	switch n := node.(type) {
	case *Scan, *Sort, *Lock:
	case *Filter:
		b.test(n.Conds)
	case *Project:
		for _, def := range n.Defs {
			b.repeat(def.Col, def.Expr)
		}
	case *Join:
		// A lateral side may now have other rows, and an outer join other matches.
		b.fix(Free(n.Right))
		if n.Kind == Inner || n == b.merged {
			b.test(n.On)
		} else {
			b.fix(parts.Reads())
		}
	default:
		b.fix(parts.Reads())
	}
}

func (b *recheckBuilder) test(conds []*Expr) {
	for _, cond := range And(conds...).Conjuncts() {
		b.repeat(0, cond)
	}
}

func (b *recheckBuilder) repeat(col ColID, e *Expr) {
	switch reads := Reads(e); {
	case !reads.Intersects(b.changing):
	case e.HasSubquery():
		b.fix(reads)
	default:
		b.steps = append(b.steps, RecheckStep{Col: col, Expr: e})
		b.changing.Add(col)
	}
}

func (b *recheckBuilder) fix(cols ColSet) {
	for col := range cols.Intersect(b.changing).All() {
		if !slices.ContainsFunc(b.steps, func(s RecheckStep) bool { return s.Fixed && s.Expr.Col == col }) {
			b.steps = append(b.steps, RecheckStep{Expr: b.columns.Ref(col), Fixed: true})
		}
	}
}
