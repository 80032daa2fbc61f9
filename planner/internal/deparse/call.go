package deparse

import (
	"cmp"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// callee returns a call's function as it should be spelled, and the types that it takes its arguments as.
func (p *printer) callee(node *pg.Node, args []*pg.Node) (name string, params []*types.Type) {
	n := node.GetFuncCall()
	names := parser.Names(n.Funcname)
	var call *builtin.Call
	if e := p.bound(node); e != nil && e.Op == plan.OpCall {
		call = e.Call
	} else { // an aggregate or the like, which the binder has moved elsewhere
		request := builtin.Request{Name: lastOf(names), Args: p.typesOf(args), Spread: n.FuncVariadic, Installed: p.names.Installed}
		for _, f := range p.names.Functions(strings.Join(names[:len(names)-1], "."), lastOf(names)) {
			request.Extra = append(request.Extra, p.Options.Function(f))
		}
		call, _ = builtin.ResolveFunc(request)
	}
	if call == nil || len(call.Args) != len(args) {
		return dotted(names), p.typesOf(args)
	}
	if f := call.Func; f.Variadic && f.Params[len(f.Params)-1] == types.Any && f.Kind == builtin.Scalar {
		given := *call // "any" takes a literal as it is
		given.Args = slices.Concat(call.Args[:min(len(f.Params)-1, len(args))], p.typesOf(args)[min(len(f.Params)-1, len(args)):])
		call = &given
	}
	if f := catalog.Get[*catalog.Function](p.names.Catalog, call.Func.OID); f != nil {
		return p.functionName(f), call.Args
	} else if call.Func.Schema != "pg_catalog" {
		return dotted([]string{call.Func.Schema, call.Func.Name}), call.Args
	}
	return p.extensionPrefix(call.Func.Extension) + types.QuoteIdent(call.Func.Name), call.Args
}

func (s Speller) functionName(f *catalog.Function) string {
	if slices.Contains(s.Options.Resolver.Functions("", f.Name), f) {
		return types.QuoteIdent(f.Name)
	}
	return dotted([]string{f.Schema, f.Name})
}

// sqlSyntax spells the calls that the standard writes with keywords. A digit stands for
// an argument, and k for a last one that is written as a keyword.
var sqlSyntax = map[string][]string{
	"substring": {2: "SUBSTRING(0 FROM 1)", 3: "SUBSTRING(0 FROM 1 FOR 2)"},
	"overlay":   {3: "OVERLAY(0 PLACING 1 FROM 2)", 4: "OVERLAY(0 PLACING 1 FROM 2 FOR 3)"},
	"position":  {2: "POSITION((1) IN (0))"},
	"btrim":     {1: "TRIM(BOTH FROM 0)", 2: "TRIM(BOTH 1 FROM 0)"},
	"ltrim":     {1: "TRIM(LEADING FROM 0)", 2: "TRIM(LEADING 1 FROM 0)"},
	"rtrim":     {1: "TRIM(TRAILING FROM 0)", 2: "TRIM(TRAILING 1 FROM 0)"},
	"timezone":  {2: "(1 AT TIME ZONE 0)"},
	"overlaps":  {4: "((0, 1) OVERLAPS (2, 3))"},

	"normalize":        {1: "NORMALIZE(0)", 2: "NORMALIZE(0, k)"},
	"is_normalized":    {1: "(0 IS NORMALIZED)", 2: "(0 IS k NORMALIZED)"},
	"pg_collation_for": {1: "COLLATION FOR (0)"},
}

func (p *printer) call(node *pg.Node, outer *enclosing) {
	n := node.GetFuncCall()
	var args []*pg.Node
	for _, arg := range n.Args {
		args = append(args, cmp.Or(arg.GetNamedArgExpr().GetArg(), arg))
	}
	for _, key := range n.AggOrder {
		if n.AggWithinGroup {
			args = append(args, key.GetSortBy().Node)
		}
	}
	name, params := p.callee(node, args)
	written, standard := lastOf(parser.Names(n.Funcname)), n.Funcformat == pg.CoercionForm_COERCE_SQL_SYNTAX
	switch forms := sqlSyntax[written]; {
	case standard && written == "extract":
		field, _ := parser.Constant(args[0])
		p.put("EXTRACT(", field, " FROM ")
		p.as(args[1], params[1], nil)
		p.put(")")
	case standard && len(args) < len(forms) && forms[len(args)] != "":
		keyword, _ := parser.Constant(args[len(args)-1])
		form := strings.Replace(forms[len(args)], "k", keyword, 1)
		if written == "substring" && len(args) == 3 && params[1] == types.Text {
			form = "SUBSTRING(0 SIMILAR 1 ESCAPE 2)"
		}
		for _, r := range form {
			if i := int(r - '0'); 0 <= i && i < len(args) {
				p.as(args[i], params[i], &enclosing{operator: "::"})
			} else {
				p.put(string(r))
			}
		}
	case len(args) == 1 && len(builtin.Lookup(written)) == 0 && p.typeOf(node).Name == written && p.isUntyped(args[0]):
		p.as(args[0], p.typeOf(node), outer)
	default:
		p.put(name, "(")
		p.arguments(n, args, params)
		p.put(")")
		p.callClauses(n)
	}
}

func (p *printer) arguments(n *pg.FuncCall, args []*pg.Node, params []*types.Type) {
	p.putIf(n.AggStar, "*")
	p.putIf(n.AggDistinct, "DISTINCT ")
	p.list(n.Args, func(i int, arg *pg.Node) {
		p.putIf(n.FuncVariadic && i == len(n.Args)-1, "VARIADIC ")
		if named := arg.GetNamedArgExpr(); named != nil {
			p.put(types.QuoteIdent(named.Name), " => ")
		}
		p.as(args[i], params[i], nil)
	})
	if len(n.AggOrder) > 0 {
		p.putIf(n.AggWithinGroup, ") WITHIN GROUP (")
		p.putIf(!n.AggWithinGroup, " ")
		p.put("ORDER BY ")
		p.sortKeys(n.AggOrder, p.sortExpr)
	}
}

func (p *printer) callClauses(n *pg.FuncCall) {
	if n.AggFilter != nil {
		p.put(" FILTER (WHERE ")
		p.expr(n.AggFilter, nil)
		p.put(")")
	}
	if n.Over != nil && n.Over.Name != "" {
		p.put(" OVER ", types.QuoteIdent(n.Over.Name))
	} else if n.Over != nil {
		p.put(" OVER ")
		p.window(n.Over)
	}
}

// sortExpr writes a key of ORDER BY or GROUP BY, where anything but a column is set off.
func (p *printer) sortExpr(n *pg.Node) {
	wrap := n.GetColumnRef() == nil && (p.Pretty || n.GetFuncCall() != nil)
	p.putIf(wrap, "(")
	p.expr(n, nil)
	p.putIf(wrap, ")")
}

func (p *printer) sortKeys(keys []*pg.Node, write func(*pg.Node)) {
	p.list(keys, func(_ int, n *pg.Node) {
		key := n.GetSortBy()
		write(key.Node)
		descending := key.SortbyDir == pg.SortByDir_SORTBY_DESC || lastOf(parser.Names(key.UseOp)) == ">"
		p.putIf(descending, " DESC")
		p.putIf(descending && key.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_LAST, " NULLS LAST")
		p.putIf(!descending && key.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST, " NULLS FIRST")
	})
}

// The bits of WindowDef.FrameOptions. Each for the start of a frame is followed by its like for the end.
const (
	frameGiven          = 0x00001
	frameRange          = 0x00002
	frameRows           = 0x00004
	frameGroups         = 0x00008
	frameBetween        = 0x00010
	frameFromFirst      = 0x00020
	frameFromLast       = 0x00080
	frameFromCurrent    = 0x00200
	frameFromPreceding  = 0x00800
	frameFromFollowing  = 0x02000
	frameExcludeCurrent = 0x08000
	frameExcludeGroup   = 0x10000
	frameExcludeTies    = 0x20000
)

func (p *printer) window(w *pg.WindowDef) {
	p.put("(")
	start := len(p.out)
	part := func(present bool, text string) bool {
		p.putIf(present && len(p.out) > start, " ")
		p.putIf(present, text)
		return present
	}
	part(w.Refname != "", types.QuoteIdent(w.Refname))
	if part(len(w.PartitionClause) > 0, "PARTITION BY ") {
		p.list(w.PartitionClause, func(_ int, n *pg.Node) { p.sortExpr(n) })
	}
	if part(len(w.OrderClause) > 0, "ORDER BY ") {
		p.sortKeys(w.OrderClause, p.sortExpr)
	}
	bound := func(options int32, offset *pg.Node) {
		part(options&frameFromFirst != 0, "UNBOUNDED PRECEDING")
		part(options&frameFromLast != 0, "UNBOUNDED FOLLOWING")
		part(options&frameFromCurrent != 0, "CURRENT ROW")
		if part(offset != nil, "") {
			p.expr(offset, nil)
		}
		part(options&frameFromPreceding != 0, "PRECEDING")
		part(options&frameFromFollowing != 0, "FOLLOWING")
	}
	if options := w.FrameOptions; options&frameGiven != 0 {
		part(options&frameRange != 0, "RANGE")
		part(options&frameRows != 0, "ROWS")
		part(options&frameGroups != 0, "GROUPS")
		part(options&frameBetween != 0, "BETWEEN")
		if bound(options, w.StartOffset); part(options&frameBetween != 0, "AND") {
			bound(options>>1, w.EndOffset)
		}
		part(options&frameExcludeCurrent != 0, "EXCLUDE CURRENT ROW")
		part(options&frameExcludeGroup != 0, "EXCLUDE GROUP")
		part(options&frameExcludeTies != 0, "EXCLUDE TIES")
	}
	p.put(")")
}
