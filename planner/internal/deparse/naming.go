package deparse

import (
	"cmp"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
)

// Since a view was made, its tables may have gained columns, and any of them may
// have been renamed. Its text must still mean the same when it is read back, so
// names are chosen afresh: USING's first, and then others that do not clash with them.

// fromItem is a table, a subquery, a function or a join.
type fromItem struct {
	node    *pg.Node
	written string // the name that the stored text knows it by
	name    string // the name to show, which no other in scope has; "" for a join without an alias
	table   *catalog.Table
	columns []*fromColumn
	// listed is set if the columns' names must follow the item's.
	listed bool
	hidden bool // while its inside is being written

	left, right *fromItem
	using       []*fromColumn
}

type fromColumn struct {
	known string // the name in the stored text; "" if the column is newer than that
	own   string // what it is called unless it is given another name
	shown string
	expr  *plan.Expr
	// sources are the columns of a join's inputs that it stands for.
	sources []*fromColumn
}

// isComputed reports whether a merged column is neither of its sources, as in a full join.
func (c *fromColumn) isComputed() bool {
	return !plan.Equal(c.expr, c.sources[0].expr) && !plan.Equal(c.expr, c.sources[1].expr)
}

// declare puts a FROM clause in scope.
func (p *printer) declare(from []*pg.Node) {
	first := len(p.items)
	var tops []*fromItem
	for _, n := range from {
		tops = append(tops, p.newItem(n))
	}
	// A merged column that is no input's can only be written bare, so then no other may share a name with one.
	var n namer
	n.everywhere = slices.ContainsFunc(p.items[first:], func(it *fromItem) bool {
		return it.name == "" && slices.ContainsFunc(it.using, (*fromColumn).isComputed)
	})
	for _, it := range tops {
		n.nameUsing(it, nil)
	}
	for _, it := range tops {
		n.nameColumns(it, nil)
	}
}

func (p *printer) newItem(n *pg.Node) *fromItem {
	it, m := &fromItem{node: n}, p.meanings[n]
	for i, name := range m.names {
		it.columns = append(it.columns, &fromColumn{known: name, own: name, expr: m.exprs[i]})
	}
	var alias *pg.Alias
	switch item := n.Node.(type) {
	case *pg.Node_JoinExpr:
		alias, it.left, it.right = item.JoinExpr.Alias, p.newItem(item.JoinExpr.Larg), p.newItem(item.JoinExpr.Rarg)
		it.joinColumns(item.JoinExpr)
	case *pg.Node_RangeVar:
		alias, it.written = item.RangeVar.Alias, item.RangeVar.Relname
		if item.RangeVar.Schemaname != "" || !slices.Contains(p.ctes, it.written) {
			p.findTable(it, item.RangeVar)
		}
	case *pg.Node_RangeSubselect:
		alias = item.RangeSubselect.Alias
	case *pg.Node_RangeFunction:
		alias, it.listed = item.RangeFunction.Alias, true
		it.written = bind.ColumnName(item.RangeFunction.Functions[0].GetList().Items[0])
	}
	if alias != nil {
		it.name, it.written, it.listed = alias.Aliasname, alias.Aliasname, it.listed || len(alias.Colnames) > 0
	}
	if it.name = cmp.Or(it.name, it.written); it.name != "" {
		it.name = unique(it.name, func(name string) bool {
			return slices.ContainsFunc(p.items, func(other *fromItem) bool { return other.name == name })
		})
	}
	p.items = append(p.items, it)
	return it
}

func unique(base string, taken func(string) bool) string {
	name := base
	for i := 1; taken(name); i++ {
		name = base + "_" + strconv.Itoa(i)
	}
	return name
}

// findTable gives an item the name and the columns that its table has now.
func (p *printer) findTable(it *fromItem, v *pg.RangeVar) {
	known, err := p.names.RangeVar(v)
	if err != nil {
		return
	}
	it.table = p.names.Catalog.Table(known.OID)
	it.name = it.table.Name
	for i, c := range it.table.Visible() {
		if i >= len(it.columns) {
			it.columns = append(it.columns, &fromColumn{own: c.Name})
		} else if i >= len(v.Alias.GetColnames()) {
			it.columns[i].own = c.Name
		}
	}
}

// joinColumns ties a join's columns to those of its inputs: the merged ones, then the rest of each side.
func (it *fromItem) joinColumns(j *pg.JoinExpr) {
	find := func(side *fromItem, name string) int {
		return slices.IndexFunc(side.columns, func(c *fromColumn) bool { return c.known == name })
	}
	names := parser.Names(j.UsingClause)
	for _, c := range it.left.columns {
		if j.IsNatural && c.known != "" && find(it.right, c.known) >= 0 {
			names = append(names, c.known)
		}
	}
	it.using = it.columns[:len(names):len(names)]
	for i, name := range names {
		it.using[i].sources = []*fromColumn{it.left.columns[find(it.left, name)], it.right.columns[find(it.right, name)]}
	}
	rest, unaliased := it.columns[len(names):], len(it.columns)-len(j.Alias.GetColnames())
	it.columns = it.using
	for _, source := range slices.Concat(it.left.columns, it.right.columns) {
		if slices.Contains(names, source.known) {
			continue
		}
		c := &fromColumn{}
		if source.known != "" {
			c, rest = rest[0], rest[1:]
		}
		if c.sources = []*fromColumn{source}; len(rest) < unaliased || c.known == "" {
			c.own = "" // whatever the source comes to be called
		}
		if j.Alias == nil {
			c = source
		}
		it.columns = append(it.columns, c)
	}
}

// namer chooses the names of the columns in one FROM clause.
type namer struct {
	everywhere bool     // USING's names are reserved throughout the clause
	reserved   []string // those names
}

func (n *namer) unused(it *fromItem, base string, enclosing []string) string {
	return unique(base, func(name string) bool {
		return slices.Contains(n.reserved, name) || slices.Contains(enclosing, name) ||
			slices.ContainsFunc(it.columns, func(c *fromColumn) bool { return c.shown == name })
	})
}

func (n *namer) nameUsing(it *fromItem, enclosing []string) {
	if it.left == nil {
		return
	}
	for _, c := range it.using {
		if c.shown == "" {
			if c.shown = n.unused(it, c.own, enclosing); n.everywhere {
				n.reserved = append(n.reserved, c.shown)
			}
		}
		c.sources[0].shown, c.sources[1].shown = c.shown, c.shown
	}
	enclosing = slices.Concat(enclosing, shownNames(it.using))
	n.nameUsing(it.left, enclosing)
	n.nameUsing(it.right, enclosing)
}

func (n *namer) nameColumns(it *fromItem, enclosing []string) {
	if it.left != nil {
		inner := slices.Concat(enclosing, shownNames(it.using))
		n.nameColumns(it.left, inner)
		n.nameColumns(it.right, inner)
	}
	for _, newer := range []bool{false, true} {
		for _, c := range it.columns {
			if it.name == "" || newer != (c.known == "") {
				continue
			}
			if c.own == "" {
				c.own = c.sources[0].shown
			}
			if c.shown == "" {
				c.shown = n.unused(it, c.own, enclosing)
			}
			it.listed = it.listed || c.shown != c.own
		}
	}
}

func shownNames(columns []*fromColumn) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.shown
	}
	return names
}
