package mysql

import (
	"errors"
	"fmt"

	"github.com/pingcap/tidb/pkg/parser"
	"github.com/pingcap/tidb/pkg/parser/ast"
	tidb "github.com/pingcap/tidb/pkg/parser/mysql"
)

// A grammar is TiDB's parser. It leaves the bytes of strings as they are.
type grammar struct{ *parser.Parser }

func (g grammar) setANSIQuotes(on bool) {
	if g.SetSQLMode(tidb.ModeNone); on {
		g.SetSQLMode(tidb.ModeANSIQuotes)
	}
}

func parse[T ast.StmtNode](g grammar, text string) (node T, err error) {
	defer func() {
		if recover() != nil { // as it does on a number of more than 81 digits
			err = fmt.Errorf("%s cannot be read", excerpt(text))
		}
	}()
	nodes, _, err := g.ParseSQL(text)
	if err != nil {
		return node, fmt.Errorf("syntax error at its %s", excerpt(err.Error()))
	}
	ok := len(nodes) == 1
	if ok {
		node, ok = nodes[0].(T)
	}
	if !ok {
		err = errors.New("it is not one statement")
	}
	return node, err
}

// element parses one column or key of a table.
func (g grammar) element(text string) (*ast.CreateTableStmt, error) {
	return parse[*ast.CreateTableStmt](g, "CREATE TABLE t ("+text+")")
}

// expression returns nil for what it cannot read.
func (g grammar) expression(text string) ast.ExprNode {
	query, err := parse[*ast.SelectStmt](g, "SELECT "+text)
	if err != nil || query.Fields == nil || len(query.Fields.Fields) != 1 {
		return nil
	}
	return query.Fields.Fields[0].Expr
}
