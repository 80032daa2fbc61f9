package server_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// A statement that has the shape of earlier ones is not parsed. Nothing may show that, its errors included.
func TestStatementsOfOneShapeAgreeWithParsedOnes(t *testing.T) {
	t.Parallel()
	url := startNode(t)
	cached, parsed := connect(t, newDatabase(t, url)), connect(t, newDatabase(t, url))
	literals := strings.Fields(`0 1 2 3 007 -1 -2 40000 2147483647 2147483648 -2147483648 -2147483649 9223372036854775807 -9223372036854775808 1.0 1.50 -0.5 1e0 .5
		'1' '2' '' 'a' 'it''s' 'toolong' 't' '2020-01-01' '1.25' E'\t' $$x$$ NULL`)
	statements := []string{
		"INSERT INTO t (id, small, name) VALUES (?, 1, ?)", "INSERT INTO t (id, price, day) VALUES (?, ?, NULL), (9, 1, ?) ON CONFLICT DO NOTHING",
		"SELECT * FROM t WHERE id = ?", "SELECT id, ? FROM t WHERE name = ? ORDER BY 1 LIMIT 2", "SELECT id FROM t WHERE id IN (?, ?) AND small = 1 ORDER BY id",
		"UPDATE t SET small = ? WHERE id = ? RETURNING small", "UPDATE t SET name = ?, price = price + ? WHERE id = 1", "UPDATE t SET age = ?, small = small - ? WHERE id = 2 RETURNING *",
		"DELETE FROM t WHERE id = ?", "SELECT * FROM t WHERE price = ? AND id = 9",
	}
	outcome := func(conn *pgconn.PgConn, sql string) string {
		results, err := conn.Exec(t.Context(), sql).ReadAll()
		if e, ok := errors.AsType[*pgconn.PgError](err); ok {
			return fmt.Sprint(e.Code, e.Message, e.Position)
		}
		must(t, err)
		var columns []string
		for _, field := range results[0].FieldDescriptions {
			columns = append(columns, fmt.Sprint(field.Name, field.DataTypeOID))
		}
		return fmt.Sprintf("%s %s %q", results[0].CommandTag, columns, results[0].Rows)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 6000 {
		sql := statements[random.IntN(len(statements))]
		switch i {
		case 0:
			sql = "CREATE TABLE t (id bigint PRIMARY KEY, small smallint, name varchar(4) UNIQUE, price numeric(4,1), day date, age interval year)"
		case 3000:
			sql = "ALTER TABLE t ALTER small TYPE text"
		case 5000:
			sql = "ALTER TABLE t DROP price"
		}
		for strings.Contains(sql, "?") {
			sql = strings.Replace(sql, "?", literals[random.IntN(len(literals))], 1)
		}
		// A comment makes a shape of its own.
		if got, want := outcome(cached, sql), outcome(parsed, fmt.Sprint(sql, " -- ", i)); got != want {
			t.Fatalf("%s\ngot  %s\nwant %s", sql, got, want)
		}
	}
}
