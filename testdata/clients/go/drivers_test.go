package clients

import (
	"errors"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/lib/pq"
)

const (
	insertAuthor = "INSERT INTO author (email) VALUES ($1) RETURNING id"
	selectPosts  = "SELECT title, tags, price, at FROM post JOIN author a ON a.id = author_id WHERE email = $1 AND title = ANY ($2)"
	email        = "a@example.com"
)

var (
	postColumns = []string{"author_id", "title", "tags", "price", "at"}
	sample      = row{"first", []string{"x", `y "z"`}, 2.5, time.Date(2024, 3, 10, 9, 59, 59, 123456000, time.UTC)}
)

type row struct {
	Title string
	Tags  []string
	Price float64
	At    time.Time
}

func TestPgx(t *testing.T) {
	ctx, database := t.Context(), newDatabase(t)
	migrate(t, open(t, "pgx", database))
	conn, err := pgx.Connect(ctx, database)
	must(t, err)
	defer func() { must(t, conn.Close(ctx)) }()

	must(t, pgx.BeginFunc(ctx, conn, func(outer pgx.Tx) error {
		var id int
		must(t, outer.QueryRow(ctx, insertAuthor, email).Scan(&id))
		violation, _ := errors.AsType[*pgconn.PgError](pgx.BeginFunc(ctx, outer, func(inner pgx.Tx) error {
			batch := &pgx.Batch{}
			batch.Queue(insertAuthor, "undone@example.com")
			batch.Queue(insertAuthor, email)
			return inner.SendBatch(ctx, batch).Close()
		}))
		expect(t, violation.Code+" "+violation.ConstraintName, "23505 author_email_key")
		_, err := outer.CopyFrom(ctx, pgx.Identifier{"post"}, postColumns, pgx.CopyFromRows([][]any{{id, sample.Title, sample.Tags, sample.Price, sample.At}}))
		return err
	}))
	for _, mode := range []pgx.QueryExecMode{pgx.QueryExecModeCacheStatement, pgx.QueryExecModeDescribeExec, pgx.QueryExecModeExec, pgx.QueryExecModeSimpleProtocol} {
		rows, _ := conn.Query(ctx, selectPosts, mode, email, []string{"first", "other"})
		got, err := pgx.CollectExactlyOneRow(rows, pgx.RowToStructByName[row])
		must(t, err)
		got.At = got.At.UTC()
		expect(t, got, sample)
	}
	var authors int
	must(t, conn.QueryRow(ctx, "SELECT count(*) FROM author").Scan(&authors))
	expect(t, authors, 1)
}

func TestLibPqAndGoose(t *testing.T) {
	db := open(t, "postgres", newDatabase(t))
	migrations := migrate(t, db)

	tx, err := db.Begin()
	must(t, err)
	var id int
	must(t, tx.QueryRow(insertAuthor, email).Scan(&id))
	_, err = tx.Exec("SAVEPOINT again")
	must(t, err)
	violation, _ := errors.AsType[*pq.Error](tx.QueryRow(insertAuthor, email).Scan(&id))
	expect(t, violation.Code.Name()+" "+violation.Constraint, "unique_violation author_email_key")
	_, err = tx.Exec("ROLLBACK TO again")
	must(t, err)
	load, err := tx.Prepare("COPY post (author_id, title, tags, price, at) FROM STDIN")
	must(t, err)
	_, err = load.Exec(id, sample.Title, pq.Array(sample.Tags), sample.Price, sample.At)
	must(t, errors.Join(err, load.Close(), tx.Commit()))

	var got row
	must(t, db.QueryRow(selectPosts, email, pq.Array([]string{"first"})).Scan(&got.Title, pq.Array(&got.Tags), &got.Price, &got.At))
	got.At = got.At.UTC()
	expect(t, got, sample)

	undone, err := migrations.DownTo(t.Context(), 0)
	must(t, err)
	expect(t, len(undone), 2)
}
