package tpch

import (
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

var (
	//go:embed schema.sql
	schema string
	//go:embed queries.sql
	queryText string
)

const indexes = `
	CREATE INDEX ON lineitem (l_partkey, l_suppkey); CREATE INDEX ON partsupp (ps_suppkey); CREATE INDEX ON orders (o_custkey);
	CREATE INDEX ON customer (c_nationkey); CREATE INDEX ON supplier (s_nationkey)`

// copySize is about how many bytes each COPY carries.
const copySize = 16 << 20

// Queries returns the text of the queries, in order.
func Queries() []string { return Split(queryText) }

// Split returns the queries in a text that has a blank line between each two.
func Split(text string) []string { return blankLines.Split(strings.TrimSpace(text), -1) }

var blankLines = regexp.MustCompile(`\n\s*\n`)

// Load creates and fills the tables, which must not exist.
func Load(ctx context.Context, conn *pgconn.PgConn, scale float64) error {
	if err := conn.Exec(ctx, schema).Close(); err != nil {
		return err
	}
	for _, t := range sizesAt(scale).tables() {
		if err := t.load(ctx, conn); err != nil {
			return fmt.Errorf("loading %s: %w", t.name, err)
		}
		if err := conn.Exec(ctx, "VACUUM ANALYZE "+t.name).Close(); err != nil {
			return err
		}
	}
	for index := range strings.SplitSeq(indexes, ";") {
		if err := conn.Exec(ctx, index).Close(); err != nil {
			return err
		}
	}
	return nil
}

func (t table) load(ctx context.Context, conn *pgconn.PgConn) error {
	var data bytes.Buffer
	for n := 1; n <= t.count; n++ {
		for _, row := range t.rows(dice{rand.New(rand.NewPCG(t.seed, uint64(n)*0x9e3779b97f4a7c15))}, n) {
			data.WriteString(strings.Join(row, "\t") + "\n")
		}
		if data.Len() >= copySize || n == t.count {
			if _, err := conn.CopyFrom(ctx, &data, "COPY "+t.name+" FROM STDIN"); err != nil {
				return err
			}
			data.Reset()
		}
	}
	return nil
}

// Answer is the result of a query, and the least time that it took.
type Answer struct {
	Rows []string
	Time time.Duration
}

// Ask runs a query some number of times.
func Ask(ctx context.Context, conn *pgconn.PgConn, query string, runs int) (Answer, error) {
	var answer Answer
	var times []time.Duration
	for range runs {
		started := time.Now()
		result := conn.ExecParams(ctx, query, nil, nil, nil, nil).Read()
		if result.Err != nil {
			return Answer{}, result.Err
		}
		times, answer.Rows = append(times, time.Since(started)), nil
		for _, row := range result.Rows {
			answer.Rows = append(answer.Rows, string(bytes.Join(row, []byte("|"))))
		}
	}
	answer.Time = slices.Min(times)
	return answer, nil
}
