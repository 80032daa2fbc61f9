package sqlsim

import (
	"fmt"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn/workload"
)

// ledger adds entries whose triggers keep totals, one at once and one at the commit. What is undone by a savepoint, or
// by a function that catches an error, must leave no trace in either.
func ledger(*plan) *load {
	const accounts = 3
	step := func(s *session) {
		enter := func(a *attempt) {
			a.receipted = true
			sql := s.pick("INSERT INTO entry VALUES ($1, $2, $3)", "SELECT enter_twice($1, $2, $3)")
			a.exec(sql, a.id, s.IntN(accounts), 1+s.IntN(20))
		}
		if s.oneIn(3) {
			s.autocommit(s.level(), enter)
			return
		}
		s.transact(s.level(), func(a *attempt) {
			a.expect(sqlerr.CheckViolation)
			undone := func() { a.exec("INSERT INTO entry VALUES ($1, $2, $3)", -a.id, s.IntN(accounts), s.IntN(3)) }
			if s.oneIn(3) {
				a.undone(undone)
			}
			enter(a)
			if s.oneIn(3) {
				a.undone(undone)
			}
			if s.oneIn(6) {
				a.exec("SET CONSTRAINTS ALL IMMEDIATE")
			}
		})
	}
	// The long notice leaves the server's buffer during the COMMIT, and cannot be taken back if that is run again.
	return &load{
		name: "ledger",
		schema: `CREATE TABLE entry (id int PRIMARY KEY, account int, amount int CHECK (amount > 0));
			CREATE TABLE total (account int PRIMARY KEY, prompt int, late int);
			INSERT INTO total SELECT generate_series(0, 2), 0, 0;
			CREATE FUNCTION add_prompt() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
				UPDATE total SET prompt = prompt + new.amount WHERE account = new.account;
				RETURN NULL;
			END $$;
			CREATE FUNCTION add_late() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
				IF new.amount <= 3 THEN
					RAISE NOTICE '% %', (SELECT sum(late) FROM total), repeat('.', 70000);
				END IF;
				UPDATE total SET late = late + new.amount WHERE account = (new.account + 1) % 3;
				RETURN NULL;
			END $$;
			CREATE TRIGGER add_prompt AFTER INSERT ON entry FOR EACH ROW EXECUTE FUNCTION add_prompt();
			CREATE CONSTRAINT TRIGGER add_late AFTER INSERT ON entry DEFERRABLE INITIALLY DEFERRED
				FOR EACH ROW EXECUTE FUNCTION add_late();
			CREATE FUNCTION enter_twice(who int, target int, amount int) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
				BEGIN
					INSERT INTO entry VALUES (-who, target, amount);
					INSERT INTO entry VALUES (-who, target, amount);
				EXCEPTION WHEN unique_violation THEN
					INSERT INTO entry VALUES (who, target, amount);
				END;
			END $$`,
		splits:   []split{{table: "total", key: 1}, {table: "entry", key: 0}},
		roles:    []role{{clients: 4, pause: 200 * time.Millisecond, step: step}},
		receipts: "SELECT id FROM entry",
		invariants: []invariant{{
			broken: "a trigger's total is not the sum of the entries",
			query: `SELECT * FROM total t
				WHERE prompt <> (SELECT coalesce(sum(amount), 0) FROM entry WHERE account = t.account)`,
			breach: "UPDATE total SET prompt = 1",
		}, {
			broken: "a deferred trigger's total is not the sum of the entries",
			query: `SELECT * FROM total t
				WHERE late <> (SELECT coalesce(sum(amount), 0) FROM entry WHERE (account + 1) % 3 = t.account)`,
			breach: "INSERT INTO entry VALUES (1, 1, 10)",
		}},
	}
}

// counters adds one to shared rows: as an ORM does, by reading and then writing, and by moving a row's primary key.
// Each transaction leaves a receipt, so the counts are known exactly.
func counters(*plan) *load {
	readThenWrite := func(s *session) {
		s.transact(s.level(), func(a *attempt) {
			a.receipted = true
			clause := ""
			if a.level == workload.ReadCommitted {
				clause = s.pick(" FOR UPDATE", " FOR NO KEY UPDATE")
			}
			n := a.exec("SELECT n FROM counter WHERE id = $1"+clause, 1).number()
			a.exec("UPDATE counter SET n = $2 WHERE id = $1", 1, n+1)
			a.exec("INSERT INTO counted VALUES ($1, 'counter')", a.id)
		})
	}
	inPlace := func(s *session) {
		table, change := "counter", "n = n + 1"
		if !s.oneIn(3) {
			table = "walker"
			change = "id = id + 1"
		}
		var answer result
		a := s.statement(s.level(), func(a *attempt) {
			a.receipted = true
			answer = a.exec(fmt.Sprintf(`WITH changed AS (UPDATE %[1]s SET %[2]s RETURNING 1)
				INSERT INTO counted SELECT $1, '%[1]s' FROM changed`, table, change), a.id)
		})
		if a.outcome == committed && answer.tag.RowsAffected() != 1 {
			s.fail(fmt.Sprintf("%v changed %d rows of %s, which has one", a, answer.tag.RowsAffected(), table))
		}
	}
	return &load{
		name: "counters",
		schema: `CREATE TABLE counter (id int PRIMARY KEY, n int); INSERT INTO counter VALUES (1, 0);
			CREATE TABLE walker (id int PRIMARY KEY); INSERT INTO walker VALUES (0);
			CREATE TABLE counted (who int PRIMARY KEY, what text)`,
		splits: []split{{table: "walker", key: 10}, {table: "counted", key: 0}},
		roles: []role{
			{clients: 3, pause: 250 * time.Millisecond, step: readThenWrite},
			{clients: 3, pause: 250 * time.Millisecond, step: inPlace},
		},
		receipts: "SELECT who FROM counted",
		invariants: []invariant{{
			broken: "an update is lost or repeated",
			query:  "SELECT n FROM counter WHERE n <> (SELECT count(*) FROM counted WHERE what = 'counter')",
			breach: "UPDATE counter SET n = 1",
		}, {
			broken: "a row whose key moves is lost, doubled or misplaced",
			query: `SELECT array_agg(id) FROM walker
				HAVING count(*) <> 1 OR min(id) <> (SELECT count(*) FROM counted WHERE what = 'walker')`,
			breach: "DELETE FROM walker",
		}},
	}
}
