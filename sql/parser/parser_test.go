package parser

import (
	"fmt"
	"slices"
	"sort"
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func spellOwn(c *Clauses) string {
	if c == nil {
		return ""
	}
	var parts []string
	if c.Alter != nil {
		parts = append(parts, fmt.Sprintf("alter %s.%s unsplit=%v", c.Alter.Schemaname, c.Alter.Relname, c.Unsplit))
	}
	if c.PrimaryKey != nil {
		parts = append(parts, fmt.Sprint(c.PrimaryKey))
	}
	if in := c.Interleave; in != nil {
		parts = append(parts, fmt.Sprintf("in %s enforced=%v cascade=%v", in.Parent.Relname, in.Enforced, in.Cascade))
	}
	return strings.Join(parts, "; ")
}

var ownClauses = map[string]string{
	`CREATE TABLE c (a int) INTERLEAVE IN PARENT p ON DELETE CASCADE`:                   "in p enforced=true cascade=true",
	`create table s.c (a int) interleave in parent s."P" on delete no action`:           "in P enforced=true cascade=false",
	`CREATE TABLE c (a int) INTERLEAVE IN parent`:                                       "in parent enforced=false cascade=false",
	`CREATE TABLE c (a INT64, b STRING(MAX),) PRIMARY KEY (a, b DESC), INTERLEAVE IN p`: "[{a false} {b true}]; in p enforced=false cascade=false",
	`CREATE INDEX ON c (a) INTERLEAVE IN p WHERE interleave IN (1)`:                     "in p enforced=false cascade=false",
	`SELECT 1; ALTER TABLE c SET INTERLEAVE IN PARENT p`:                                "alter .c unsplit=false; in p enforced=true cascade=false",
	`ALTER TABLE s.t UNSPLIT AT VALUES (1), (2)`:                                        "alter s.t unsplit=true",
	// The words alone mean nothing.
	`CREATE TABLE c (interleave int CHECK (interleave IN (1)), split int DEFAULT 'INTERLEAVE IN p')`: "",
	`CREATE TABLE c (a) AS SELECT interleave IN (1) /* INTERLEAVE IN p */ FROM t`:                    "",
	`ALTER TABLE t RENAME split TO at`: "",
}

func TestOwnClausesAreLifted(t *testing.T) {
	for sql, want := range ownClauses {
		statements, err := Parse(sql)
		if err != nil {
			t.Errorf("%s: %v", sql, err)
		} else if got := spellOwn(statements[len(statements)-1].Own); got != want {
			t.Errorf("%s: got %q, want %q", sql, got, want)
		}
	}
}

func TestErrorsKeepTheirPlace(t *testing.T) {
	for _, sql := range []string{
		`SELECT 'é', ‸FROM`,
		`CREATE TABLE c (a int) INTERLEAVE IN PARENT "ééé"; SELECT 1 ‸1`,
		`CREATE TABLE c (a int) INTERLEAVE IN PARENT p ON DELETE ‸RESTRICT`,
		`CREATE TABLE c (a int,‸)`,
		`ALTER TABLE t SPLIT AT ‸(1)`,
	} {
		_, err := Parse(strings.Replace(sql, "‸", "", 1))
		if !sqlerr.Is(err, sqlerr.SyntaxError) || sqlerr.From(err).Position != strings.Index(sql, "‸")+1 {
			t.Errorf("%s: got %#v", sql, err)
		}
	}
}

func TestDepthIsBounded(t *testing.T) {
	nest := func(open, core, shut string) func(int) string {
		return func(n int) string { return "SELECT " + strings.Repeat(open, n) + core + strings.Repeat(shut, n) }
	}
	for name, build := range map[string]func(int) string{
		"operators":  nest("1+", "1", ""),
		"casts":      nest("", "1", "::int"),
		"not":        nest("NOT ", "true", ""),
		"is":         nest("", "1", " ISNULL"),
		"between":    nest("", "1", " BETWEEN 1 AND 2 IS NULL"),
		"labels":     nest("t.and + t.or + ", "1", ""),
		"unions":     nest("1, 2 UNION SELECT ", "1, 2", ""),
		"as labels":  nest("1 AS as UNION SELECT ", "1", ""),
		"bare case":  nest("1 case, 2 end UNION SELECT ", "1, 2", ""),
		"as fields":  nest("t.as AT TIME ZONE ", "1", ""),
		"joins":      nest("", "1 FROM t", " JOIN t ON a AND b"),
		"calls":      nest("f(1, ", "1", ")"),
		"subqueries": nest("(SELECT ", "1", ")"),
		"cases":      nest("CASE WHEN a THEN ", "1", " END"),
	} {
		if _, err := Parse(build(100_000)); !sqlerr.Is(err, sqlerr.StatementTooComplex) {
			t.Errorf("deep %s: got %v", name, err)
		}
		// The deepest text that passes the bound must not overflow the stack.
		refused := sort.Search(maxDepth+1, func(n int) bool { return checkDepth(build(n)) != nil })
		if _, err := Parse(build(refused - 1)); err != nil || refused < 200 {
			t.Errorf("%s at depth %d: %v", name, refused-1, err)
		}
	}
	for name, sql := range map[string]string{
		"values": "VALUES (0)" + strings.Repeat(", (1::int)", 10_000),
		"list":   nest("-1 + 2, ", "1", "")(10_000),
		"or":     nest("a = 1 AND NOT b OR ", "c", "")(10_000),
		"arms":   "SELECT CASE" + strings.Repeat(" WHEN a = 1 THEN -1", 10_000) + " END",
	} {
		if _, err := Parse(sql); err != nil {
			t.Errorf("flat %s: %v", name, err)
		}
	}
}

// FuzzParse also holds that the scanner cuts text where PostgreSQL's lexer does, which the bound on depth rests on.
func FuzzParse(f *testing.F) {
	for sql := range ownClauses {
		f.Add(sql)
	}
	f.Add("SELECT E'a\\'' -- b\n'\\'', $x$ $$ $x$, \"a\"\"\", 1.e+3<-.5 /* /* */ ' */, $1::t[], U&'(' ")
	f.Fuzz(func(t *testing.T, sql string) {
		if strings.ContainsRune(sql, 0) || strings.ToValidUTF8(sql, "") != sql {
			t.Skip("a session refuses such text before it parses")
		}
		if _, err := Parse(sql); err != nil && (sqlerr.From(err).Code == sqlerr.InternalError || sqlerr.From(err).Position > len(sql)+1) {
			t.Fatalf("%#v", err)
		}
		theirs, err := pg.Scan(respell(sql).text())
		if err != nil {
			return
		}
		var got, want []int
		for _, token := range Tokens(sql) {
			if isAny(token, "(", ")", "[", "]", ",", ";") {
				got = append(got, token.Start)
			}
		}
		for _, token := range theirs.Tokens {
			if token.Token < 128 && strings.ContainsRune("()[],;", rune(token.Token)) {
				want = append(want, int(token.Start))
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("punctuation at %v, and for PostgreSQL at %v", got, want)
		}
	})
}
