package parser

import (
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
)

// beginsOperand reports whether a parameter after two tokens of a query is certainly an expression of its own.
func beginsOperand(earlier, previous Token) bool {
	if previous.Is("(") {
		return !earlier.Is("extract")
	}
	// After a dot even a reserved word is a name, which may be that of a type.
	reserved := isAny(previous, "and", "or", "limit", "offset", "select", "when", "then", "else") && !earlier.Is(".")
	return reserved || previous.Kind == Operator || isAny(previous, ",", "[")
}

// checkParams refuses a parameter where PostgreSQL wants a literal. The library's grammar takes one there, in
// order to read normalized queries, and the code that reads a literal would see an empty one.
func checkParams(tree *pg.ParseResult, text string) error {
	var first *pg.ParamRef
	refuse := func(nodes ...*pg.Node) {
		for _, node := range nodes {
			if p := node.GetParamRef(); p != nil && (first == nil || p.Location < first.Location) {
				first = p
			}
		}
	}
	Walk(tree, func(m proto.Message) bool {
		switch n := m.(type) {
		case *pg.DefElem: // PASSWORD $1
			if n.Defname == "password" {
				refuse(n.Arg)
			}
		case *pg.VariableSetStmt: // SET name = $1
			refuse(n.Args...)
		case *pg.TypeCast: // INTERVAL $1, the one spelling of a cast that has its type first
			if n.TypeName.Location >= 0 && n.TypeName.Location < n.Arg.GetParamRef().GetLocation() {
				refuse(n.Arg)
			}
		case *pg.FuncCall: // EXTRACT($1 FROM ...)
			if n.Funcformat == pg.CoercionForm_COERCE_SQL_SYNTAX && Names(n.Funcname)[len(n.Funcname)-1] == "extract" {
				refuse(n.Args[0])
			}
		}
		return true
	})
	if first == nil {
		return nil
	}
	at := &Scanner{text: text, pos: int(first.Location)}
	return UnexpectedToken(at.Next()).At(first.Location)
}
