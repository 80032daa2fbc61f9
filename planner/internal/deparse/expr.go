package deparse

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// enclosing is the construct that an operand stands in. A nil one needs no parentheses around anything.
type enclosing struct {
	operator string // AND, OR, NOT, an operator's name, or :: for a cast
	right    bool
}

// needsParentheses says whether, when printing prettily, an operator must be set off from the one it stands in.
func (outer *enclosing) needsParentheses(operator string) bool {
	rank := func(operator string) int {
		return map[string]int{"+": 1, "-": 1, "*": 2, "/": 2, "%": 2}[operator]
	}
	switch logical := func(operator string) bool { return operator == "AND" || operator == "OR" || operator == "NOT" }; {
	case outer == nil:
		return false
	case logical(operator):
		return outer.operator != "OR" && (outer.operator != "AND" || operator == "OR")
	case logical(outer.operator):
		return operator == "ANY"
	case rank(operator) == 0 || rank(outer.operator) == 0:
		return true
	}
	return rank(operator) < rank(outer.operator) || rank(operator) == rank(outer.operator) && outer.right
}

// operation writes an operator and its operands, in parentheses if they are wanted.
func (p *printer) operation(operator string, outer *enclosing, write func()) {
	wrap := !p.Pretty || outer.needsParentheses(operator)
	p.putIf(wrap, "(")
	write()
	p.putIf(wrap, ")")
}

func (p *printer) expr(node *pg.Node, outer *enclosing) {
	switch n := node.Node.(type) {
	case *pg.Node_AConst:
		p.as(node, p.typeOf(node), outer)
	case *pg.Node_ColumnRef:
		p.columnRef(node)
	case *pg.Node_AExpr:
		p.operatorExpr(node, outer)
	case *pg.Node_BoolExpr:
		p.logic(n.BoolExpr, outer)
	case *pg.Node_FuncCall:
		p.call(node, outer)
	case *pg.Node_TypeCast:
		p.typeCast(node, outer)
	case *pg.Node_NullTest:
		p.postfix(n.NullTest.Arg, words(n.NullTest.Nulltesttype.String(), ""), outer)
	case *pg.Node_BooleanTest:
		p.postfix(n.BooleanTest.Arg, words(n.BooleanTest.Booltesttype.String(), ""), outer)
	case *pg.Node_CollateClause:
		p.operation("COLLATE", outer, func() {
			p.as(n.CollateClause.Arg, p.typeOf(node), &enclosing{operator: "COLLATE"})
			p.put(" COLLATE ", dotted(parser.Names(n.CollateClause.Collname)))
		})
	case *pg.Node_CaseExpr:
		p.caseExpr(n.CaseExpr, p.typeOf(node))
	case *pg.Node_CoalesceExpr:
		p.alike("COALESCE(", n.CoalesceExpr.Args, p.typeOf(node), ")")
	case *pg.Node_MinMaxExpr:
		p.alike(words(n.MinMaxExpr.Op.String(), "IS_")+"(", n.MinMaxExpr.Args, p.typeOf(node), ")")
	case *pg.Node_AArrayExpr:
		p.array(n.AArrayExpr, p.typeOf(node))
	case *pg.Node_RowExpr:
		p.put("ROW(")
		p.list(n.RowExpr.Args, func(_ int, field *pg.Node) { p.value(field) })
		p.put(")")
	case *pg.Node_GroupingFunc:
		p.put("GROUPING(")
		p.exprs(n.GroupingFunc.Args)
		p.put(")")
	case *pg.Node_AIndirection:
		p.indirection(n.AIndirection)
	case *pg.Node_SubLink:
		p.subLink(n.SubLink)
	case *pg.Node_SqlvalueFunction:
		keyword, sized := strings.CutSuffix(strings.TrimPrefix(n.SqlvalueFunction.Op.String(), "SVFOP_"), "_N")
		p.put(keyword)
		p.putIf(sized, "(", strconv.Itoa(int(n.SqlvalueFunction.Typmod)), ")")
	default:
		text, _ := parser.DeparseExpr(node) // it was stored, so it can be spelled
		p.put(text)
	}
}

// words turns the name of a constant of the parser's into SQL's keywords.
func words(constant, prefix string) string {
	return strings.ReplaceAll(strings.TrimPrefix(constant, prefix), "_", " ")
}

func dotted(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = types.QuoteIdent(name)
	}
	return strings.Join(quoted, ".")
}

// as writes a node as a value of a type, showing the cast if one is implied.
func (p *printer) as(n *pg.Node, t *types.Type, outer *enclosing) {
	from := p.typeOf(n)
	switch isConstant := n.GetAConst() != nil && p.bound(n) != nil; {
	case isConstant && from == types.Unknown && t.Kind != types.KindDomain:
		p.literal(p.bound(n).Value, t, types.NoMod)
	case isConstant && from.Is(t):
		p.constant(p.bound(n).Value, t, types.NoMod)
	case from.Is(t) || t.Is(types.Record) || t == types.Unknown || from == types.Unknown && !isConstant:
		p.expr(n, outer)
	default:
		p.cast(n, t, types.NoMod)
	}
}

func (p *printer) cast(n *pg.Node, t *types.Type, mod int32) {
	p.putIf(!p.Pretty, "(")
	if p.typeOf(n) == types.Unknown {
		p.as(n, t.Base(), nil)
	} else {
		p.expr(n, &enclosing{operator: "::"})
	}
	p.putIf(!p.Pretty, ")")
	p.put("::", p.Type(t, mod))
}

func (p *printer) typeCast(node *pg.Node, outer *enclosing) {
	arg, e := node.GetTypeCast().Arg, p.bound(node)
	switch inner := p.bound(arg); {
	case e == nil:
		p.expr(arg, outer)
	case arg.GetAArrayExpr() != nil && e.Type.Elem != nil:
		p.array(arg.GetAArrayExpr(), e.Type)
	case arg.GetAConst() != nil && inner.Type == types.Unknown && e.Type.Kind != types.KindDomain:
		p.literal(inner.Value, e.Type, e.Mod)
	case arg.GetRowExpr() != nil:
		p.put("ROW(")
		p.list(arg.GetRowExpr().Args, func(i int, n *pg.Node) {
			if fields := e.Type.Base().Fields; i < len(fields) && !p.typeOf(n).IsRow() {
				p.as(n, fields[i].Type, nil)
			} else {
				p.value(n)
			}
		})
		p.put(")::", p.Type(e.Type, e.Mod))
	case inner.Type.Is(e.Type) && inner.Mod == e.Mod:
		p.expr(arg, outer)
	default:
		p.cast(arg, e.Type, e.Mod)
	}
}

// literal writes a string constant as the type that it was read as would print it.
func (p *printer) literal(text types.Value, t *types.Type, mod int32) {
	if t == types.Unknown { // it is left for its surroundings to give it a type again
		p.putIf(text.IsNull(), "NULL")
		p.putIf(!text.IsNull(), quote(text.Str()))
		return
	}
	if text.IsNull() {
		p.put("NULL::", p.Type(t, mod))
		return
	}
	readAs := types.NoMod
	if t == types.Interval {
		readAs = mod
	}
	v, err := t.Parse(p.Options.Env, text.Str(), readAs)
	for _, ref := range p.refs {
		if t == types.RegClass && ref.Class == catalog.RegclassLiteral && ref.Name == text.Str() {
			v, err = types.NewOID(ref.OID), nil
		}
	}
	if err != nil {
		p.put(quote(text.Str()), "::", p.Type(t, mod))
		return
	}
	p.constant(v, t, mod)
}

func quote(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

// constant writes a value, with its type unless it would be read as that anyway.
func (p *printer) constant(v types.Value, t *types.Type, mod int32) {
	switch text := t.Text(p.Options.Env, v); {
	case t == types.Bool:
		p.put(strconv.FormatBool(v.Bool()))
	case t == types.Int4 && v.Int() >= 0:
		p.put(text)
	case t == types.Numeric && text[0] != '-' && strings.Contains(text, "."):
		p.put(text)
		p.putIf(mod >= 0, "::", p.Type(t, mod))
	default:
		p.put(quote(text), "::", p.Type(t, mod))
	}
}

// alike writes a list whose members are all brought to one type.
func (p *printer) alike(open string, nodes []*pg.Node, t *types.Type, closing string) {
	p.put(open)
	p.list(nodes, func(_ int, n *pg.Node) { p.as(n, t, nil) })
	p.put(closing)
}

func (p *printer) array(n *pg.A_ArrayExpr, t *types.Type) {
	p.put("ARRAY[")
	p.list(n.Elements, func(_ int, elem *pg.Node) {
		switch {
		case elem.GetAArrayExpr() != nil:
			p.array(elem.GetAArrayExpr(), t)
		case p.typeOf(elem).IsArray() || t.Elem == nil:
			p.as(elem, t, nil)
		default:
			p.as(elem, t.Elem, nil)
		}
	})
	p.put("]")
	p.putIf(len(n.Elements) == 0, "::", p.Type(t, types.NoMod))
}

func (p *printer) logic(n *pg.BoolExpr, outer *enclosing) {
	operator := strings.TrimSuffix(n.Boolop.String(), "_EXPR")
	p.operation(operator, outer, func() {
		for i, arg := range n.Args {
			p.putIf(i > 0, " ")
			p.putIf(i > 0 || operator == "NOT", operator, " ")
			p.as(arg, types.Bool, &enclosing{operator: operator})
		}
	})
}

func (p *printer) postfix(arg *pg.Node, keywords string, outer *enclosing) {
	p.operation("IS", outer, func() {
		p.expr(arg, &enclosing{operator: "IS"})
		p.put(" ", keywords)
	})
}

func (p *printer) caseExpr(n *pg.CaseExpr, t *types.Type) {
	p.line(0, "CASE")
	if n.Arg != nil {
		p.put(" ")
		p.expr(n.Arg, nil)
	}
	p.indent += partIndent
	for _, node := range n.Args {
		when, wanted := node.GetCaseWhen(), types.Bool
		if n.Arg != nil {
			_, wanted = operandTypes("=", p.typeOf(n.Arg), p.typeOf(when.Expr))
		}
		if p.line(0, "WHEN "); p.typeOf(when.Expr) != types.Unknown {
			wanted = p.typeOf(when.Expr)
		}
		p.as(when.Expr, wanted, nil)
		p.put(" THEN ")
		p.as(when.Result, t, nil)
	}
	if p.line(0, "ELSE "); n.Defresult != nil {
		p.as(n.Defresult, t, nil)
	} else {
		p.literal(types.Null, t, types.NoMod)
	}
	p.indent -= partIndent
	p.line(0, "END")
}

func (p *printer) indirection(n *pg.A_Indirection) {
	wrap := n.Arg.GetColumnRef() == nil || n.Indirection[0].GetAIndices() == nil
	p.putIf(wrap, "(")
	p.expr(n.Arg, nil)
	p.putIf(wrap, ")")
	for _, step := range n.Indirection {
		indices := step.GetAIndices()
		switch {
		case step.GetAStar() != nil:
			p.put(".*")
		case indices == nil:
			p.put(".", types.QuoteIdent(step.GetString_().GetSval()))
		default:
			if p.put("["); indices.Lidx != nil {
				p.expr(indices.Lidx, nil)
			}
			if p.putIf(indices.IsSlice, ":"); indices.Uidx != nil {
				p.expr(indices.Uidx, nil)
			}
			p.put("]")
		}
	}
}

func (p *printer) subLink(n *pg.SubLink) {
	if n.SubLinkType == pg.SubLinkType_ARRAY_SUBLINK {
		p.put("ARRAY")
	}
	nested := n.Testexpr != nil || n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK
	p.putIf(nested, "(")
	if row := n.Testexpr.GetRowExpr(); row != nil {
		p.put("(")
		p.exprs(row.Args)
		p.put(")")
	} else if n.Testexpr != nil {
		p.expr(n.Testexpr, &enclosing{operator: "IN"})
	}
	switch operator := lastOf(parser.Names(n.OperName)); {
	case n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK:
		p.put("EXISTS ")
	case n.SubLinkType == pg.SubLinkType_ANY_SUBLINK && (operator == "" || operator == "="):
		p.put(" IN ")
	case nested:
		p.put(" ", operator, " ", strings.TrimSuffix(n.SubLinkType.String(), "_SUBLINK"), " ")
	}
	p.put("(")
	p.query(n.Subselect.GetSelectStmt(), output{})
	p.put(")")
	p.putIf(nested, ")")
}

func lastOf(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return names[len(names)-1]
}
