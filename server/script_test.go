package server_test

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

var (
	postgresURL = flag.String("postgres", "", "run the SQL scripts against the PostgreSQL at this `URL`, and not against Meridian")
	record      = flag.Bool("record", false, "write the SQL scripts' expected output; those outside meridian/ need -postgres")
)

const scriptDir = "../testdata/sql"

// TestScripts runs each script in a new database and compares what it prints with the .out file beside it.
// See testdata/sql/README.md.
func TestScripts(t *testing.T) {
	portable, _ := filepath.Glob(scriptDir + "/*.sql")
	own, _ := filepath.Glob(scriptDir + "/meridian/*.sql")
	if len(portable) == 0 {
		t.Fatal("no scripts were found")
	}
	url, modes := *postgresURL, []string{"simple", "extended", "split", "pieces", "replayed", "committed"}
	if url != "" {
		own, modes = nil, modes[:1]
	} else if url = startNode(t); *record {
		portable, modes = nil, modes[:1]
	}
	for _, path := range slices.Concat(portable, own) {
		for _, mode := range modes {
			// Meridian's own scripts place their rows themselves, and show their plans.
			if mode != "split" && mode != "pieces" && mode != "committed" || !slices.Contains(own, path) {
				t.Run(strings.TrimSuffix(filepath.Base(path), ".sql")+"/"+mode, func(t *testing.T) {
					t.Parallel()
					checkScript(t, url, path, mode)
				})
			}
		}
	}
}

func checkScript(t *testing.T, url, path, mode string) {
	source, err := os.ReadFile(path)
	must(t, err)
	s := &script{t: t, mode: mode, split: map[string]bool{}}
	config := newDatabase(t, url)
	if config.OnNotice = s.notice; mode == "pieces" {
		config.RuntimeParams["force_parallel_mode"], config.RuntimeParams["meridian.query_memory"] = "on", "1kB"
	}
	switch mode {
	case "replayed":
		config.RuntimeParams["meridian.inject_aborts"] = "on"
	case "committed":
		config.RuntimeParams["default_transaction_isolation"] = "read committed"
	}
	s.conn = connect(t, config)
	for text := string(source); strings.TrimSpace(text) != ""; {
		text = s.step(text)
	}
	if *postgresURL == "" {
		expectRows(t, connect(t, config), "SELECT * FROM meridian.check()")
	}
	expected := strings.TrimSuffix(path, ".sql") + ".out"
	if *record {
		must(t, os.WriteFile(expected, s.out.Bytes(), 0o644))
		return
	}
	want, err := os.ReadFile(expected)
	must(t, err)
	// Statements are compared one by one, so that one difference does not hide the rest.
	got, wanted := strings.Split(s.out.String(), endOfResult), strings.Split(string(want), endOfResult)
	for i := range min(len(got), len(wanted)) {
		if got[i] != wanted[i] {
			t.Errorf("%s\n--- got\n%s--- want\n%s", path, got[i], wanted[i])
		}
	}
	if len(got) != len(wanted) {
		t.Errorf("%s has %d statements, and its expected output %d", path, len(got)-1, len(wanted)-1)
	}
}

const endOfResult = "----\n"

// script is one run of a script.
type script struct {
	t    *testing.T
	conn *pgconn.PgConn
	mode string
	out  bytes.Buffer
	// node is the statement that is running, or nil if it does not parse.
	node *pg.Node
	// split holds the tables that have been split.
	split map[string]bool
}

// cutStatement returns the text up to the first semicolon that is outside parentheses and BEGIN ATOMIC.
func cutStatement(text string) (statement, rest string) {
	depth := 0
	var previous parser.Token
	for scanner := parser.NewScanner(text); ; {
		token := scanner.Next()
		switch {
		case token.Kind == parser.EOF || token.Is(";") && depth <= 0:
			return strings.TrimSpace(text[:token.End()]), text[token.End():]
		case token.Is("(") || token.Is("case") || token.Is("atomic") && previous.Is("begin"):
			depth++
		case token.Is(")") || token.Is("end"):
			depth--
		}
		previous = token
	}
}

// step runs the first statement of text, and returns what follows it.
func (s *script) step(text string) string {
	statement, rest := cutStatement(text)
	s.node = nil
	if parsed, err := parser.Parse(statement); err == nil && len(parsed) == 1 {
		s.node = parsed[0].Node
	}
	fmt.Fprintln(&s.out, statement)
	var (
		tag pgconn.CommandTag
		err error
	)
	if copying := s.node.GetCopyStmt(); copying == nil {
		tag, err = s.query(statement)
	} else if copying.IsFrom {
		var data string
		data, rest, _ = strings.Cut(rest, "\n\\.\n")
		tag, err = s.conn.CopyFrom(s.t.Context(), strings.NewReader(strings.TrimPrefix(data+"\n", "\n")), statement)
	} else {
		tag, err = s.conn.CopyTo(s.t.Context(), &s.out, statement)
	}
	if err != nil {
		fmt.Fprintln(&s.out, "ERROR", sqlState(s.t, err))
	} else if fmt.Fprintln(&s.out, tag); s.mode == "split" {
		s.splitTarget()
	}
	s.out.WriteString(endOfResult)
	return rest
}

func (s *script) query(statement string) (pgconn.CommandTag, error) {
	var reader *pgconn.ResultReader
	if s.mode == "extended" {
		reader = s.conn.ExecParams(s.t.Context(), statement, nil, nil, nil, nil)
	} else {
		all := s.conn.Exec(s.t.Context(), statement)
		defer func() { _ = all.Close() }() // the reader has reported any error
		if !all.NextResult() {
			return pgconn.CommandTag{}, all.Close()
		}
		reader = all.ResultReader()
	}
	var header, lines []string
	for _, field := range reader.FieldDescriptions() {
		// A user's types have different OIDs in each server.
		if t := types.ByOID(field.DataTypeOID); t != nil && t.Extension == "" {
			field.Name += ":" + t.Name
		}
		header = append(header, field.Name)
	}
	for reader.NextRow() {
		lines = append(lines, strings.Join(spellRow(reader.Values()), " | "))
	}
	tag, err := reader.Close()
	if err != nil || header == nil {
		return tag, err
	}
	if selecting := s.node.GetSelectStmt(); selecting != nil && selecting.SortClause == nil || tag.Insert() || tag.Update() || tag.Delete() {
		slices.Sort(lines)
	}
	fmt.Fprintln(&s.out, strings.Join(append([]string{strings.Join(header, " | ")}, lines...), "\n"))
	return tag, nil
}

// notice prints what routines say. The notices of other statements are worded freely.
func (s *script) notice(_ *pgconn.PgConn, n *pgconn.Notice) {
	switch s.node.GetNode().(type) {
	case *pg.Node_SelectStmt, *pg.Node_InsertStmt, *pg.Node_UpdateStmt, *pg.Node_DeleteStmt, *pg.Node_MergeStmt, *pg.Node_DoStmt, *pg.Node_CallStmt:
		fmt.Fprintf(&s.out, "%s: %s\n", n.Severity, n.Message)
	}
}

// splitTarget splits a table at the middle of its keys, the first time that rows go into it outside a transaction.
func (s *script) splitTarget() {
	target := s.node.GetInsertStmt().GetRelation()
	if target == nil {
		target = s.node.GetCopyStmt().GetRelation()
	}
	if target == nil || s.conn.TxStatus() != 'I' {
		return
	}
	table := types.QuoteIdent(target.Relname)
	if target.Schemaname != "" {
		table = types.QuoteIdent(target.Schemaname) + "." + table
	}
	if s.split[table] {
		return
	}
	s.split[table] = true
	column := rowsOf(s.t, s.conn, `SELECT quote_ident(attname) FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1]
		WHERE contype = 'p' AND NOT condeferrable AND conrelid = `+types.QuoteLiteral(table)+`::regclass`)
	if len(column) == 0 {
		return
	}
	if keys := rowsOf(s.t, s.conn, fmt.Sprintf("SELECT quote_literal(%s) FROM %s ORDER BY %[1]s", column[0], table)); len(keys) > 0 {
		run(s.t, s.conn, fmt.Sprintf("ALTER TABLE %s SPLIT AT VALUES (%s)", table, keys[len(keys)/2]))
	}
}
