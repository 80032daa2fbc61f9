package deparse

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// when returns text if a condition holds, and otherwise nothing.
func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func columnList(t *catalog.Table, ids []catalog.ColumnID) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = types.QuoteIdent(t.ColumnByID(id).Name)
	}
	return strings.Join(names, ", ")
}

// target spells the table of an index or a trigger, always with its schema unless Pretty.
func (s Speller) target(t *catalog.Table) string {
	switch {
	case s.Pretty:
		return s.relation(t)
	case t.Temporary:
		return dotted([]string{"pg_temp", t.Name})
	}
	return dotted([]string{t.Schema, t.Name})
}

// Default spells a column's default or generation expression, or returns "".
func (s Speller) Default(t *catalog.Table, c *catalog.Column) string {
	switch {
	case c.Generated != nil:
		return s.Expr(c.Generated, bind.Site{Clause: bind.InGenerated, Table: t, As: c.Type, Mod: c.Mod})
	case c.Default != nil:
		return s.Assigned(c.Default, c.Typed)
	}
	return ""
}

// Assigned spells a default for something of a type.
func (s Speller) Assigned(e *catalog.Expr, to catalog.Typed) string {
	return s.Expr(e, bind.Site{Clause: bind.InDefault, As: to.Type, Mod: to.Mod})
}

// Check spells the condition of a check constraint on a table or a domain.
func (s Speller) Check(owner catalog.Object, c *catalog.Constraint) string {
	site := bind.Site{Clause: bind.InCheck}
	switch o := owner.(type) {
	case *catalog.Table:
		site.Table = o
	case *catalog.Type:
		site.Value = o.Domain.Type
	}
	return s.Expr(c.Check, site)
}

// IndexExpr spells the expression of an index key.
func (s Speller) IndexExpr(t *catalog.Table, k *catalog.IndexKey) string {
	return s.Expr(k.Expr, bind.Site{Clause: bind.InIndex, Table: t})
}

// IndexPredicate spells the condition of a partial index.
func (s Speller) IndexPredicate(t *catalog.Table, ix *catalog.Index) string {
	return s.Expr(ix.Where, bind.Site{Clause: bind.InIndexPredicate, Table: t})
}

// IndexKey spells a column of an index, without its options.
func (s Speller) IndexKey(t *catalog.Table, k *catalog.IndexKey) string {
	if k.Expr == nil {
		return columnList(t, []catalog.ColumnID{k.Column})
	}
	tree, _ := k.Expr.Tree() // nil only if the text is damaged
	if tree.GetFuncCall() != nil || tree.GetCoalesceExpr() != nil || tree.GetMinMaxExpr() != nil {
		return s.IndexExpr(t, k)
	}
	return "(" + s.IndexExpr(t, k) + ")"
}

// Index spells CREATE INDEX.
func (s Speller) Index(t *catalog.Table, ix *catalog.Index) string {
	keys := make([]string, len(ix.Keys))
	for i, k := range ix.Keys {
		inherited := k.Expr == nil && k.Collation == t.ColumnByID(k.Column).Collation
		keys[i] = s.IndexKey(t, k) + when(k.Collation != "" && !inherited, " COLLATE "+types.QuoteIdent(k.Collation)) +
			when(k.OpClass != "", " "+k.OpClass) + when(k.Desc, " DESC") +
			when(k.NullsFirst && !k.Desc, " NULLS FIRST") + when(!k.NullsFirst && k.Desc, " NULLS LAST")
	}
	text := fmt.Sprintf("CREATE %sINDEX %s ON %s USING %s (%s)",
		when(ix.Unique, "UNIQUE "), types.QuoteIdent(ix.Name), s.target(t), cmp.Or(ix.Method, "btree"), strings.Join(keys, ", "))
	text += includeClause(t, ix) + when(ix.NullsNotDistinct, " NULLS NOT DISTINCT")
	if len(ix.Options) > 0 {
		options := make([]string, len(ix.Options))
		for i, option := range ix.Options {
			name, value, _ := strings.Cut(option, "=")
			options[i] = name + "=" + quote(value)
		}
		text += " WITH (" + strings.Join(options, ", ") + ")"
	}
	if ix.Where != nil {
		text += " WHERE " + s.IndexPredicate(t, ix)
	}
	return text
}

// Interleave spells the clause of an interleaved index, or of the table whose primary key it is, or returns "".
func Interleave(c *catalog.Catalog, t *catalog.Table, ix *catalog.Index) string {
	in := catalog.Interleave{Parent: ix.InterleavedIn}
	if ix == t.Key && t.Interleave != nil {
		in = *t.Interleave
	}
	parent := c.Table(in.Parent)
	if parent == nil {
		return ""
	}
	return "INTERLEAVE IN " + when(in.Enforced, "PARENT ") + dotted([]string{parent.Schema, parent.Name}) + when(in.Cascade, " ON DELETE CASCADE")
}

func includeClause(t *catalog.Table, ix *catalog.Index) string {
	return when(len(ix.Include) > 0, " INCLUDE ("+columnList(t, ix.Include)+")")
}

// ActionNames has the keywords for each action of a foreign key.
var ActionNames = map[catalog.Action]string{
	catalog.NoAction: "NO ACTION", catalog.Restrict: "RESTRICT", catalog.Cascade: "CASCADE",
	catalog.SetNull: "SET NULL", catalog.SetDefault: "SET DEFAULT",
}

// Constraint spells a constraint of a table or a domain, without its name.
func (s Speller) Constraint(owner catalog.Object, c *catalog.Constraint) (text string) {
	switch t, _ := owner.(*catalog.Table); c.Kind {
	case catalog.Check:
		text = "CHECK (" + s.Check(owner, c) + ")" + when(c.NoInherit, " NO INHERIT")
	case catalog.ForeignKey:
		ref := c.References
		parent := s.Options.Resolver.Catalog.Table(ref.Table)
		text = fmt.Sprintf("FOREIGN KEY (%s) REFERENCES %s(%s)", columnList(t, c.Columns), s.relation(parent), columnList(parent, ref.Columns)) +
			when(ref.MatchFull, " MATCH FULL") +
			when(ref.OnUpdate != catalog.NoAction, " ON UPDATE "+ActionNames[ref.OnUpdate]) +
			when(ref.OnDelete != catalog.NoAction, " ON DELETE "+ActionNames[ref.OnDelete]) +
			when(len(ref.SetColumns) > 0, " ("+columnList(t, ref.SetColumns)+")")
	default:
		ix := t.Index(c.Index)
		text = when(c.Kind == catalog.PrimaryKey, "PRIMARY KEY") + when(c.Kind == catalog.Unique, "UNIQUE") +
			when(ix.NullsNotDistinct, " NULLS NOT DISTINCT") + " (" + columnList(t, c.Columns) + ")" + includeClause(t, ix)
	}
	return text + when(c.Deferrable, " DEFERRABLE") + when(c.InitiallyDeferred, " INITIALLY DEFERRED") + when(c.NotValid, " NOT VALID")
}

// TriggerCondition spells the condition of a trigger.
func (s Speller) TriggerCondition(t *catalog.Table, tr *catalog.Trigger) string {
	return s.Expr(tr.When, bind.Site{Clause: bind.InTriggerWhen, Table: t})
}

// Trigger spells CREATE TRIGGER.
func (s Speller) Trigger(t *catalog.Table, tr *catalog.Trigger) string {
	events := slices.DeleteFunc([]string{
		when(tr.Events&catalog.OnInsert != 0, "INSERT"),
		when(tr.Events&catalog.OnDelete != 0, "DELETE"),
		when(tr.Events&catalog.OnUpdate != 0, "UPDATE"+when(len(tr.Columns) > 0, " OF "+columnList(t, tr.Columns))),
		when(tr.Events&catalog.OnTruncate != 0, "TRUNCATE"),
	}, func(event string) bool { return event == "" })
	text := fmt.Sprintf("CREATE %sTRIGGER %s %s %s ON %s ",
		when(tr.Constraint, "CONSTRAINT "), types.QuoteIdent(tr.Name), tr.Timing, strings.Join(events, " OR "), s.target(t))
	if tr.Constraint {
		text += when(!tr.Deferrable, "NOT ") + "DEFERRABLE INITIALLY " + when(tr.InitiallyDeferred, "DEFERRED ") + when(!tr.InitiallyDeferred, "IMMEDIATE ")
	}
	text += when(tr.OldTable+tr.NewTable != "", "REFERENCING ") +
		when(tr.OldTable != "", "OLD TABLE AS "+types.QuoteIdent(tr.OldTable)+" ") +
		when(tr.NewTable != "", "NEW TABLE AS "+types.QuoteIdent(tr.NewTable)+" ") +
		"FOR EACH " + when(tr.Row, "ROW ") + when(!tr.Row, "STATEMENT ")
	if tr.When != nil {
		text += "WHEN (" + s.TriggerCondition(t, tr) + ") "
	}
	args := make([]string, len(tr.Args))
	for i, arg := range tr.Args {
		args[i] = quote(arg)
	}
	f := catalog.Get[*catalog.Function](s.Options.Resolver.Catalog, tr.Function)
	return text + "EXECUTE FUNCTION " + s.functionName(f) + "(" + strings.Join(args, ", ") + ")"
}

func (s Speller) param(p *catalog.Param) string {
	return when(p.Name != "", types.QuoteIdent(p.Name)+" ") + s.Type(p.Type, types.NoMod)
}

// Arguments spells the parameters of a function.
func (s Speller) Arguments(f *catalog.Function, withDefaults bool) string {
	modes := map[catalog.ParamMode]string{catalog.In: when(f.Procedure, "IN "), catalog.Out: "OUT ", catalog.InOut: "INOUT ", catalog.Variadic: "VARIADIC "}
	var params []string
	for _, p := range f.Params {
		text := modes[p.Mode] + s.param(p)
		if withDefaults && p.Default != nil {
			text += " DEFAULT " + s.Assigned(p.Default, p.Typed)
		}
		if p.Mode != catalog.TableOut {
			params = append(params, text)
		}
	}
	return strings.Join(params, ", ")
}

// Result spells what follows RETURNS.
func (s Speller) Result(f *catalog.Function) string {
	var columns []string
	for _, p := range f.Params {
		if p.Mode == catalog.TableOut {
			columns = append(columns, s.param(p))
		}
	}
	if columns != nil {
		return "TABLE(" + strings.Join(columns, ", ") + ")"
	}
	return when(f.Set, "SETOF ") + s.Type(f.Result.Type, types.NoMod)
}

// Function spells CREATE FUNCTION or CREATE PROCEDURE.
func (s Speller) Function(f *catalog.Function) string {
	kind := when(f.Procedure, "procedure") + when(!f.Procedure, "function")
	text := fmt.Sprintf("CREATE OR REPLACE %s %s(%s)\n", strings.ToUpper(kind), dotted([]string{f.Schema, f.Name}), s.Arguments(f, true)) +
		when(!f.Procedure, " RETURNS "+s.Result(f)+"\n") + " LANGUAGE " + f.Language + "\n"
	options := when(f.Volatility != "volatile", " "+strings.ToUpper(f.Volatility)) +
		when(f.Parallel != "" && f.Parallel != "unsafe", " PARALLEL "+strings.ToUpper(f.Parallel)) +
		when(f.Strict, " STRICT") + when(f.SecurityDefiner, " SECURITY DEFINER") + when(f.Leakproof, " LEAKPROOF") +
		when(f.Cost != 0 && f.Cost != 100, fmt.Sprintf(" COST %g", f.Cost)) + when(f.Rows != 0 && f.Rows != 1000, fmt.Sprintf(" ROWS %g", f.Rows))
	text += when(options != "", options+"\n")
	for _, name := range slices.Sorted(maps.Keys(f.Settings)) {
		value := quote(f.Settings[name])
		if name == "search_path" {
			value = strings.ReplaceAll(strings.ReplaceAll(value, `"`, ""), ", ", "', '")
		}
		text += " SET " + name + " TO " + value + "\n"
	}
	if f.Atomic != nil {
		return text + s.AtomicBody(f) + "\n"
	}
	for strings.Contains(f.Body, "$"+kind) {
		kind += "x"
	}
	return text + "AS $" + kind + "$" + f.Body + "$" + kind + "$\n"
}
