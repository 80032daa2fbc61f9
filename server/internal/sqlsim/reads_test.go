package sqlsim

import (
	"fmt"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/placement/sim"
	"github.com/meridian-sql/meridian/txn/workload"
)

// vault moves money between accounts whose rows are so wide that the table has several pages. A scan that locks it
// then fetches ahead, and must still see one total.
func vault(*plan) *load {
	const accounts = 36
	transfer := func(s *session) {
		s.transact(s.level(), func(a *attempt) {
			for _, amount := range []int{-7, 7} {
				a.exec("UPDATE vault SET balance = balance + $2 WHERE id = $1", s.IntN(accounts), amount)
			}
		})
	}
	count := func(s *session) {
		var total result
		a := s.transact(workload.Serializable, func(a *attempt) {
			a.exec("UPDATE vault_count SET n = n + 1")
			total = a.exec("SELECT sum(balance), count(*) FROM vault")
		})
		if a.outcome == committed && (total.number() != 0 || atoi(total.rows[0][1]) != accounts) {
			s.fail(fmt.Sprintf("%v found this total and count: %v", a, total.rows))
		}
	}
	return &load{
		name: "vault",
		schema: fmt.Sprintf(`CREATE TABLE vault (id int PRIMARY KEY, balance int, padding text);
			INSERT INTO vault SELECT generate_series(0, %d), 0, repeat('.', 8000);
			CREATE TABLE vault_count (n int); INSERT INTO vault_count VALUES (0)`, accounts-1),
		splits: []split{{table: "vault", key: accounts - 1}},
		roles: []role{
			{clients: 2, pause: 400 * time.Millisecond, step: transfer},
			{clients: 1, pause: 400 * time.Millisecond, step: count},
		},
		invariants: []invariant{{
			broken: "money has appeared or vanished",
			query:  "SELECT sum(balance) FROM vault HAVING sum(balance) <> 0",
			breach: "UPDATE vault SET balance = 1 WHERE id = 1",
		}},
	}
}

// beacon reads one row very often, from a node that does not lead its group, and now and then counts it up from
// another. No read may miss a count that was acknowledged before it began.
//
// Bursts of reads make the follower keep its safe time ahead, and a steady stream draws the leader to it.
func beacon(*plan) *load {
	return &load{
		name: "beacon",
		schema: `CREATE TABLE beacon (id int PRIMARY KEY, n int);
			INSERT INTO beacon SELECT generate_series(0, 3), 0`,
		// Three nodes cannot share four groups evenly, so a leader is free to move.
		splits: []split{{"beacon", 1, true}, {"beacon", 2, true}, {"beacon", 3, true}},
		roles:  []role{{clients: 1, pause: 300 * time.Millisecond, step: watchBeacon}},
	}
}

// A beaconWatch is a reader and a writer of one row.
type beaconWatch struct {
	reader, writer *session
	row, counted   int
}

func watchBeacon(s *session) {
	w := &beaconWatch{writer: s}
	if !w.choose() {
		return
	}
	// A leader follows a caller that makes 500 requests a second for 3 s, once it has been in place for 5 s.
	leader := w.leader()
	for second := 0; second < 12 && w.leader() == leader; second++ {
		w.count()
		w.read(570, 1450*time.Microsecond)
	}
	w.reader.hangUp()

	if !w.choose() {
		return
	}
	defer w.reader.hangUp()
	// A follower keeps ahead after 50 reads in 50 ms, if there has been no write for a second.
	time.Sleep(1100 * time.Millisecond)
	w.read(130, 0)
	w.read(20, time.Millisecond)
	for range 3 {
		w.count()
		w.read(5, 0)
	}
}

func (w *beaconWatch) query(sql string, args ...int) result {
	var answer result
	w.writer.autocommit(workload.Serializable, func(a *attempt) { answer = a.exec(sql, args...) })
	return answer
}

// choose picks a row whose leader leads the most groups of data, and
// puts the reader on the node that leads the fewest.
func (w *beaconWatch) choose() bool {
	const led = "(SELECT count(*) FROM meridian.groups WHERE leader_node = n.id AND id > 1)"
	row := w.query(`SELECT b.id, b.n FROM beacon b, meridian.groups g, meridian.nodes n
		WHERE g.id = meridian.group_of('beacon', b.id) AND n.id = g.leader_node ORDER BY ` + led + " DESC")
	zone := w.query("SELECT zone FROM meridian.nodes n ORDER BY " + led).value()
	machines := w.writer.run.universe.Machines
	idlest := slices.IndexFunc(machines, func(m *sim.Machine) bool { return m.Addr == zone })
	if len(row.rows) == 0 || idlest < 0 {
		return false
	}
	w.row = row.number()
	w.counted = atoi(row.rows[0][1])
	w.reader = w.writer.run.newSession("beacon", machines[idlest])
	w.reader.protocol = preparedStatements
	return true
}

func (w *beaconWatch) leader() string {
	return w.query("SELECT leader_node FROM meridian.groups WHERE id = meridian.group_of('beacon', $1)", w.row).value()
}

func (w *beaconWatch) count() {
	answer := w.query("UPDATE beacon SET n = n + 1 WHERE id = $1 RETURNING n", w.row)
	w.counted = max(w.counted, answer.number())
}

// read makes some reads as one attempt, which keeps the history short.
func (w *beaconWatch) read(times int, pause time.Duration) {
	w.reader.autocommit(workload.Serializable, func(a *attempt) {
		for range times {
			seen := a.exec("SELECT n FROM beacon WHERE id = $1", w.row)
			if a.err != nil {
				return
			}
			if seen.number() < w.counted {
				w.reader.fail(fmt.Sprintf("%v read %d after %d was known", a, seen.number(), w.counted))
			}
			w.counted = seen.number()
			time.Sleep(pause)
		}
	})
}
