package mysql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/pingcap/tidb/pkg/parser"

	"github.com/meridian-sql/meridian/cmd/internal/progress"
)

// Options say what to import, and where.
type Options struct {
	URL string
	// Dumps are the paths of the shards' files. A dash is the standard input.
	Dumps []string
	// Schema takes the tables, unless SchemaPerDatabase gives each database of MySQL's its own.
	Schema            string
	SchemaPerDatabase bool
	// Charset, unless empty, overrides what the dumps say of their rows.
	Charset string
	// ShardColumn, unless empty, is added to each table and its keys, and holds the number of the row's dump.
	ShardColumn string
	// Shared names the tables that every shard has a copy of.
	Shared   []string
	Progress *progress.Bar
}

// A Result says what was imported.
type Result struct {
	Tables int
	Rows   int64
	// Notes list whatever was left out or changed.
	Notes []string
}

// A report holds each note once.
type report struct {
	notes []string
	seen  map[string]bool
}

func (r *report) add(note string) {
	if !r.seen[note] {
		r.notes, r.seen[note] = append(r.notes, note), true
	}
}

type tableName struct{ schema, name string }

type importer struct {
	Options
	target  target
	grammar grammar
	tables  map[tableName]*table
	order   []*table
	report  report
	result  Result
	session
}

// Import loads some dumps. If it fails it leaves nothing.
func Import(ctx context.Context, o Options) (*Result, error) {
	defer o.Progress.Clear()
	o.Charset = strings.ToLower(o.Charset)
	if err := checkCharset(cmp.Or(o.Charset, "utf8")); err != nil {
		return nil, err
	}
	var size int64
	for _, path := range o.Dumps {
		if info, err := os.Stat(path); err == nil {
			size += info.Size()
		} else if path != "-" {
			return nil, err
		}
	}
	config, err := pgx.ParseConfig(o.URL)
	if err != nil {
		return nil, err
	}
	maps.Copy(config.RuntimeParams, map[string]string{"client_encoding": "UTF8", "standard_conforming_strings": "on", "statement_timeout": "0"})
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close(ctx) }() // everything has been committed or undone
	im := &importer{
		Options: o, target: target{ctx: context.WithoutCancel(ctx), conn: conn}, grammar: grammar{parser.New()},
		tables: map[tableName]*table{}, report: report{seen: map[string]bool{}},
	}
	o.Progress.Start("importing", size)
	if err := im.run(ctx); err != nil {
		if failure := im.target.dropAll(); failure != nil {
			return nil, fmt.Errorf("%w; the tables made so far could not be dropped: %v", err, failure)
		}
		return nil, fmt.Errorf("%w (nothing was imported)", err)
	}
	im.result.Tables, im.result.Notes = len(im.order), im.report.notes
	return &im.result, nil
}

func (im *importer) run(ctx context.Context) error {
	for i, path := range im.Dumps {
		if err := im.readFile(ctx, i+1, path); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	for _, name := range im.Shared {
		if !slices.ContainsFunc(im.order, func(t *table) bool { return strings.EqualFold(t.name, name) }) {
			return fmt.Errorf("--shared names table %s, which no dump has", name)
		}
	}
	if len(im.order) == 0 {
		return errors.New("the dumps have no tables")
	}
	im.Progress.Start("adding keys", int64(len(im.order)))
	for _, t := range im.order {
		im.Progress.At(t.name)
		if err := cmp.Or(context.Cause(ctx), im.finish(t)); err != nil {
			return fmt.Errorf("table %s: %w", t.name, err)
		}
		im.Progress.Add(1)
	}
	return nil
}

func (im *importer) readFile(ctx context.Context, number int, path string) (err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return err
		}
		defer func() { _ = file.Close() }() // it was only read
	}
	d, err := openDump(im.Progress.Reader(file))
	if err != nil {
		return err
	}
	im.begin(number, d)
	for {
		s, err := d.next()
		if err == io.EOF {
			return im.target.flush()
		} else if err = cmp.Or(context.Cause(ctx), err); err != nil {
			return err
		}
		if err := im.statement(s); errors.As(err, new(loadError)) {
			return err
		} else if err != nil {
			return fmt.Errorf("line %d: %w", s.line, err)
		}
	}
}

func (im *importer) statement(s statement) error {
	switch w := (&words{s.text}); {
	case w.acceptAny("insert", "replace"):
		return im.insert(w, s.line)
	case w.accept("set"):
		return im.set(w.rest)
	case w.accept("use"):
		im.database = strings.ToLower(w.name())
	case w.accept("create", "table"):
		// Older dumps put a table in the place of each view at first.
		if !s.conditional {
			return im.createTable(w.rest)
		}
	case w.acceptAny("drop", "lock", "unlock", "commit", "begin", "start", "flush"), w.accept("create", "database"), w.accept("alter", "database"):
	case w.accept("alter", "table") && w.name() != "" && w.acceptAny("disable", "enable"):
	default:
		return im.leaveOut(s.text)
	}
	return nil
}

// leaveOut reports a statement, by the name of the object if it makes one.
func (im *importer) leaveOut(text string) error {
	w := words{text}
	if w.accept("create") {
		for word := w.next(); word != ""; word = w.next() {
			if kind := strings.ToLower(word); slices.Contains([]string{"view", "trigger", "function", "procedure", "event", "sequence", "package"}, kind) {
				im.report.add(kind + " " + excerpt(w.name()))
				return nil
			}
		}
	} else if !w.acceptAny("alter", "update", "delete", "truncate", "rename", "select", "do", "call", "grant", "revoke", "change", "stop", "load",
		"analyze", "prepare", "execute", "deallocate") {
		return fmt.Errorf("%q is not a statement of MySQL's", excerpt(text))
	}
	im.report.add("the statement " + excerpt(text))
	return nil
}

func (im *importer) nameOf(table string) tableName {
	name := tableName{strings.ToLower(im.Schema), strings.ToLower(table)}
	if im.SchemaPerDatabase && im.database != "" {
		name.schema = im.database
	}
	return name
}

func (im *importer) createTable(text string) error {
	text, err := decode(im.values.charset, text)
	if err != nil {
		return err
	}
	w := &words{text}
	w.accept("if", "not", "exists")
	name := im.nameOf(w.name())
	t := &table{report: &im.report, schema: name.schema, name: name.name, sql: quoteName(name.schema) + "." + quoteName(name.name), definedBy: im.number}
	if err := t.read(im.grammar, w); err != nil {
		return err
	}
	if im.tablesOf = cmp.Or(im.tablesOf, im.database); im.tablesOf != im.database && !im.SchemaPerDatabase {
		return fmt.Errorf("the dump has both database %s and database %s: give --schema-per-database, or one dump for each shard", im.tablesOf, im.database)
	}
	if first := im.tables[name]; first != nil && first.definedBy == im.number {
		return fmt.Errorf("the dump has two tables that are called %s in lower case", t.name)
	} else if first != nil {
		first.definedBy = im.number
		return first.merge(t)
	}
	t.shared = slices.ContainsFunc(im.Shared, func(shared string) bool { return strings.EqualFold(shared, t.name) })
	if im.ShardColumn != "" && !t.shared {
		t.shard = &column{name: im.ShardColumn}
	}
	if err := im.createSchema(t.schema); err != nil {
		return err
	}
	im.tables[name], im.order = t, append(im.order, t)
	return im.create(t)
}

func (im *importer) createSchema(name string) error {
	if slices.ContainsFunc(im.order, func(t *table) bool { return t.schema == name }) {
		return nil
	}
	var exists bool
	err := im.target.flush()
	if err == nil {
		err = im.target.conn.QueryRow(im.target.ctx, "SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)", name).Scan(&exists)
	}
	if err != nil || exists {
		return err
	}
	return im.target.create("SCHEMA", quoteName(name), "")
}
