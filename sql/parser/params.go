package parser

import (
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
)

// checkParams refuses a parameter for a password or a setting. The library's grammar takes one there, in
// order to read normalized queries, and the code that reads a literal would see an empty one.
// PostgreSQL also refuses INTERVAL $1 and EXTRACT($1 FROM ...), but those mean what they say, and programs use them.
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
		}
		return true
	})
	if first == nil {
		return nil
	}
	at := &Scanner{text: text, pos: int(first.Location)}
	return UnexpectedToken(at.Next()).At(first.Location)
}
