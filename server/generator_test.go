package server_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

// generator writes random statements over tables t1 to t4, each with the integer
// columns a, b, c and d. Their results do not depend on the plan: a LIMIT always
// follows a total order, and nothing can overflow or divide by zero.
type generator struct {
	*rand.Rand
	aliases int
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }

func (g *generator) number() string { return strconv.Itoa(g.IntN(7) - 1) }

func (g *generator) table() string { return g.pick("t1", "t2", "t3", "t4") }

func (g *generator) alias() string {
	g.aliases++
	return "r" + strconv.Itoa(g.aliases)
}

func (g *generator) column(scope []string) string {
	if len(scope) == 0 {
		return g.number()
	}
	// The nearest relations and the first columns are the likeliest, as in real queries.
	return scope[max(g.IntN(len(scope)), g.IntN(len(scope)))] + "." + g.pick("a", "a", "a", "b", "b", "c", "d")
}

func (g *generator) value(scope []string, depth int) string {
	column := g.column(scope)
	switch n := g.IntN(30); {
	case n == 0:
		return g.pick(g.number(), "NULL::int")
	case n == 1:
		return "(" + column + " + " + g.pick("1", g.column(scope)) + ")"
	case n == 2:
		return "coalesce(" + column + ", " + g.value(scope, depth) + ")"
	case n == 3:
		return "CASE WHEN " + g.condition(scope, 0) + " THEN " + column + " ELSE " + g.number() + " END"
	case n == 4 && depth > 0:
		from, inner := g.from(scope, depth-1)
		return fmt.Sprintf("(SELECT %s(%s.c)::int FROM %s WHERE %s)", g.pick("min", "max", "count"), inner[len(inner)-1], from, g.condition(inner, depth-1))
	}
	return column
}

func (g *generator) condition(scope []string, depth int) string {
	left, operator := g.value(scope, depth), g.pick("=", "=", "<", "<=", ">", ">=", "<>")
	switch n := g.IntN(20); {
	case n < 3:
		return "(" + g.condition(scope, depth) + g.pick(" AND ", " AND ", " OR ") + g.condition(scope, depth) + ")"
	case n < 5:
		return left + g.pick(" IS NULL", " IS NOT NULL", " IS DISTINCT FROM 2", " BETWEEN 1 AND 3")
	case n < 7:
		return fmt.Sprintf("%s %sIN (%s, %s, %s)", left, g.pick("", "", "NOT "), g.number(), g.number(), g.pick("4", "3::int8", "NULL"))
	case n == 7:
		return fmt.Sprintf("(%s, %s) %s (%s, %s)", left, g.column(scope), operator, g.number(), g.number())
	case n < 12 && depth > 0:
		from, inner := g.from(scope, depth-1)
		test := g.pick("EXISTS", "NOT EXISTS", left+" IN", left+" IN", left+" NOT IN", left+" "+operator+" ALL")
		return fmt.Sprintf("%s (SELECT %s FROM %s WHERE %s)", test, g.value(inner, 0), from, g.condition(inner, depth-1))
	case n < 15:
		return left + " " + operator + " " + g.value(scope, 0)
	}
	return left + " " + operator + " " + g.number()
}

// item returns something to select from, with the columns a to d.
func (g *generator) item(outer []string, depth int) (sql, alias string) {
	alias = g.alias()
	switch n := g.IntN(10); {
	case depth == 0 || n > 2:
		return g.table() + " " + alias, alias
	case n == 0:
		return "LATERAL (" + g.query(outer, depth-1) + ") " + alias + " (a, b, c, d)", alias
	}
	return "(" + g.query(nil, depth-1) + ") " + alias + " (a, b, c, d)", alias
}

// from returns a FROM list, and outer with its relations added.
func (g *generator) from(outer []string, depth int) (sql string, scope []string) {
	sql, first := g.item(outer, depth)
	scope = append(outer[:len(outer):len(outer)], first)
	for range g.IntN(depth + 2) {
		kind, visible := g.pick("JOIN", "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"), scope
		if kind == "RIGHT JOIN" || kind == "FULL JOIN" {
			visible = nil
		}
		item, alias := g.item(visible, depth)
		other := scope[len(outer)+g.IntN(len(scope)-len(outer))]
		on := g.column([]string{other}) + " = " + g.column([]string{alias})
		if g.chance(25) {
			on = fmt.Sprintf("%[1]s.a = %[2]s.a AND %[1]s.b = %[2]s.b", other, alias)
		}
		if scope = append(scope, alias); g.chance(30) {
			on += " AND " + g.condition(scope, 0)
		}
		sql += " " + kind + " " + item + " ON " + on
	}
	return sql, scope
}

// query returns a query of four integer columns.
func (g *generator) query(outer []string, depth int) string {
	if depth > 0 && g.chance(8) {
		operation := g.pick("UNION", "UNION ALL", "UNION ALL", "INTERSECT", "INTERSECT ALL", "EXCEPT", "EXCEPT ALL")
		return "(" + g.query(outer, depth-1) + ") " + operation + " (" + g.query(outer, depth-1) + ")"
	}
	if depth > 0 && g.chance(8) {
		name := g.table()
		return "WITH " + name + " (a, b, c, d) AS " + g.pick("", "MATERIALIZED ") + "(" + g.query(outer, depth-1) + ") SELECT * FROM (" + g.query(outer, depth-1) + ") w"
	}
	from, scope := g.from(outer, depth)
	own := scope[len(outer):]
	if g.chance(75) {
		from += " WHERE " + g.condition(scope, depth)
	}
	x, y, z := g.column(own), g.column(own), g.column(own)
	var sql string
	switch n := g.IntN(12); n {
	case 0, 1:
		grouping := g.pick("%s, %s", "%s, %s", "ROLLUP (%s, %s)", "GROUPING SETS (%s, %s)")
		sql = fmt.Sprintf("SELECT %s, %s, count(%s%s)::int, max(%s) FROM %s GROUP BY "+grouping, x, y, g.pick("", "DISTINCT "), z, z, from, x, y)
		if grouping != "%s, %s" { // PostgreSQL 15 missorts these by a column that WHERE fixes
			return sql
		}
	case 2:
		sql = fmt.Sprintf("SELECT %s(%s), 1, 2, 3 FROM %s", g.pick("min", "max"), x, from)
	case 3:
		frame := g.pick("", "RANGE 1 PRECEDING", "GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING EXCLUDE GROUP")
		sql = fmt.Sprintf("SELECT %[1]s, %[2]s, (rank() OVER w)::int, max(%[3]s) OVER w FROM %[4]s WINDOW w AS (PARTITION BY %[1]s ORDER BY %[2]s %[5]s %[6]s)",
			x, y, z, from, g.pick("", "DESC"), frame)
	default:
		sql = fmt.Sprintf("SELECT %s%s, %s, %s, %s FROM %s", g.pick("", "", "", "", "DISTINCT "), x, y, g.value(scope, 0), g.value(scope, depth), from)
	}
	if g.chance(25) {
		direction := g.pick("", "", " DESC", " DESC", " NULLS FIRST")
		sql += " ORDER BY " + strings.Join([]string{"1", "2", "3", "4"}, direction+", ") + g.pick(" LIMIT 1", " LIMIT 5", " LIMIT 7 OFFSET 2")
	}
	return sql
}

// statement returns a query, or a write that leaves the keys of the tables alone.
func (g *generator) statement() string {
	g.aliases = 0
	switch table := g.table(); g.IntN(25) {
	case 0:
		return fmt.Sprintf("UPDATE %s r SET d = %s %% 6 WHERE %s RETURNING *", table, g.value([]string{"r"}, 1), g.condition([]string{"r"}, 1))
	case 1:
		return fmt.Sprintf("WITH gone AS (DELETE FROM t4 r WHERE %s RETURNING *) INSERT INTO t4 SELECT b, a, d, c FROM gone RETURNING *", g.condition([]string{"r"}, 1))
	}
	return g.query(nil, g.IntN(3))
}

// rows returns the statements that fill the tables. The keys are (a) in t1, (a, b)
// in t2 and (a, b, c) in t3, each within the one before, and t4 has none.
func (g *generator) rows() string {
	cell := func() string { return g.pick("0", "1", "2", "3", "4", "NULL") }
	var tables [4][]string
	add := func(table int, key ...int) {
		values := []string{cell(), cell(), cell(), cell()}
		for i, k := range key {
			values[i] = strconv.Itoa(k)
		}
		tables[table] = append(tables[table], "("+strings.Join(values, ", ")+")")
	}
	for _, a := range g.Perm(6)[:5] {
		add(0, a)
		for _, b := range g.Perm(5)[:1+g.IntN(3)] {
			add(1, a, b)
			add(3)
			for _, c := range g.Perm(5)[:1+g.IntN(2)] {
				add(2, a, b, c)
			}
		}
	}
	var sql string
	for i, rows := range tables {
		sql += fmt.Sprintf("INSERT INTO t%d VALUES %s;", i+1, strings.Join(rows, ", "))
	}
	return sql
}
