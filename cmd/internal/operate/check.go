package operate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// ErrFindings says that a check ran to its end, and found something amiss.
var ErrFindings = errors.New("the check found problems")

// checkSettings undo whatever a role or a database may have set that would cut a check short,
// point it at the past, or put a user's function in place of one that it calls.
var checkSettings = map[string]string{
	"statement_timeout": "0", "lock_timeout": "0", "default_transaction_read_only": "off", "client_encoding": "UTF8",
	"client_min_messages": "notice", "spanner.read_only_staleness": "STRONG", "search_path": "pg_catalog",
	"role": "none",
}

// The codes with which a database that was listed refuses a connection: it has been dropped since,
// or it takes none, as while it is being restored.
var closedDatabase = []string{"3D000", "55000"}

// finding is a row of meridian.check().
type finding struct {
	Subject, Problem string
	Count            int64
	Detail, Repair   string
}

// checker prints as it goes, and keeps the first failure to do so.
type checker struct {
	out    io.Writer
	repair bool
	err    error
}

func (c *checker) printf(format string, args ...any) {
	if c.err == nil {
		_, c.err = fmt.Fprintf(c.out, format+"\n", args...)
	}
}

// Check verifies every database that takes connections, and with repair rebuilds bad indexes.
// It returns ErrFindings if any problem remains.
func Check(ctx context.Context, url string, repair bool, out io.Writer) error {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return err
	}
	c := &checker{out: out, repair: repair}
	maps.Copy(config.RuntimeParams, checkSettings)
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { c.printf("note: %s", n.Message) }
	databases, err := listDatabases(ctx, config)
	if err != nil {
		return err
	}
	var outcome error
	for _, database := range databases {
		config.Database = database
		clean, err := c.checkDatabase(ctx, config)
		if err != nil {
			return fmt.Errorf("database %s: %w", database, err)
		}
		if !clean {
			outcome = ErrFindings
		}
	}
	return errors.Join(outcome, c.err)
}

func listDatabases(ctx context.Context, config *pgx.ConnConfig) ([]string, error) {
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close(ctx) }()
	rows, err := conn.Query(ctx, "SELECT datname FROM pg_database WHERE NOT datistemplate OR datallowconn ORDER BY 1")
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

func (c *checker) checkDatabase(ctx context.Context, config *pgx.ConnConfig) (clean bool, err error) {
	conn, err := pgx.ConnectConfig(ctx, config)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && slices.Contains(closedDatabase, refusal.Code) {
		c.printf("%s: skipped: %s", config.Database, refusal.Message)
		return true, nil
	}
	if err != nil {
		return false, err
	}
	defer func() { _ = conn.Close(ctx) }()
	findings, err := c.find(ctx, conn)
	if err != nil {
		return false, err
	}
	var repairs []string
	for _, f := range findings {
		if c.repair && f.Repair != "" && !slices.Contains(repairs, f.Repair) {
			repairs = append(repairs, f.Repair)
		}
	}
	if len(repairs) == 0 {
		return len(findings) == 0, nil
	}
	for _, statement := range repairs {
		_, err := conn.Exec(ctx, statement)
		refusal, refused := errors.AsType[*pgconn.PgError](err)
		switch {
		case refused:
			// Duplicates keep one index from being built, which is no reason to leave the others.
			reason := strings.TrimSpace(refusal.Message + ". " + refusal.Detail)
			c.printf("%s: %s failed: %s", config.Database, statement, reason)
		case err != nil:
			return false, err
		default:
			c.printf("%s: ran %s", config.Database, statement)
		}
	}
	findings, err = c.find(ctx, conn)
	return len(findings) == 0, err
}

// find checks one database, and prints what it finds.
func (c *checker) find(ctx context.Context, conn *pgx.Conn) ([]finding, error) {
	rows, err := conn.Query(ctx,
		"SELECT concat_ws(', ', relation, object), problem, count, detail, coalesce(repair, '') FROM meridian.check()")
	if err != nil {
		return nil, err
	}
	findings, err := pgx.CollectRows(rows, pgx.RowToStructByPos[finding])
	if err != nil {
		return nil, err
	}
	database := conn.Config().Database
	if len(findings) == 0 {
		c.printf("%s: clean", database)
	}
	for _, f := range findings {
		c.printf("%s: %s: %s (%d)\n    %s", database, f.Subject, f.Problem, f.Count, f.Detail)
		if f.Repair != "" && !c.repair {
			c.printf("    --repair would run %s", f.Repair)
		}
	}
	return findings, nil
}
