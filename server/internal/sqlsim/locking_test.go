package sqlsim

import (
	"fmt"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn/workload"
)

// wards tempts write skew: a doctor may go off call only while the ward's other one is on. Under SERIALIZABLE any read
// must keep that true, and at the other levels a read that locks the row.
func wards(*plan) *load {
	const beat = 250 * time.Millisecond
	step := func(s *session) {
		ward := s.nextBeat(beat) % 2
		own := ward + 2*(s.number%2)
		other := ward + 2*(1-s.number%2)
		level := s.level()
		clause := s.pick("FOR SHARE", "FOR NO KEY UPDATE", "FOR UPDATE", "FOR SHARE NOWAIT")
		if level == workload.Serializable {
			clause = s.pick("", "FOR KEY SHARE", "FOR KEY SHARE", "FOR KEY SHARE NOWAIT", clause)
		}
		// A doctor who goes off call is soon back, so every beat is a new chance.
		left := s.transact(level, func(a *attempt) {
			a.expect(sqlerr.LockNotAvailable)
			if a.exec("SELECT on_call FROM doctor WHERE id = $1 "+clause, other).value() == "t" {
				a.exec("UPDATE doctor SET on_call = false WHERE id = $1", own)
			}
		})
		if left.outcome == failed {
			return
		}
		s.pause(beat / 4)
		var covered result
		seen := s.autocommit(level, func(a *attempt) {
			covered = a.exec("SELECT count(*) FROM doctor WHERE id IN ($1, $2) AND on_call", own, other)
		})
		if seen.outcome == committed && covered.number() == 0 {
			s.fail(fmt.Sprintf("nobody is on call in ward %d after %v", ward, left))
		}
		s.autocommit(level, func(a *attempt) { a.exec("UPDATE doctor SET on_call = true WHERE id = $1", own) })
	}
	return &load{
		name: "wards",
		schema: `CREATE TABLE doctor (id int PRIMARY KEY, on_call bool);
			INSERT INTO doctor SELECT generate_series(0, 3), true`,
		splits: []split{{table: "doctor", key: 2}},
		roles:  []role{{clients: 4, step: step}},
		invariants: []invariant{{
			broken: "nobody is on call in a ward",
			query:  "SELECT id % 2 FROM doctor GROUP BY 1 HAVING NOT bool_or(on_call)",
			breach: "UPDATE doctor SET on_call = false",
		}},
	}
}

// seats has clients race for the one seat of a room, through a volatile function that locks and then checks.
func seats(p *plan) *load {
	const rooms = 64
	locks := []string{
		"PERFORM FROM room WHERE id = wanted FOR UPDATE",
		"PERFORM FROM room WHERE id = wanted FOR NO KEY UPDATE",
		"UPDATE room SET visits = visits + 1 WHERE id = wanted",
		"LOCK TABLE seat IN SHARE ROW EXCLUSIVE MODE",
	}
	// A connection is not told if its advisory locks were freed while its node was cut off.
	if p.climate != stormy {
		locks = append(locks, "PERFORM pg_advisory_xact_lock(wanted)")
	}
	schema := fmt.Sprintf(`CREATE TABLE room (id int PRIMARY KEY, visits int);
		INSERT INTO room SELECT generate_series(0, %d), 0;
		CREATE TABLE seat (who int PRIMARY KEY, room int); CREATE INDEX ON seat (room);`, rooms-1)
	for i, lock := range locks {
		schema += fmt.Sprintf(`CREATE FUNCTION book%d(wanted int, guest int) RETURNS bool LANGUAGE plpgsql AS $$ BEGIN
			%s;
			IF EXISTS (SELECT FROM seat WHERE room = wanted) THEN RETURN false; END IF;
			INSERT INTO seat VALUES (guest, wanted);
			RETURN true;
		END $$;`, i, lock)
	}
	step := func(s *session) {
		room := s.nextBeat(200*time.Millisecond) % rooms
		level := s.level()
		call := fmt.Sprintf("SELECT book%d($1, $2)", room%len(locks))
		book := func(a *attempt) {
			booked := a.exec(call, room, a.id)
			a.receipted = booked.value() != "f"
		}
		switch {
		case level != workload.RepeatableRead:
			s.statement(level, book)
		case strings.HasPrefix(locks[room%len(locks)], "LOCK"):
			// Under REPEATABLE READ a lock helps only if it comes before the snapshot.
			s.transact(level, func(a *attempt) {
				a.exec(locks[room%len(locks)])
				book(a)
			})
		default:
			s.statement(workload.ReadCommitted, book)
		}
	}
	return &load{
		name:     "seats",
		schema:   schema,
		splits:   []split{{table: "seat", key: 0}, {table: "room", key: 8}},
		roles:    []role{{clients: 3, step: step}},
		receipts: "SELECT who FROM seat",
		invariants: []invariant{{
			broken: "a seat is booked twice",
			query:  "SELECT room, array_agg(who) FROM seat GROUP BY room HAVING count(*) > 1",
			breach: "INSERT INTO seat VALUES (1, 1), (2, 1)",
		}},
	}
}

// jobs is a queue whose workers skip each other's rows, or wait for them. Each job must be done once.
func jobs(*plan) *load {
	produce := func(s *session) {
		s.statement(s.level(), func(a *attempt) {
			a.receipted = true
			a.exec("INSERT INTO job SELECT $1, generate_series(1, 2)", a.id)
		})
	}
	work := func(s *session) {
		// Workers come together, so that those who do not skip a row wait for it, and then find it gone.
		s.nextBeat(250 * time.Millisecond)
		next := "SELECT batch, part FROM job ORDER BY batch, part LIMIT 1 FOR UPDATE " + s.pick("SKIP LOCKED", "")
		if s.oneIn(3) {
			s.statement(s.level(), func(a *attempt) {
				a.exec(`WITH taken AS (DELETE FROM job WHERE (batch, part) IN (`+next+`) RETURNING batch, part)
					INSERT INTO job_done SELECT $1, batch, part FROM taken`, a.id)
			})
			return
		}
		s.transact(s.level(), func(a *attempt) {
			for _, row := range a.exec(next).rows {
				a.exec("DELETE FROM job WHERE batch = $1 AND part = $2", atoi(row[0]), atoi(row[1]))
				a.exec("INSERT INTO job_done VALUES ($1, $2, $3)", a.id, atoi(row[0]), atoi(row[1]))
			}
		})
	}
	const everyJob = "(SELECT batch, part FROM job UNION ALL SELECT batch, part FROM job_done) every_job"
	return &load{
		name: "jobs",
		schema: `CREATE TABLE job (batch int, part int, PRIMARY KEY (batch, part));
			CREATE TABLE job_done (worker int PRIMARY KEY, batch int, part int)`,
		splits: []split{{table: "job_done", key: 0}, {table: "job", key: 60}},
		roles: []role{
			{clients: 1, pause: 200 * time.Millisecond, step: produce},
			{clients: 4, step: work},
		},
		receipts: "SELECT DISTINCT batch FROM " + everyJob,
		invariants: []invariant{{
			broken: "a job is lost or done twice",
			query: "SELECT batch, array_agg(part) FROM " + everyJob +
				" GROUP BY batch HAVING count(*) <> 2 OR sum(part) <> 3",
			breach: "INSERT INTO job_done VALUES (1, 1, 1), (2, 1, 1)",
		}},
	}
}
