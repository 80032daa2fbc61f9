package backup

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/cmd/internal/progress"
)

// Options say what to back up or restore.
type Options struct {
	URL, Dir string
	// Database, unless empty, is the only one.
	Database string
	Progress *progress.Bar

	// Incremental adds a layer to the backup in Dir. Release is the version of the program.
	Incremental bool
	Release     string

	// Layer, unless zero, is the last to restore. As is a new name for the one database.
	Layer int
	As    string
}

// A Summary says what was backed up or restored.
type Summary struct {
	Layer             int
	Timestamp         time.Time
	Databases, Tables int
	Rows              int64
}

func summarize(number int, l *layer, objects []object, tables []table) *Summary {
	databases := map[string]bool{"": true}
	for _, o := range objects {
		databases[o.Database] = true
	}
	return &Summary{Layer: number, Timestamp: l.Timestamp, Databases: len(databases) - 1, Tables: len(tables)}
}

// A taker writes one layer.
type taker struct {
	Options
	conn   *pgx.Conn
	before chain
	layer  *layer
}

// Take writes a backup, or another layer of one. If it fails the folder is as it was.
func Take(ctx context.Context, o Options) (_ *Summary, err error) {
	defer o.Progress.Clear()
	t := &taker{Options: o, layer: &layer{sums: map[string]string{}}}
	t.layer.manifest = manifest{Format: FormatVersion, Release: o.Release, Database: o.Database, Tables: []table{}}
	if err := t.openEarlier(); err != nil {
		return nil, err
	}
	if t.conn, err = connect(ctx, o.URL, o.Progress); err != nil {
		return nil, err
	}
	defer func() { _ = t.conn.Close(ctx) }() // which ends a transaction that only read
	objects, estimates, err := t.begin(ctx)
	if err != nil {
		return nil, explained(err)
	}
	if err := os.MkdirAll(o.Dir, 0o700); err != nil {
		return nil, err
	}
	if t.layer.dir, err = os.MkdirTemp(o.Dir, "unfinished-"); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(t.layer.dir)) }()
	summary := summarize(len(t.before)+1, t.layer, objects, t.layer.Tables)
	for i := range t.layer.Tables {
		table := &t.layer.Tables[i]
		if err := t.copyTable(ctx, table, estimates[i]); err != nil {
			return nil, fmt.Errorf("table %s of database %s: %w", table.Name, table.Database, err)
		}
		summary.Rows += table.Rows
	}
	return summary, t.layer.seal(objects, layerDir(o.Dir, summary.Layer))
}

// openEarlier checks all of the backup that is to be amended, since a layer on a damaged one is of no use.
func (t *taker) openEarlier() (err error) {
	if !t.Incremental {
		if layers, err := countLayers(t.Dir); layers == 0 || err != nil {
			return err
		}
		return fmt.Errorf("%s holds a backup already: add to it with --incremental, or name another folder", t.Dir)
	}
	if t.before, err = openChain(t.Dir, 0); err != nil {
		return err
	}
	last := t.before.last()
	if t.Database != "" && t.Database != last.Database {
		return fmt.Errorf("the backup in %s is of %s, and so must each layer be", t.Dir, cmp.Or(last.Database, "the whole universe"))
	}
	t.layer.Database, t.layer.Previous = last.Database, last.sum
	_, err = t.before.verify(last.Tables, t.Progress)
	return err
}

// begin fixes the timestamp and reads the catalog. It returns a guess at the rows of each table.
func (t *taker) begin(ctx context.Context) (objects []object, estimates []int64, err error) {
	l := t.layer
	if _, err := t.conn.Exec(ctx, "BEGIN READ ONLY"); err != nil {
		return nil, nil, err
	}
	if err := t.conn.QueryRow(ctx, "SELECT universe, at FROM meridian.backup_point()").Scan(&l.Universe, &l.Timestamp); err != nil {
		return nil, nil, err
	}
	if l.Timestamp = l.Timestamp.UTC(); t.Incremental && l.Universe != t.before.last().Universe {
		return nil, nil, fmt.Errorf("the backup in %s is of another universe: take a full backup in a new folder", t.Dir)
	}
	rows, _ := t.conn.Query(ctx, `SELECT coalesce(database, ''), record, coalesce(relation, 0), coalesce(name, ''), coalesce(family, 0), coalesce(estimate, 0)
		FROM meridian.backup_catalog(nullif($1, ''))`, l.Database) // ForEachRow reports the error
	var found table
	var record string
	var estimate, total int64
	_, err = pgx.ForEachRow(rows, []any{&found.Database, &record, &found.OID, &found.Name, &found.Family, &estimate}, func() error {
		if objects = append(objects, object{found.Database, []byte(record)}); found.OID != 0 {
			l.Tables, estimates, total = append(l.Tables, found), append(estimates, estimate+1), total+estimate+1
		}
		return nil
	})
	t.Progress.Start("backing up", total)
	if err == nil {
		_, err = t.conn.Exec(ctx, "SAVEPOINT tables")
	}
	return objects, estimates, err
}

// copyTable writes a table's rows, or their changes if the layer before has the table.
func (t *taker) copyTable(ctx context.Context, table *table, estimate int64) error {
	t.Progress.At(table.Name)
	defer func() { t.Progress.Add(estimate) }()
	write := func(next source) error {
		err := t.layer.write(table.file(), func(w io.Writer) (err error) {
			table.Rows, err = writeRows(w, next)
			return err
		})
		if err != nil || table.Rows > 0 {
			return err
		}
		delete(t.layer.sums, table.file())
		return os.Remove(t.layer.path(table.file()))
	}
	if table.Changes = t.Incremental && t.before.last().families[table.Family] != nil; !table.Changes {
		return t.withLiveRows(ctx, table, nil, &estimate, write)
	}
	err := t.withLiveRows(ctx, table, &t.before.last().Timestamp, &estimate, write)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "72000" {
		return err
	}
	// The server no longer has the history, so the table is read whole and compared with the backup.
	if _, err := t.conn.Exec(ctx, "ROLLBACK TO tables"); err != nil {
		return err
	}
	parts, err := t.before.parts(table.Family)
	if err != nil {
		return err
	}
	return withRows(parts, func(r io.Reader) io.Reader { return r }, func(saved source) error {
		return t.withLiveRows(ctx, table, nil, &estimate, func(live source) error { return write(join(live, saved, difference)) })
	})
}

// withLiveRows gives use the server's rows. It counts them as progress for as long as the estimate lasts.
func (t *taker) withLiveRows(ctx context.Context, table *table, since *time.Time, estimate *int64, use func(source) error) error {
	const step = 1000
	rows, _ := t.conn.Query(ctx, "SELECT key, value FROM meridian.backup_rows($1, $2)", pgx.QueryResultFormats{pgx.BinaryFormatCode}, table.OID, since) // Err reports the error
	defer rows.Close()
	count := 0
	return use(func() (row, error) {
		if !rows.Next() {
			return row{}, rows.Err()
		}
		if count++; count%step == 0 {
			units := min(step, *estimate)
			*estimate -= units
			t.Progress.Add(units)
		}
		return row{bytes.Clone(rows.RawValues()[0]), bytes.Clone(rows.RawValues()[1])}, nil
	})
}
