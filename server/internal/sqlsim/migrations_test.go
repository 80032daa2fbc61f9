package sqlsim

import (
	"fmt"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn/workload"
)

// stampFunction marks each new row with the transaction that defined the function.
const stampFunction = `CREATE OR REPLACE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
	new.stamp := %d;
	RETURN new;
END $$`

// migrations changes the schema of a table under its writers: it adds columns, builds and drops indexes, and replaces
// the function of a trigger.
func migrations(*plan) *load {
	w := &migrator{}
	return &load{
		name: "migrations",
		schema: `CREATE TABLE item (id int PRIMARY KEY, shelf int, stamp int);` + fmt.Sprintf(stampFunction, 0) + `;
			CREATE TRIGGER stamp BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION stamp()`,
		splits: []split{{table: "item", key: 30}},
		roles: []role{
			{clients: 3, pause: 200 * time.Millisecond, step: w.write},
			{clients: 1, pause: 600 * time.Millisecond, step: w.migrate},
		},
		receipts: "SELECT id FROM item",
		check: func(s *session) {
			w.checkStamps(s)
			w.checkObjects(s)
		},
	}
}

type migrator struct {
	// The transactions that replaced the function, added a column, and built an index.
	replaced, added, indexed notebook[*attempt]
	inserts                  notebook[insert]
}

// An insert is a transaction that added a row, and the event at which it sent that statement.
type insert struct {
	*attempt
	sent int64
}

func (w *migrator) write(s *session) {
	const shelves = 4
	var row insert
	row.attempt = s.transact(s.level(), func(a *attempt) {
		a.receipted = true
		if s.oneIn(2) {
			a.exec(s.pick("SELECT 1", "SELECT count(*) < 0 FROM item WHERE id = 1"))
			s.pause(100 * time.Millisecond)
		}
		row.sent = s.run.events.Add(1)
		a.exec("INSERT INTO item (id, shelf) VALUES ($1, $2)", a.id, s.IntN(shelves))
		if s.oneIn(2) {
			a.exec("UPDATE item SET shelf = $2 WHERE id BETWEEN $1 - 9 AND $1 - 5", a.id, s.IntN(shelves))
		}
	})
	w.inserts.add(row)
}

func (w *migrator) migrate(s *session) {
	switch s.IntN(5) {
	case 0:
		w.added.add(s.statement(s.level(), func(a *attempt) {
			a.exec(fmt.Sprintf("ALTER TABLE item ADD COLUMN c%[1]d int NOT NULL DEFAULT %[1]d", a.id))
		}))
	case 1:
		w.indexed.add(s.statement(s.level(), func(a *attempt) {
			a.exec(fmt.Sprintf("CREATE INDEX i%d ON item (shelf)", a.id))
		}))
	case 2:
		s.autocommit(s.level(), func(a *attempt) {
			a.expect(sqlerr.DuplicateTable, sqlerr.UndefinedObject)
			a.exec(s.pick("CREATE UNIQUE INDEX CONCURRENTLY passing ON item (shelf, id)", "DROP INDEX passing"))
		})
	default:
		w.replaced.add(s.statement(s.level(), func(a *attempt) { a.exec(fmt.Sprintf(stampFunction, a.id)) }))
	}
}

// checkStamps checks that no row was stamped by a function that had been replaced, or that was yet to be defined.
func (w *migrator) checkStamps(s *session) {
	stamps := map[int]int{}
	for _, row := range s.insist("SELECT id, stamp FROM item").rows {
		stamps[atoi(row[0])] = atoi(row[1])
	}
	for _, row := range w.inserts.all() {
		stamp, stored := stamps[row.id]
		if !stored {
			continue
		}
		// The first function has no transaction.
		author := s.run.attempt(stamp)
		if author != nil && (author.outcome == failed || precedes(row.attempt, author)) {
			s.fail(fmt.Sprintf("%v ran the function of %v, which had not committed", row.attempt, author))
		}
		for _, successor := range w.replaced.all() {
			if successor.outcome != committed || author != nil && !precedes(author, successor) {
				continue
			}
			// A serializable transaction runs under the schema of its timestamp.
			if successor.End < row.sent || row.level == workload.Serializable && precedes(successor, row.attempt) {
				s.fail(fmt.Sprintf("%v ran function %d, which %v had replaced", row.attempt, stamp, successor))
			}
		}
	}
}

// checkObjects checks that the columns and indexes are those that committed, and that every row has every default.
func (w *migrator) checkObjects(s *session) {
	exists := func(a *attempt, query string) bool {
		found := len(s.insist(fmt.Sprintf(query, a.id)).rows) > 0
		if found && a.outcome == failed || !found && a.outcome == committed {
			s.fail(fmt.Sprintf("%v %s, but the catalog disagrees", a, a.outcome))
		}
		return found
	}
	for _, a := range w.indexed.all() {
		exists(a, "SELECT 1 FROM pg_class WHERE relname = 'i%d'")
	}
	for _, a := range w.added.all() {
		if exists(a, "SELECT 1 FROM pg_attribute WHERE attrelid = 'item'::regclass AND attname = 'c%d'") {
			defaults := invariant{broken: "rows lack the default of a new column"}
			defaults.judge(s, s.insist(fmt.Sprintf("SELECT id FROM item WHERE c%[1]d IS DISTINCT FROM %[1]d", a.id)))
		}
	}
}
