package mysql

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/opcode"
)

// Only what means the same in both dialects is translated. Division, for one, does not.
var (
	operators = map[opcode.Op]string{
		opcode.Plus: "+", opcode.Minus: "-", opcode.Mul: "*", opcode.EQ: "=", opcode.NE: "<>", opcode.LT: "<", opcode.LE: "<=",
		opcode.GT: ">", opcode.GE: ">=", opcode.NullEQ: "IS NOT DISTINCT FROM", opcode.LogicAnd: "AND", opcode.LogicOr: "OR",
		opcode.Not: "NOT", opcode.Not2: "NOT",
	}
	functions = map[string]string{
		"abs": "abs", "char_length": "char_length", "character_length": "char_length", "coalesce": "coalesce", "ifnull": "coalesce",
		"lower": "lower", "lcase": "lower", "upper": "upper", "ucase": "upper", "nullif": "nullif",
	}
	// constants take no argument but a precision, which the column has too.
	constants = map[string]string{
		"current_timestamp": "CURRENT_TIMESTAMP", "now": "CURRENT_TIMESTAMP", "localtimestamp": "CURRENT_TIMESTAMP",
		"curdate": "CURRENT_DATE", "current_date": "CURRENT_DATE", "curtime": "LOCALTIME", "current_time": "LOCALTIME", "uuid": "gen_random_uuid()",
	}
)

// translate spells an expression for the server, if it can.
func translate(e ast.ExprNode) (sql string, ok bool) {
	t := translator{}
	sql = t.expr(e)
	return sql, !t.failed
}

type translator struct{ failed bool }

func (t *translator) known(sql string) string {
	t.failed = t.failed || sql == ""
	return sql
}

func (t *translator) list(exprs []ast.ExprNode, separator string) string {
	parts := make([]string, len(exprs))
	for i, e := range exprs {
		parts[i] = t.expr(e)
	}
	return "(" + strings.Join(parts, separator) + ")"
}

func not(negated bool) string {
	if negated {
		return " NOT"
	}
	return ""
}

func (t *translator) expr(e ast.ExprNode) string {
	if l, ok := readLiteral(e); ok {
		return t.known(map[form]string{nullForm: "NULL", numberForm: "(" + l.text + ")", stringForm: quoteText(l.text)}[l.form])
	}
	switch e := e.(type) {
	case *ast.ColumnNameExpr:
		return quoteName(e.Name.Name.O)
	case *ast.ParenthesesExpr:
		return t.expr(e.Expr)
	case *ast.UnaryOperationExpr:
		return "(" + t.known(operators[e.Op]) + " " + t.expr(e.V) + ")"
	case *ast.BinaryOperationExpr:
		return t.list([]ast.ExprNode{e.L, e.R}, " "+t.known(operators[e.Op])+" ")
	case *ast.IsNullExpr:
		return "(" + t.expr(e.Expr) + " IS" + not(e.Not) + " NULL)"
	case *ast.BetweenExpr:
		return "(" + t.expr(e.Expr) + not(e.Not) + " BETWEEN " + t.expr(e.Left) + " AND " + t.expr(e.Right) + ")"
	case *ast.PatternInExpr:
		return "(" + t.expr(e.Expr) + not(e.Not) + " IN " + t.list(e.List, ", ") + ")"
	case *ast.FuncCallExpr:
		if sql := constants[e.FnName.L]; sql != "" {
			return sql
		} else if e.FnName.L == "concat" { // NULL if any part is, unlike the server's concat
			return strings.TrimSuffix(t.list(e.Args, "::text || "), ")") + "::text)"
		}
		return t.known(functions[e.FnName.L]) + t.list(e.Args, ", ")
	}
	return t.known("")
}
