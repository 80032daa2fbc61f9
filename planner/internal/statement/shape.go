package statement

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// A Template stands for the statements that differ from one only in some literals, so that
// they need neither parsing nor planning. It lifts out only literals for which a parameter means
// the same: those that a column is compared with for equality, is set to, or is added to.
type Template struct {
	*Prepared
	// literals are those of the statement that it was made from. All but the lifted must be the same in another.
	literals []parser.Literal
	lifted   []lifted // one for each parameter

	// checked is the last plan that was looked at, and suits whether that is as good for any values.
	checked *Plan
	suits   bool
}

type lifted struct {
	literal int
	negated bool
}

var literalTypes = []*types.Type{parser.Int4Literal: types.Int4, parser.Int8Literal: types.Int8, parser.NumericLiteral: types.Numeric, parser.StringLiteral: nil}

// stringTypes read a string the same way whatever the modifier of its column.
var stringTypes = []*types.Type{
	types.Text, types.Varchar, types.Bpchar, types.Bytea, types.UUID, types.Bool, types.JSON, types.JSONB, types.Date, types.Timestamp, types.TimestampTZ,
	types.Int2, types.Int4, types.Int8, types.Numeric, types.Float4, types.Float8,
}

// NewTemplate returns nil if there is nothing to lift.
func NewTemplate(p *Prepared, literals []parser.Literal) *Template {
	if !p.IsQuery() {
		return nil
	}
	tree, hasParams := parser.Clone(p.Node), false
	parser.Each(tree, func(*pg.ParamRef) { hasParams = true })
	t := &Template{Prepared: p.Part(tree), literals: slices.Clone(literals)}
	t.Params = nil
	t.liftCondition(tree.GetSelectStmt().GetWhereClause())
	t.liftCondition(tree.GetUpdateStmt().GetWhereClause())
	t.liftCondition(tree.GetDeleteStmt().GetWhereClause())
	for _, set := range tree.GetUpdateStmt().GetTargetList() {
		t.lift(set.GetResTarget().Val)
		t.liftOperands(set.GetResTarget().Val.GetAExpr(), "+", "-")
	}
	for _, row := range tree.GetInsertStmt().GetSelectStmt().GetSelectStmt().GetValuesLists() {
		for _, value := range row.GetList().Items {
			t.lift(value)
		}
	}
	if hasParams || t.lifted == nil {
		return nil
	}
	return t
}

func (t *Template) liftCondition(where *pg.Node) {
	if and := where.GetBoolExpr(); and.GetBoolop() == pg.BoolExprType_AND_EXPR {
		for _, part := range and.Args {
			t.liftCondition(part)
		}
	}
	t.liftOperands(where.GetAExpr(), "=")
}

func (t *Template) liftOperands(e *pg.A_Expr, operators ...string) {
	if e.GetLexpr().GetColumnRef() == nil || len(e.Name) != 1 || !slices.Contains(operators, parser.Names(e.Name)[0]) {
		return
	}
	switch e.Kind {
	case pg.A_Expr_Kind_AEXPR_OP:
		t.lift(e.Rexpr)
	case pg.A_Expr_Kind_AEXPR_IN:
		for _, item := range e.Rexpr.GetList().GetItems() {
			t.lift(item)
		}
	}
}

// lift turns a node into the next parameter, if it is one of the literals.
func (t *Template) lift(node *pg.Node) {
	constant := node.GetAConst()
	if constant == nil || constant.Location < 0 {
		return
	}
	start := int(constant.Location)
	negated := t.Source[start] == '-' // the grammar folds the sign into the number
	if negated {
		start++
	}
	if i, found := slices.BinarySearchFunc(t.literals, start, func(l parser.Literal, start int) int { return l.Start - start }); found {
		t.lifted, t.Params = append(t.lifted, lifted{i, negated}), append(t.Params, literalTypes[t.literals[i].Kind])
		t.literals[i].Text = ""
		node.Node = pg.MakeParamRefNode(int32(len(t.lifted)), -1).Node
	}
}

// Covers reports whether the template stands for a statement of its shape.
func (t *Template) Covers(literals []parser.Literal) bool {
	return slices.EqualFunc(t.literals, literals, func(own, other parser.Literal) bool { return own.Text == "" || own.Text == other.Text })
}

// Args returns the values of a statement's literals, once the template has been planned. It
// reports false if the statement had better be planned for itself, which also finds its errors.
func (t *Template) Args(env *types.Env, literals []parser.Literal) ([]types.Value, bool) {
	if t.checked != t.Plan {
		unusual := func(param *types.Type) bool { return !slices.ContainsFunc(stringTypes, param.Is) }
		t.checked, t.suits = t.Plan, t.Plan.Seeks() && !slices.ContainsFunc(t.Plan.Params, unusual)
	}
	if !t.suits {
		return nil, false
	}
	values := make([]types.Value, len(t.lifted))
	for i, l := range t.lifted {
		text := literals[l.literal].Value()
		if l.negated {
			text = "-" + text
		}
		var err error
		if values[i], err = t.Plan.Params[i].Parse(env, text, types.NoMod); err != nil {
			return nil, false
		}
	}
	return values, true
}
