package backup

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/meridian-sql/meridian/cmd/internal/progress"
)

// Each batch of rows is a transaction.
const (
	batchRows  = 16 << 10
	batchBytes = 4 << 20
)

// A selection is what a restore takes from a backup, all checked.
type selection struct {
	chain
	*Summary
	records []string
	tables  []table
	bytes   int64
}

func choose(o Options) (*selection, error) {
	c, err := openChain(o.Dir, o.Layer)
	if err != nil {
		return nil, err
	}
	var objects []object
	if err := readJSON(c.last(), catalogFile, &objects); err != nil {
		return nil, err
	}
	unwanted := func(database string) bool { return o.Database != "" && database != "" && database != o.Database }
	objects = slices.DeleteFunc(objects, func(o object) bool { return unwanted(o.Database) })
	s := &selection{chain: c, tables: slices.DeleteFunc(slices.Clone(c.last().Tables), func(t table) bool { return unwanted(t.Database) })}
	s.Summary = summarize(len(c), c.last(), objects, s.tables)
	if o.Database != "" && s.Databases == 0 {
		return nil, fmt.Errorf("the backup has no database %q", o.Database)
	} else if o.As != "" && s.Databases != 1 {
		return nil, fmt.Errorf("the backup has %d databases: say with --database which one is to become %q", s.Databases, o.As)
	}
	for _, o := range objects {
		s.records = append(s.records, string(o.Record))
	}
	s.bytes, err = c.verify(s.tables, o.Progress)
	return s, err
}

// verify checks every file that some tables of the last layer need, and returns their size.
func (c chain) verify(tables []table, bar *progress.Bar) (int64, error) {
	var all []part
	for _, t := range tables {
		parts, err := c.parts(t.Family)
		if err != nil {
			return 0, err
		}
		all = append(all, parts...)
	}
	return verify(all, bar)
}

// Check reads everything that Restore would, and connects to nothing.
func Check(o Options) (*Summary, error) {
	defer o.Progress.Clear()
	s, err := choose(o)
	if err != nil {
		return nil, err
	}
	return s.Summary, s.eachTable(o.Progress, "reading", func(_ table, next source) error {
		return s.eachBatch(next, func(_, _ [][]byte) error { return nil })
	})
}

// Restore checks a backup and then loads it. Its databases open together at the end, or not at all.
func Restore(ctx context.Context, o Options) (*Summary, error) {
	defer o.Progress.Clear()
	s, err := choose(o)
	if err != nil {
		return nil, err
	}
	conn, err := connect(ctx, o.URL, o.Progress)
	if err != nil {
		return nil, err
	}
	// An interrupt takes effect between statements, so that the connection lives to undo the restore.
	steady := context.WithoutCancel(ctx)
	defer func() { _ = conn.Close(steady) }()
	if _, err := conn.Exec(steady, "SELECT meridian.begin_restore($1, $2)", s.records, o.As); err != nil {
		return nil, explained(err)
	}
	if err := s.load(ctx, conn, o.Progress); err != nil {
		if _, failure := conn.Exec(steady, "SELECT meridian.abandon_restore()"); failure != nil {
			return nil, fmt.Errorf("%w; the restore may be unfinished: run it again", explained(err))
		}
		return nil, fmt.Errorf("%w; nothing was restored", explained(err))
	}
	return s.Summary, nil
}

func (s *selection) load(ctx context.Context, conn *pgx.Conn, bar *progress.Bar) error {
	steady := context.WithoutCancel(ctx)
	err := s.eachTable(bar, "restoring", func(t table, next source) error {
		return s.eachBatch(next, func(keys, values [][]byte) error {
			_, err := conn.Exec(steady, "SELECT meridian.restore_rows($1, $2, $3)", t.OID, keys, values)
			return errors.Join(err, context.Cause(ctx))
		})
	})
	if err == nil {
		_, err = conn.Exec(steady, "SELECT meridian.finish_restore()")
	}
	return err
}

func (s *selection) eachTable(bar *progress.Bar, task string, visit func(table, source) error) error {
	bar.Start(task, s.bytes)
	for _, t := range s.tables {
		bar.At(t.Name)
		parts, err := s.parts(t.Family)
		if err == nil {
			err = withRows(parts, bar.Reader, func(next source) error { return visit(t, next) })
		}
		if err != nil {
			return fmt.Errorf("table %s of database %s: %w", t.Name, t.Database, err)
		}
	}
	return nil
}

func (s *selection) eachBatch(next source, visit func(keys, values [][]byte) error) error {
	for {
		var keys, values [][]byte
		for size := 0; len(keys) < batchRows && size < batchBytes; {
			r, err := next()
			if err != nil {
				return err
			} else if r.key == nil {
				break
			}
			keys, values, size = append(keys, r.key), append(values, r.value), size+len(r.key)+len(r.value)
		}
		if len(keys) == 0 {
			return nil
		}
		if err := visit(keys, values); err != nil {
			return err
		}
		s.Rows += int64(len(keys))
	}
}
