package explain

import (
	"slices"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/types"
)

func joinWith(parts []string, separator string) string {
	if len(parts) > 1 {
		return "(" + strings.Join(parts, separator) + ")"
	}
	return strings.Join(parts, "")
}

func (d *describer) conditions(conds []*plan.Expr) string { return joinWith(d.exprs(conds), " AND ") }

func (d *describer) exprs(exprs []*plan.Expr) []string {
	texts := make([]string, len(exprs))
	for i, e := range exprs {
		texts[i] = d.expr(e)
	}
	return texts
}

func (d *describer) sortKeys(keys []plan.SortKey) []string {
	texts := d.exprs(plan.KeyExprs(keys))
	for i, k := range keys {
		if k.Desc {
			texts[i] += " DESC"
		}
		if k.NullsFirst && !k.Desc {
			texts[i] += " NULLS FIRST"
		} else if k.Desc && !k.NullsFirst {
			texts[i] += " NULLS LAST"
		}
	}
	return texts
}

func (d *describer) subplanName(sub *plan.Subquery) string {
	if !slices.Contains(d.subplans, sub) {
		d.subplans, d.unshown = append(d.subplans, sub), append(d.unshown, sub)
	}
	return "SubPlan " + strconv.Itoa(slices.Index(d.subplans, sub)+1)
}

var suffixes = map[plan.Op]string{
	plan.OpIsNull: " IS NULL", plan.OpRowIsNull: " IS NULL", plan.OpRowNotNull: " IS NOT NULL",
	plan.OpIsTrue: " IS TRUE", plan.OpIsFalse: " IS FALSE",
}

var constructs = map[plan.Op]string{
	plan.OpCoalesce: "COALESCE", plan.OpGreatest: "GREATEST", plan.OpLeast: "LEAST", plan.OpRow: "ROW", plan.OpCurrentOf: "CURRENT OF",
}

// expr spells an expression much as PostgreSQL does. It is for reading, not for parsing.
func (d *describer) expr(e *plan.Expr) string {
	if e.Op == plan.OpLet {
		d.define([]plan.Def{{Col: e.Col, Expr: e.Args[0]}})
		return d.expr(e.Args[1])
	}
	args := d.exprs(e.Args)
	switch e.Op {
	case plan.OpConst:
		return d.constant(e)
	case plan.OpColumn:
		return d.column(e.Col)
	case plan.OpParam:
		return "$" + strconv.Itoa(e.N+1)
	case plan.OpCall:
		return call(e.Call.Func, args)
	case plan.OpCast:
		if e.Args[0].Type == types.Unknown {
			return args[0] + "::" + e.Type.Format(e.Mod)
		}
		return "(" + args[0] + ")::" + e.Type.Format(e.Mod)
	case plan.OpAnd:
		return joinWith(args, " AND ")
	case plan.OpOr:
		return joinWith(args, " OR ")
	case plan.OpNot:
		if e.Args[0].Op == plan.OpIsNull {
			return "(" + d.expr(e.Args[0].Args[0]) + " IS NOT NULL)"
		}
		return "(NOT " + args[0] + ")"
	case plan.OpDistinct:
		return joinWith(args, " IS DISTINCT FROM ")
	case plan.OpAny:
		return "(" + args[0] + " " + e.Call.Func.Name + " ANY (" + args[1] + "))"
	case plan.OpAll:
		return "(" + args[0] + " " + e.Call.Func.Name + " ALL (" + args[1] + "))"
	case plan.OpCase:
		text := "CASE"
		for ; len(args) > 1; args = args[2:] {
			text += " WHEN " + args[0] + " THEN " + args[1]
		}
		return text + " ELSE " + args[0] + " END"
	case plan.OpArray, plan.OpStack:
		return "ARRAY[" + strings.Join(args, ", ") + "]"
	case plan.OpField:
		return "(" + args[0] + ")." + types.QuoteIdent(e.Args[0].Type.Base().Fields[e.N].Name)
	case plan.OpElement, plan.OpSlice, plan.OpSetElement, plan.OpSetSlice, plan.OpSetField:
		return args[0] + "[" + strings.Join(args[1:], ", ") + "]"
	case plan.OpSubquery:
		return "(" + d.subplanName(e.Sub) + ")"
	}
	if suffix := suffixes[e.Op]; suffix != "" {
		return "(" + args[0] + suffix + ")"
	}
	return constructs[e.Op] + "(" + strings.Join(args, ", ") + ")"
}

func call(f *builtin.Func, args []string) string {
	switch {
	case f.Kind != builtin.Operator:
		return f.Name + "(" + strings.Join(args, ", ") + ")"
	case len(args) == 1:
		return "(" + f.Name + " " + args[0] + ")"
	}
	return joinWith(args, " "+f.Name+" ")
}

func (d *describer) constant(e *plan.Expr) string {
	if e.IsNull() {
		return "NULL"
	}
	text := e.Type.Text(d.Env, e.Value)
	switch e.Type {
	case types.Bool:
		return strconv.FormatBool(e.Value.Bool())
	case types.Int4, types.Numeric:
		return text
	case types.Unknown:
		return types.QuoteLiteral(text)
	}
	return types.QuoteLiteral(text) + "::" + e.Type.Format(e.Mod)
}

func (d *describer) column(id plan.ColID) string {
	if text, ok := d.spellings[id]; ok {
		return text
	}
	c := d.columns.Get(id)
	if d.qualify && c.Relation != "" && c.Relation != d.local {
		return types.QuoteIdent(c.Relation) + "." + types.QuoteIdent(c.Name)
	}
	return types.QuoteIdent(c.Name)
}
