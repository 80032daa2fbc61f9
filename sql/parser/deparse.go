package parser

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser/internal/grammar"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Deparse spells a statement as SQL. Since the text may be stored, it is parsed
// again, and refused unless it gives the same tree.
func Deparse(statement *pg.Node) (string, error) {
	text, err := grammar.Deparse(statement)
	if err == nil && spells(text, statement) {
		return text, nil
	}
	if err == nil {
		text, err = deparseBracketed(statement, text)
	}
	if err == nil && spells(text, statement) {
		return text, nil
	}
	return "", sqlerr.Unsupported("storing this spelling of an expression").
		WithDetail("It would be read back as: %s", text)
}

// DeparseExpr is Deparse for an expression.
func DeparseExpr(expr *pg.Node) (string, error) {
	text, err := Deparse(Select(expr))
	return strings.TrimPrefix(text, "SELECT "), err
}

func spells(text string, statement *pg.Node) bool {
	again, err := ParseOne(text)
	return err == nil && Same(statement, again)
}

// deparseBracketed spells a statement with every operation in parentheses, and what is cast or subscripted.
//
// The library's deparser drops some parentheses that matter, as in (a OR b) IS NULL, and turns 'f'::boolean into
// false. A tree has no node for parentheses. So each such expression becomes the argument of a function, whose name
// occurs nowhere in the plain spelling and is then taken out of the text.
func deparseBracketed(statement *pg.Node, plain string) (string, error) {
	marker := "zbracket"
	for strings.Contains(plain, marker) {
		marker += "0"
	}
	statement = Clone(statement)
	var places []*pg.Node
	Each(statement, func(node *pg.Node) {
		if isOperation(node) {
			places = append(places, node)
		}
		if arg := node.GetTypeCast().GetArg(); arg.GetAConst() != nil {
			places = append(places, arg)
		}
		if arg := node.GetAIndirection().GetArg(); arg != nil && arg.GetColumnRef() == nil && !isOperation(arg) {
			places = append(places, arg)
		}
	})
	for _, node := range places {
		inner := &pg.Node{Node: node.Node}
		node.Node = pg.MakeFuncCallNode([]*pg.Node{pg.MakeStrNode(marker)}, []*pg.Node{inner}, -1).Node
	}
	text, err := grammar.Deparse(statement)
	return strings.ReplaceAll(text, marker+"(", "("), err
}

// infixFunctions are the functions that SQL spells as operators.
var infixFunctions = []string{"timezone", "overlaps", "is_normalized"}

// isOperation reports whether an expression's spelling could run together with what stands beside it.
func isOperation(node *pg.Node) bool {
	switch n := node.Node.(type) {
	case *pg.Node_AExpr, *pg.Node_BoolExpr, *pg.Node_NullTest, *pg.Node_BooleanTest, *pg.Node_CollateClause:
		return true
	case *pg.Node_SubLink:
		return n.SubLink.Testexpr != nil
	case *pg.Node_FuncCall:
		names := Names(n.FuncCall.Funcname)
		special := n.FuncCall.Funcformat == pg.CoercionForm_COERCE_SQL_SYNTAX
		return special && slices.Contains(infixFunctions, names[len(names)-1])
	}
	return false
}
