package plan

import "slices"

// Mirrored gives the comparison that holds with its operands swapped.
var Mirrored = map[string]string{"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

// Implies reports whether goal is certainly true when all of known are. It may fail to see that it is.
func Implies(known []*Expr, goal *Expr) bool {
	implied := func(goal *Expr) bool { return Implies(known, goal) }
	switch {
	case slices.ContainsFunc(known, func(fact *Expr) bool { return follows(fact, goal) }):
		return true
	case goal.Op == OpAnd:
		return !slices.ContainsFunc(goal.Args, func(part *Expr) bool { return !implied(part) })
	case goal.Op == OpOr:
		return slices.ContainsFunc(goal.Args, implied)
	}
	return goal.IsTrue()
}

func follows(fact, goal *Expr) bool {
	if Equal(fact, goal) {
		return true
	}
	if goal.Op == OpNot && goal.Args[0].Op == OpIsNull && goal.Args[0].Args[0].Op == OpColumn {
		return fact.RejectsNulls(SetOf(goal.Args[0].Args[0].Col))
	}
	if fact.Op != OpCall || goal.Op != OpCall || fact.Comparison() == "" || goal.Comparison() == "" {
		return false
	}
	known, wanted := fact.Args[1].Bare(), goal.Args[1].Bare()
	if !Equal(fact.Args[0], goal.Args[0]) || known.Op != OpConst || wanted.Op != OpConst || known.IsNull() || wanted.IsNull() {
		return false
	}
	// Which of below, at and above the goal's constant can the value be?
	order, op := fact.Call.Args[0].Compare(known.Value, wanted.Value), fact.Comparison()
	less, equal, greater := Accepts(op, -1), Accepts(op, 0), Accepts(op, 1)
	possible := map[int]bool{
		-1: less || order < 0,
		0:  order == 0 && equal || order > 0 && less || order < 0 && greater,
		1:  greater || order > 0,
	}
	for side, can := range possible {
		if can && !Accepts(goal.Comparison(), side) {
			return false
		}
	}
	return true
}

// Accepts reports whether a comparison holds of operands in an order: negative, zero or positive.
func Accepts(comparison string, order int) bool {
	switch {
	case order < 0:
		return comparison[0] == '<'
	case order > 0:
		return comparison[0] == '>' || comparison == "<>"
	}
	return comparison[len(comparison)-1] == '='
}

// RejectsNulls reports whether the condition e cannot be true when all of cols are NULL.
func (e *Expr) RejectsNulls(cols ColSet) bool {
	rejects := func(e *Expr) bool { return e.RejectsNulls(cols) }
	switch e.Op {
	case OpAnd:
		return slices.ContainsFunc(e.Args, rejects)
	case OpOr:
		return !slices.ContainsFunc(e.Args, func(e *Expr) bool { return !rejects(e) })
	case OpNot:
		if e.Args[0].Op == OpIsNull {
			return e.Args[0].Args[0].nullWith(cols)
		}
	case OpIsTrue:
		return rejects(e.Args[0])
	case OpAny:
		return e.Call.Strict && e.Args[0].nullWith(cols)
	}
	return e.nullWith(cols)
}

// nullWith reports whether e is NULL when all of cols are.
func (e *Expr) nullWith(cols ColSet) bool {
	switch e.Op {
	case OpColumn:
		return cols.Has(e.Col)
	case OpCall:
		return e.Call.Strict && slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.nullWith(cols) })
	case OpCast, OpNot, OpField:
		return e.Args[0].nullWith(cols)
	}
	return false
}
