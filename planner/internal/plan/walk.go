package plan

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
)

// Contains reports whether match holds of e or of any expression within it, outside subqueries.
func (e *Expr) Contains(match func(*Expr) bool) bool {
	if e == nil {
		return false
	}
	if match(e) {
		return true
	}
	for _, arg := range e.Args {
		if arg.Contains(match) {
			return true
		}
	}
	return false
}

// Walk visits e and the expressions within it, outside subqueries.
func (e *Expr) Walk(visit func(*Expr)) {
	e.Contains(func(e *Expr) bool { visit(e); return false })
}

// HasSubquery reports whether there is a subquery in e.
func (e *Expr) HasSubquery() bool { return e.Contains(func(e *Expr) bool { return e.Sub != nil }) }

// MapArgs returns e with f applied to each argument. It copies e only if one changes.
func (e *Expr) MapArgs(f func(*Expr) *Expr) *Expr {
	mapped := e
	for i, arg := range e.Args {
		if next := f(arg); next != arg {
			if mapped == e {
				mapped = e.WithArgs(slices.Clone(e.Args)...)
			}
			mapped.Args[i] = next
		}
	}
	return mapped
}

// Replace returns e with each outermost expression for which f gives another
// replaced by it. Subqueries are rewritten in place.
func (e *Expr) Replace(f func(*Expr) *Expr) *Expr {
	if e == nil {
		return nil
	}
	if other := f(e); other != nil {
		return other
	}
	if e.Sub != nil {
		e.Sub.EachExpr(func(place **Expr) { *place = (*place).Replace(f) })
	}
	return e.MapArgs(func(arg *Expr) *Expr { return arg.Replace(f) })
}

// Substitute returns e with the columns that have a definition replaced by it.
func (e *Expr) Substitute(defs map[ColID]*Expr) *Expr {
	return e.Replace(func(e *Expr) *Expr {
		if e.Op == OpColumn {
			return defs[e.Col]
		}
		return nil
	})
}

// Walk visits n and the nodes beneath it, outside subqueries.
func Walk(n Node, visit func(Node, Parts)) {
	p := n.Parts()
	visit(n, p)
	for _, input := range p.Inputs {
		Walk(*input, visit)
	}
}

// EachExpr visits the place of each expression in q, outside subqueries.
func (q *Query) EachExpr(visit func(**Expr)) {
	for i := range q.Exprs {
		visit(&q.Exprs[i])
	}
	Walk(q.Input, func(_ Node, p Parts) {
		for _, place := range p.Exprs {
			visit(place)
		}
	})
}

// Outputs returns the columns that the parent of n can read.
func Outputs(n Node) ColSet {
	var out ColSet
	addOutputs(n, &out)
	return out
}

func addOutputs(n Node, out *ColSet) {
	p := n.Parts()
	out.Add(p.Defines...)
	for _, input := range p.Inputs[:p.Passes] {
		addOutputs(*input, out)
	}
}

// usage gathers facts about a tree, subqueries included.
type usage struct {
	read, defined ColSet
	volatility    builtin.Volatility
}

func (u *usage) expr(e *Expr) {
	if e == nil {
		return
	}
	switch {
	case e.Op == OpColumn:
		u.read.Add(e.Col)
	case e.Op == OpLet:
		u.defined.Add(e.Col)
	case e.Op == OpCurrentOf:
		u.volatility = max(u.volatility, builtin.Stable)
	case e.Call != nil:
		u.volatility = max(u.volatility, e.Call.Func.Volatility)
	case e.Cast != nil:
		u.volatility = max(u.volatility, e.Cast.Volatility)
	case e.Sub != nil:
		u.volatility = max(u.volatility, builtin.Stable)
		u.query(&e.Sub.Query)
	}
	for _, arg := range e.Args {
		u.expr(arg)
	}
}

func (u *usage) query(q *Query) {
	Walk(q.Input, func(n Node, p Parts) {
		if _, locks := n.(*Lock); locks {
			u.volatility = builtin.Volatile
		}
		u.defined.Add(p.Defines...)
		for _, place := range p.Exprs {
			u.expr(*place)
		}
	})
	for _, e := range q.Exprs {
		u.expr(e)
	}
}

func (u *usage) free() ColSet {
	if u.defined == nil {
		return u.read
	}
	return u.read.Minus(u.defined)
}

// Reads returns the columns that expressions, which may be nil, need from outside.
func Reads(exprs ...*Expr) ColSet {
	var u usage
	for _, e := range exprs {
		u.expr(e)
	}
	return u.free()
}

// Reads returns the columns that the node's own expressions read.
func (p Parts) Reads() ColSet {
	var u usage
	for _, place := range p.Exprs {
		u.expr(*place)
	}
	return u.free()
}

// Free returns the columns that q reads and does not produce.
func (q *Query) Free() ColSet {
	var u usage
	u.query(q)
	return u.free()
}

// Free returns the columns that n reads and does not produce.
func Free(n Node) ColSet { return (&Query{Input: n}).Free() }

// Volatility returns the greatest volatility of anything in e.
func (e *Expr) Volatility() builtin.Volatility {
	var u usage
	u.expr(e)
	return u.volatility
}

// Volatile reports whether evaluating e more or less often could be noticed.
func (e *Expr) Volatile() bool { return e.Volatility() == builtin.Volatile }

// Volatility returns the greatest volatility of anything in q. Locking rows counts as volatile.
func (q *Query) Volatility() builtin.Volatility {
	var u usage
	u.query(q)
	return u.volatility
}

// Volatile reports whether running q more or less often could be noticed.
func (q *Query) Volatile() bool { return q.Volatility() == builtin.Volatile }

// CallsUser reports whether e, or a subquery in it, calls a function that is not built in.
func (e *Expr) CallsUser() bool {
	return e.Contains(func(e *Expr) (calls bool) {
		if e.Sub != nil {
			e.Sub.EachExpr(func(place **Expr) { calls = calls || (*place).CallsUser() })
		}
		return calls || e.Call != nil && !catalog.IsSystem(e.Call.Func.OID)
	})
}
