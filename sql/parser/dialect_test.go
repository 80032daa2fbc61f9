package parser

import (
	"strings"
	"testing"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func TestParametersAreRefusedForPasswordsAndSettings(t *testing.T) {
	for _, sql := range []string{
		"ALTER ROLE postgres PASSWORD $1", "CREATE USER u ENCRYPTED PASSWORD $1",
		"SELECT 1; ALTER USER u WITH PASSWORD $1",
		"SET a = $1", "SET a TO 1, $1", "SET SCHEMA $1", "SET ROLE $1", "SET SESSION AUTHORIZATION $1",
		"SET TIME ZONE $1",
		"ALTER DATABASE d SET a = $1", "ALTER ROLE r SET a = $1", "ALTER SYSTEM SET a = $1",
		"CREATE FUNCTION f(int) RETURNS int SET a = $1 RETURN 1",
	} {
		_, err := Parse(sql)
		if !sqlerr.Is(err, sqlerr.SyntaxError) || sqlerr.From(err).Position != strings.Index(sql, "$1")+1 {
			t.Errorf("%s: got %#v", sql, err)
		}
	}
	for _, sql := range []string{
		"SELECT $1::date, CAST($2 AS date), a LIKE $3, EXTRACT(day FROM $4), pg_catalog.extract($5, a) LIMIT $6",
		"UPDATE t SET password = $1 WHERE a BETWEEN $2 AND $3", "CALL p($1)", "EXPLAIN SELECT a AT TIME ZONE $1",
		"SELECT date $1, INTERVAL $2, EXTRACT($3 FROM now())",
	} {
		if _, err := Parse(sql); err != nil {
			t.Errorf("%s: %v", sql, err)
		}
	}
}

func TestTextIsReadAsPostgreSQL15ReadsIt(t *testing.T) {
	for _, pair := range [][2]string{
		{
			"SELECT 1 NOT -- é\n IN (2), 'a' NOT /* /* c */ */ LIKE 'b'",
			"SELECT 1 NOT IN (2), 'a' NOT LIKE 'b'",
		},
		{
			"SELECT a::time WITH /**/ TIME ZONE ORDER BY 1 NULLS /**/ FIRST",
			"SELECT a::time WITH TIME ZONE ORDER BY 1 NULLS FIRST",
		},
		{
			"SELECT 'a' -- it's\n -- so\n 'b', '/* c */ --'",
			"SELECT 'ab', $$/* c */ --$$",
		},
		{
			"SELECT E'\\v\\\\v' -- \\\n '\\'\\v', '\\v'",
			`SELECT 'v\v''v', $$\v$$`,
		},
		{
			"SELECT system_user, JSON_Value, json(a) AS json FROM json_table",
			`SELECT "system_user", "json_value", "json"(a) AS "json" FROM "json_table"`,
		},
		{
			"CREATE FUNCTION merge_action(json json) RETURN 1",
			`CREATE FUNCTION "merge_action"("json" "json") RETURN 1`,
		},
	} {
		sql, same := pair[0], pair[1]
		got, err := ParseOne(sql)
		want, _ := ParseOne(same)
		if err != nil || !Same(got, want) {
			t.Errorf("%s: got %v, %v", sql, got, err)
		}
	}
	for sql, message := range map[string]string{
		"SELECT 'a' /* c */\n 'b'": "syntax error",
		"SELECT 1 /* open":         "unterminated /* comment",
		"SELECT 1 a json":          `at or near "json"`,
	} {
		if _, err := Parse(sql); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("%s: got %v", sql, err)
		}
	}
}

// Every form is put in every operand of every other, and must be stored with its meaning.
func TestAnyNestingOfOperationsCanBeStored(t *testing.T) {
	forms := []string{
		"_ + _", "- _", "_ < _", "_ OPERATOR(s.+) _", "NOT _", "_ AND _", "_ OR _", "_ IS NULL", "_ IS NOT TRUE",
		"_ IS DISTINCT FROM _", "_ BETWEEN _ AND _", "_ NOT IN (_, _)", "_ IN (SELECT _)", "_ NOT IN (SELECT 1)",
		"_ = ANY (_)", "_ < ALL (SELECT 1)", "_ LIKE _ ESCAPE _", "_ NOT ILIKE _", "_ SIMILAR TO _ ESCAPE _",
		`_ COLLATE "C"`, "_ AT TIME ZONE _", "_::int", "_[_:_]", "_.f", "(_, _) OVERLAPS (_, _)", "_ IS NORMALIZED",
		"POSITION(_ IN _)", "SUBSTRING(_ FROM _ FOR _)", "TRIM(_ FROM _)", "EXTRACT(day FROM _)", "NULLIF(_, _)",
		"OVERLAY(_ PLACING _ FROM _)", "CASE _ WHEN _ THEN _ END", "ARRAY[_]", "ROW(_)", "COALESCE(_)", "f(n => _)",
		"sum(_ ORDER BY _) FILTER (WHERE _) OVER (ROWS _ PRECEDING)", "EXISTS (SELECT _)",
		"'f'::boolean", "'true'::bool", "'zbracket('::boolean", "-1", "-1.5", "(-1)::int", "'a'::char", "'a'::bpchar",
		"'1'::json", "CAST('1' AS json)", "INTERVAL '1' DAY", "'(1,1)'::point", "NULL::boolean", "B'1'",
	}
	for _, outer := range forms {
		for _, inner := range forms {
			sql := strings.ReplaceAll(outer, "_", "("+strings.ReplaceAll(inner, "_", "(a)")+")")
			expr, err := ParseExpr(sql)
			if err == nil {
				_, err = DeparseExpr(expr)
			}
			if err != nil {
				t.Errorf("%s: %v: %s", sql, err, sqlerr.From(err).Detail)
			}
		}
	}
}
