package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func endsInStar(nodes []*pg.Node) bool {
	return len(nodes) > 0 && nodes[len(nodes)-1].GetAStar() != nil
}

// columnRef binds a dotted name: a column, a whole row or a variable.
func (b *binder) columnRef(n *pg.ColumnRef, s *scope) *plan.Expr {
	if s.clause == InDefault {
		failAt(n.Location, sqlerr.FeatureNotSupported, "cannot use column reference in DEFAULT expression")
	}
	names, star := parser.Names(n.Fields), endsInStar(n.Fields)
	if star {
		names = names[:len(names)-1]
	}
	if len(names) == 0 {
		fail(sqlerr.Syntax("improper use of \"*\"").At(n.Location))
	}
	if b.Precedence == VariableFirst {
		if v := b.variable(names, n.Location); v != nil {
			return v
		}
	}
	e, missing := b.findName(names, star, n.Location, s)
	if e != nil && b.Precedence != Ambiguous {
		return e
	}
	var v *plan.Expr
	if err := attempt(func() { v = b.variable(names, n.Location) }); err != nil && e == nil {
		fail(err)
	}
	switch {
	case v != nil && e != nil:
		fail(sqlerr.New(sqlerr.AmbiguousColumn, `column reference "%s" is ambiguous`, strings.Join(names, ".")).
			WithDetail("It could refer to either a PL/pgSQL variable or a table column.").At(n.Location))
	case v != nil:
		return v
	case e == nil:
		fail(missing)
	}
	return e
}

// findName looks among the FROM items. If the name is not there, it returns the error to give.
func (b *binder) findName(names []string, star bool, pos int32, s *scope) (*plan.Expr, error) {
	last := names[len(names)-1]
	if star {
		if it := b.findItem(s, names, pos); it != nil {
			return b.wholeRow(it, pos), nil
		}
		return nil, s.missingItem(last, pos)
	}
	if len(names) == 1 {
		if e := s.findColumn(last, pos); e != nil {
			return b.use(e, pos), nil
		}
		if it := b.findItem(s, names, pos); it != nil {
			return b.wholeRow(it, pos), nil
		}
		return nil, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" does not exist`, last).At(pos)
	}
	relation := names[len(names)-2]
	if len(names) == 4 && b.Variable != nil {
		return nil, s.missingItem(relation, pos)
	}
	it := b.findItem(s, names[:len(names)-1], pos)
	if it == nil {
		return nil, s.missingItem(relation, pos)
	}
	if e := it.find(last, pos); e != nil {
		return b.use(e, pos), nil
	}
	if e := b.attributeCall(b.wholeRow(it, pos), last, s); e != nil {
		return e, nil
	}
	return nil, sqlerr.New(sqlerr.UndefinedColumn, "column %s.%s does not exist", relation, last).At(pos)
}

func (b *binder) variable(names []string, pos int32) *plan.Expr {
	if b.Variable == nil || b.stored {
		return nil
	}
	v, err := b.Variable(names)
	if check(err, pos); v == nil {
		return nil
	}
	e := paramExpr(v.Param, v.Type)
	e.Mod, e.Pos = v.Mod, pos
	for _, name := range names[v.Names:] {
		i := e.Type.FieldIndex(name)
		if i < 0 && !e.Type.IsRow() {
			return nil
		}
		if i < 0 {
			failAt(pos, sqlerr.UndefinedColumn, `record "%s" has no field "%s"`, names[v.Names-1], name)
		}
		e = field(e, i)
	}
	return e
}

// expandStar returns the columns of *, t.* or (row).*, and false for any other expression.
func (b *binder) expandStar(n *pg.Node, s *scope) ([]column, bool) {
	if ind := n.GetAIndirection(); ind != nil && endsInStar(ind.Indirection) {
		return b.fieldsOf(b.indirection(b.expr(ind.Arg, s), ind.Indirection[:len(ind.Indirection)-1], s)), true
	}
	ref := n.GetColumnRef()
	if ref == nil || !endsInStar(ref.Fields) {
		return nil, false
	}
	var columns []column
	if len(ref.Fields) > 1 {
		it := b.findItem(s, parser.Names(ref.Fields[:len(ref.Fields)-1]), ref.Location)
		if it == nil {
			return b.fieldsOf(b.columnRef(ref, s)), true
		}
		columns = it.starred()
	} else {
		if len(s.items) == 0 {
			fail(sqlerr.Syntax("SELECT * with no tables specified is not valid").At(ref.Location))
		}
		for _, it := range s.items {
			if !it.qualifiedOnly {
				columns = append(columns, it.starred()...)
			}
		}
	}
	for i := range columns {
		columns[i].expr = b.use(columns[i].read(), ref.Location)
	}
	return columns, true
}

// knownFields returns the leading fields of a row type that the text being bound knows, by the names that it knows.
func (b *binder) knownFields(t *types.Type) []types.Field {
	t = t.Base()
	table := b.names.TableOf(t)
	if table == nil || len(table.Visible()) > len(t.Fields) {
		return t.Fields
	}
	fields := slices.Clone(t.Fields[:len(table.Visible())])
	for i := range fields {
		fields[i].Name = table.Columns[i].Name
	}
	return fields
}

// useField notes that a field of a row is read, which keeps a view's from being dropped.
func (b *binder) useField(t *types.Type, i int) {
	if table := b.names.TableOf(t.Base()); table != nil {
		b.names.UseColumn(table.OID, catalog.ColumnID(t.Base().Fields[i].ID))
	}
}

func (b *binder) fieldsOf(row *plan.Expr) []column {
	t := row.Type.Base()
	if !t.IsRow() {
		failAt(row.Pos, sqlerr.WrongObjectType, "type %s is not composite", row.Type)
	}
	if t.Fields == nil && t.Is(types.Record) {
		failAt(row.Pos, sqlerr.WrongObjectType, "record type has not been registered")
	}
	var columns []column
	for i, f := range b.knownFields(t) {
		b.useField(t, i)
		columns = append(columns, column{name: f.Name, expr: field(row, i)})
	}
	return columns
}

func field(row *plan.Expr, i int) *plan.Expr {
	if row.Op == plan.OpRow && row.Args[i].Type != types.Unknown {
		return row.Args[i]
	}
	f := row.Type.Base().Fields[i]
	return &plan.Expr{Op: plan.OpField, Type: f.Type, Mod: f.Mod, Pos: row.Pos, Args: []*plan.Expr{row}, N: i}
}

// newRow returns an anonymous record.
func newRow(columns []column) *plan.Expr {
	fields, args := make([]types.Field, len(columns)), make([]*plan.Expr, len(columns))
	for i, c := range columns {
		fields[i], args[i] = types.Field{Name: c.name, Type: orText(c.expr.Type), Mod: c.expr.Mod}, c.expr
	}
	return plan.NewExpr(plan.OpRow, types.RecordOf(fields), args...)
}

// exprList binds expressions among which t.* stands for several. With defaults, DEFAULT gives nil.
func (b *binder) exprList(nodes []*pg.Node, s *scope, defaults bool) []*plan.Expr {
	exprs := make([]*plan.Expr, 0, len(nodes))
	for _, n := range nodes {
		if columns, ok := b.expandStar(n, s); ok {
			for _, c := range columns {
				exprs = append(exprs, c.expr)
			}
		} else if defaults && n.GetSetToDefault() != nil {
			exprs = append(exprs, nil)
		} else {
			exprs = append(exprs, b.expr(n, s))
		}
	}
	return exprs
}

// ColumnName returns the name that SELECT gives to an expression without an alias.
func ColumnName(n *pg.Node) string {
	if name, _ := impliedName(n); name != "" {
		return name
	}
	return "?column?"
}

// impliedName also reports whether the name is firm enough to survive a cast.
func impliedName(n *pg.Node) (name string, firm bool) {
	switch n := n.GetNode().(type) {
	case *pg.Node_ColumnRef:
		name = lastName(n.ColumnRef.Fields)
	case *pg.Node_AIndirection:
		if name = lastName(n.AIndirection.Indirection); name == "" {
			return impliedName(n.AIndirection.Arg)
		}
	case *pg.Node_FuncCall:
		name = lastName(n.FuncCall.Funcname)
	case *pg.Node_AExpr:
		if n.AExpr.Kind == pg.A_Expr_Kind_AEXPR_NULLIF {
			name = "nullif"
		}
	case *pg.Node_TypeCast:
		if name, firm = impliedName(n.TypeCast.Arg); !firm {
			return lastName(n.TypeCast.TypeName.Names), false
		}
	case *pg.Node_CaseExpr:
		if name, firm = impliedName(n.CaseExpr.Defresult); !firm {
			return "case", false
		}
	case *pg.Node_CollateClause:
		return impliedName(n.CollateClause.Arg)
	case *pg.Node_SubLink:
		name = subqueryName(n.SubLink)
	case *pg.Node_GroupingFunc:
		name = "grouping"
	case *pg.Node_AArrayExpr:
		name = "array"
	case *pg.Node_RowExpr:
		name = "row"
	case *pg.Node_CoalesceExpr:
		name = "coalesce"
	case *pg.Node_MinMaxExpr:
		name = strings.ToLower(strings.TrimPrefix(n.MinMaxExpr.Op.String(), "IS_"))
	case *pg.Node_SqlvalueFunction:
		name = keywordName(n.SqlvalueFunction)
	}
	return name, name != ""
}

func keywordName(n *pg.SQLValueFunction) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(n.Op.String(), "SVFOP_"), "_N"))
}

func lastName(nodes []*pg.Node) (name string) {
	for _, n := range nodes {
		if s := n.GetString_(); s != nil {
			name = s.Sval
		}
	}
	return name
}

func subqueryName(n *pg.SubLink) string {
	switch n.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return "exists"
	case pg.SubLinkType_ARRAY_SUBLINK:
		return "array"
	case pg.SubLinkType_EXPR_SUBLINK:
		stmt := n.Subselect.GetSelectStmt()
		for stmt.GetLarg() != nil {
			stmt = stmt.Larg
		}
		if len(stmt.GetValuesLists()) > 0 {
			return "column1"
		}
		if targets := stmt.GetTargetList(); len(targets) > 0 {
			return targetName(targets[0].GetResTarget())
		}
	}
	return ""
}

func targetName(t *pg.ResTarget) string {
	if t.Name != "" {
		return t.Name
	}
	return ColumnName(t.Val)
}
