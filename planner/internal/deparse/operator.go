package deparse

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// operandTypes returns the types that an operator takes its operands as. The left one is nil for a prefix operator.
func operandTypes(operator string, left, right *types.Type) (*types.Type, *types.Type) {
	call, err := builtin.ResolveOperator(operator, left, right)
	if err != nil {
		return left, right
	}
	return call.Args[0], call.Args[len(call.Args)-1]
}

func (p *printer) operatorExpr(node *pg.Node, outer *enclosing) {
	n := node.GetAExpr()
	name := lastOf(parser.Names(n.Name))
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_DISTINCT:
		p.binary(n.Lexpr, "=", "IS DISTINCT FROM", n.Rexpr, outer)
	case pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		p.operation("NOT", outer, func() {
			p.put("NOT ")
			p.binary(n.Lexpr, "=", "IS DISTINCT FROM", n.Rexpr, &enclosing{operator: "NOT"})
		})
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		left, right := operandTypes("=", p.typeOf(n.Lexpr), p.typeOf(n.Rexpr))
		p.put("NULLIF(")
		p.as(n.Lexpr, left, nil)
		p.put(", ")
		p.as(n.Rexpr, right, nil)
		p.put(")")
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		elem := types.Unknown
		if t := p.typeOf(n.Rexpr); t.IsArray() {
			elem = t.Base().Elem
		}
		p.quantified(n.Lexpr, name, words(n.Kind.String(), "AEXPR_OP_"), elem, outer, func(array *types.Type) {
			// Without a cast, a subquery here would be read back as a set and not as an array.
			if inner := cmp.Or(n.Rexpr.GetTypeCast().GetArg(), n.Rexpr); inner.GetSubLink().GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
				p.put("(")
				p.expr(inner, nil)
				p.put(")::", p.Type(array, types.NoMod))
			} else {
				p.as(n.Rexpr, array, nil)
			}
		})
	case pg.A_Expr_Kind_AEXPR_IN:
		p.in(n.Lexpr, name, n.Rexpr.GetList().Items, outer)
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
		bounds := n.Rexpr.GetList().Items
		p.between(n.Lexpr, bounds[0], bounds[1], n.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN, outer)
	case pg.A_Expr_Kind_AEXPR_BETWEEN_SYM, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		bounds, negated, joint := n.Rexpr.GetList().Items, n.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM, "OR"
		if negated {
			joint = "AND"
		}
		p.operation(joint, outer, func() {
			p.between(n.Lexpr, bounds[0], bounds[1], negated, &enclosing{operator: joint})
			p.put(" ", joint, " ")
			p.between(n.Lexpr, bounds[1], bounds[0], negated, &enclosing{operator: joint})
		})
	default:
		p.binary(n.Lexpr, name, name, n.Rexpr, outer)
	}
}

// operatorName qualifies an operator that is part of its operand's extension, where that is needed.
func (p *printer) operatorName(operator string, operand *types.Type) string {
	if prefix := p.extensionPrefix(operand.Extension); prefix != "" {
		return "OPERATOR(" + prefix + operator + ")"
	}
	return operator
}

func (p *printer) binary(left *pg.Node, operator, spelled string, right *pg.Node, outer *enclosing) {
	if l, r := left.GetRowExpr().GetArgs(), right.GetRowExpr().GetArgs(); len(l) > 0 && len(l) == len(r) && spelled == operator {
		p.compareRows(l, operator, r, outer)
		return
	}
	var leftType *types.Type
	kind := "prefix"
	if left != nil {
		leftType, kind = p.typeOf(left), operator
	}
	leftType, rightType := operandTypes(operator, leftType, p.typeOf(right))
	p.operation(kind, outer, func() {
		if left != nil {
			p.as(left, leftType, &enclosing{operator: kind})
			p.put(" ")
		}
		if spelled == operator && left != nil {
			spelled = p.operatorName(operator, leftType)
		}
		p.put(spelled, " ")
		p.as(right, rightType, &enclosing{operator: kind, right: true})
	})
}

// compareRows writes equality field by field, and any other comparison as one of rows.
func (p *printer) compareRows(left []*pg.Node, operator string, right []*pg.Node, outer *enclosing) {
	if joint := map[string]string{"=": "AND", "<>": "OR"}[operator]; joint != "" {
		p.operation(joint, outer, func() {
			for i := range left {
				p.putIf(i > 0, " ", joint, " ")
				p.binary(left[i], operator, operator, right[i], &enclosing{operator: joint})
			}
		})
		return
	}
	for side, fields := range [][]*pg.Node{left, right} {
		p.put([...]string{"(", " " + operator + " "}[side], "ROW(")
		p.list(fields, func(i int, field *pg.Node) {
			leftType, rightType := operandTypes(operator, p.typeOf(left[i]), p.typeOf(right[i]))
			p.as(field, [...]*types.Type{leftType, rightType}[side], nil)
		})
		p.put(")")
	}
	p.put(")")
}

func (p *printer) between(x, low, high *pg.Node, negated bool, outer *enclosing) {
	lower, joint, upper := ">=", "AND", "<="
	if negated {
		lower, joint, upper = "<", "OR", ">"
	}
	p.operation(joint, outer, func() {
		p.binary(x, lower, lower, low, &enclosing{operator: joint})
		p.put(" ", joint, " ")
		p.binary(x, upper, upper, high, &enclosing{operator: joint})
	})
}

// quantified writes x = ANY (array). writeArray is told the type that the operator wants of it.
func (p *printer) quantified(x *pg.Node, operator, quantifier string, elem *types.Type, outer *enclosing, writeArray func(*types.Type)) {
	left, right := operandTypes(operator, p.typeOf(x), elem)
	p.operation("ANY", outer, func() {
		p.as(x, left, &enclosing{operator: "ANY"})
		p.put(" ", p.operatorName(operator, left), " ", quantifier, " (")
		writeArray(cmp.Or(right.Array, types.Unknown))
		p.put(")")
	})
}

// in writes a list of constants as an array, and any other as a comparison with each member.
func (p *printer) in(x *pg.Node, operator string, members []*pg.Node, outer *enclosing) {
	quantifier, joint := "ANY", "OR"
	if operator != "=" {
		quantifier, joint = "ALL", "AND"
	}
	readsColumn := func(n *pg.Node) (found bool) {
		parser.Each(n, func(*pg.ColumnRef) { found = true })
		return found
	}
	elem, err := builtin.CommonType("IN", append(p.typesOf([]*pg.Node{x}), p.typesOf(members)...))
	switch {
	case len(members) == 1:
		p.binary(x, operator, operator, members[0], outer)
	case err != nil || elem.Array == nil || elem.IsRow() || slices.ContainsFunc(members, readsColumn):
		p.operation(joint, outer, func() {
			for i, member := range members {
				p.putIf(i > 0, " ", joint, " ")
				p.binary(x, operator, operator, member, &enclosing{operator: joint})
			}
		})
	default:
		p.quantified(x, operator, quantifier, elem, outer, func(wanted *types.Type) {
			converted := !wanted.Is(elem.Array)
			p.putIf(converted && !p.Pretty, "(")
			p.alike("ARRAY[", members, elem, "]")
			p.putIf(converted && !p.Pretty, ")")
			p.putIf(converted, "::", p.Type(wanted, types.NoMod))
		})
	}
}
