// Package operate looks after a universe's nodes, through SQL.
package operate

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A Duty is the name of a function in the schema meridian.
type Duty string

// The duties.
const (
	Drain        Duty = "drain"
	Decommission Duty = "decommission"
	Resume       Duty = "resume"
)

// The sections of the status. One without rows is left out.
var sections = []string{
	`SELECT id AS node, zone, region, sql_addr AS sql, CASE WHEN live OR state = 'decommissioned' THEN state WHEN state = 'serving' THEN 'down' ELSE state || ', down' END AS state,
		replicas, leaders, pg_size_pretty(bytes) AS size, round(extract(epoch FROM epsilon) * 1000, 2) || ' ms' AS epsilon FROM meridian.nodes ORDER BY id`,
	`SELECT placement, count(*) AS groups, pg_size_pretty(sum(bytes)) AS size, count(problem) AS "with problems" FROM meridian.groups GROUP BY 1 ORDER BY 1`,
	`SELECT name AS placement, problem FROM meridian.placements WHERE problem IS NOT NULL ORDER BY 1`,
	`SELECT id AS group, problem FROM meridian.groups WHERE problem IS NOT NULL ORDER BY 1 LIMIT 20`,
	`SELECT from_group || ' to ' || to_group AS move, reason, phase, pg_size_pretty(bytes_copied) AS copied, start_key AS "first key" FROM meridian.moves ORDER BY 1`,
}

// Status prints the state of the universe.
func Status(ctx context.Context, url string, out io.Writer) error {
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for i, sql := range sections {
		result := conn.ExecParams(ctx, sql, nil, nil, nil, nil).Read()
		if result.Err != nil {
			return result.Err
		}
		if len(result.Rows) == 0 {
			continue
		}
		var text strings.Builder
		if i > 0 {
			text.WriteString("\n")
		}
		header := make([][]byte, len(result.FieldDescriptions))
		for j, field := range result.FieldDescriptions {
			header[j] = []byte(strings.ToUpper(field.Name))
		}
		for _, row := range append([][][]byte{header}, result.Rows...) {
			fmt.Fprintf(&text, "%s\n", bytes.Join(row, []byte("\t")))
		}
		if _, err := io.WriteString(table, text.String()); err != nil {
			return err
		}
	}
	return table.Flush()
}

// Assign gives a node a duty, and reports the progress until it has been carried out.
func Assign(ctx context.Context, url string, node int64, duty Duty, out io.Writer) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	if _, err := conn.Exec(ctx, "SELECT meridian."+string(duty)+"($1)", node); err != nil {
		return err
	}
	for last := ""; ; {
		line, done, err := look(ctx, conn, node, duty)
		if err == nil && line != last {
			_, err = fmt.Fprintf(out, "node %d %s\n", node, line)
		}
		if last = line; done || err != nil {
			return err
		}
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return fmt.Errorf("interrupted: the %s goes on, and --undo ends it", duty)
		}
	}
}

func look(ctx context.Context, conn *pgx.Conn, node int64, duty Duty) (line string, done bool, err error) {
	var state, size string
	var replicas, leaders, alone int
	err = conn.QueryRow(ctx, `SELECT state, replicas, leaders, pg_size_pretty(bytes),
		(SELECT count(*) FROM meridian.groups WHERE leader_node = $1 AND voters = 1) FROM meridian.nodes WHERE id = $1`, node).Scan(&state, &replicas, &leaders, &size, &alone)
	switch {
	case err != nil:
		return "", false, err
	case duty == Resume:
		return "is " + state, true, nil
	case state == "decommissioned":
		return "is decommissioned, and can be stopped", true, nil
	case state == "serving":
		return "", false, fmt.Errorf("node %d was told to serve again, or has restarted", node)
	case duty == Decommission:
		return fmt.Sprintf("has %d replicas left (%s)", replicas, size), false, nil
	case leaders == 0:
		return "is drained, and can be stopped", true, nil
	case leaders == alone:
		return "", false, fmt.Errorf("node %d has the only replica of %d groups, which stop if it does", node, alone)
	}
	return fmt.Sprintf("leads %d groups", leaders), false, nil
}
