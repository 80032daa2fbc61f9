package sqlsim

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"
)

// replays runs transactions that depend on the state of their session, and gets them aborted: by a change to
// what they have read, by deadlocks, and by the run's faults. What commits must be what the client was told.
func replays(p *plan) *load {
	w := &replayer{}
	roles := []role{
		{clients: 3, pause: 150 * time.Millisecond, step: w.useSession},
	}
	// A connection is not told if its advisory locks were freed while its node was cut off.
	if p.climate != stormy {
		roles = append(roles, role{clients: 2, pause: 200 * time.Millisecond, step: w.holdLock})
	}
	return &load{
		name: "replays",
		schema: `CREATE TABLE memo (who int, what text, value bigint, PRIMARY KEY (who, what));
			CREATE TABLE churn (id int PRIMARY KEY, n int); INSERT INTO churn VALUES (0, 0), (1, 0);
			CREATE SEQUENCE ticket; CREATE SEQUENCE stub START 1000000`,
		splits:   []split{{table: "churn", key: 1}, {table: "memo", key: 0}},
		roles:    roles,
		receipts: "SELECT DISTINCT who FROM memo",
		check:    w.check,
	}
}

type replayer struct {
	memos   notebook[memo]
	numbers notebook[int]
	holds   notebook[hold]
}

// A memo is the rows that a transaction must leave if it commits.
type memo struct {
	*attempt
	values map[string]int
}

// A hold is the events between which a client knew that it had the advisory lock.
type hold struct {
	*attempt
	from, to int64
}

// glance reads rows that others change, with a result that no change alters. The next write must then replay.
func glance(a *attempt) { a.exec("SELECT min(n) >= 0 FROM churn") }

// collide changes two rows in a random order, which often ends in a deadlock.
func collide(s *session, a *attempt) {
	for _, id := range s.Perm(2) {
		a.exec("UPDATE churn SET n = n + 1 WHERE id = $1", id)
	}
}

func (w *replayer) draw(a *attempt, sequence string) int {
	n := a.exec(fmt.Sprintf("SELECT nextval('%s')", sequence)).number()
	if a.err == nil {
		w.numbers.add(n)
	}
	return n
}

func (w *replayer) useSession(s *session) {
	var before int
	prelude := s.autocommit(s.level(), func(a *attempt) { before = w.draw(a, "ticket") })
	if prelude.outcome != committed {
		return
	}
	conn := s.conn
	want := map[string]int{}
	a := s.transact(s.level(), func(a *attempt) {
		if s.conn != conn {
			// The state of the session went with its connection.
			return
		}
		a.receipted = true
		note := func(what, expression string, value int) {
			want[what] = value
			a.exec(fmt.Sprintf("INSERT INTO memo VALUES (%d, '%s', %s)", a.id, what, expression))
		}
		if s.oneIn(2) {
			glance(a)
		}
		parts := []func(){
			func() {
				note("lastval before", "lastval()", before)
				note("currval before", "currval('ticket')", before)
				ticket := w.draw(a, "ticket")
				stub := w.draw(a, "stub")
				note("currval after", "currval('ticket')", ticket)
				note("lastval after", "lastval()", stub)
			},
			func() { reuseName(a, want) },
			func() {
				a.exec("SET LOCAL app.step = 1")
				note("setting before", "current_setting('app.step')::int", 1)
				a.exec("SET LOCAL app.step = 2")
				a.undone(func() { a.exec("SET LOCAL app.step = 3") })
				note("setting after", "current_setting('app.step')::int", 2)
			},
		}
		a.hurried = true
		parts[s.IntN(len(parts))]()
		a.hurried = false
		collide(s, a)
	})
	w.memos.add(memo{a, want})
}

// reuseName gives one name to two prepared statements in turn.
func reuseName(a *attempt, want map[string]int) {
	for i, what := range []string{"first meaning", "second meaning"} {
		if i > 0 {
			a.exec(fmt.Sprint("DEALLOCATE s", a.id))
		}
		a.exec(fmt.Sprintf("PREPARE s%[1]d (int) AS INSERT INTO memo VALUES (%[1]d, '%[2]s', $1)", a.id, what))
		a.exec(fmt.Sprintf("EXECUTE s%d (%d)", a.id, i))
		want[what] = i
	}
}

// holdLock takes a lock that lasts as long as the transaction, however often that is run again.
func (w *replayer) holdLock(s *session) {
	var held hold
	held.attempt = s.transact(s.level(), func(a *attempt) {
		a.exec("SELECT pg_advisory_xact_lock(-1)")
		held.from = s.run.events.Add(1)
		glance(a)
		collide(s, a)
		held.to = s.run.events.Add(1)
	})
	if held.outcome == committed {
		w.holds.add(held)
	}
}

func (w *replayer) check(s *session) {
	stored := map[int]map[string]int{}
	for _, row := range s.insist("SELECT who, what, value FROM memo").rows {
		who := atoi(row[0])
		if stored[who] == nil {
			stored[who] = map[string]int{}
		}
		stored[who][row[1]] = atoi(row[2])
	}
	for _, m := range w.memos.all() {
		if got := stored[m.id]; got != nil && !maps.Equal(got, m.values) {
			s.fail(fmt.Sprintf("%v left %v, and not %v", m.attempt, got, m.values))
		}
	}
	numbers := slices.Sorted(slices.Values(w.numbers.all()))
	for i := 1; i < len(numbers); i++ {
		if numbers[i] == numbers[i-1] {
			s.fail("a sequence gave this twice: " + strconv.Itoa(numbers[i]))
		}
	}
	holds := w.holds.all()
	slices.SortFunc(holds, func(a, b hold) int { return cmp.Compare(a.from, b.from) })
	for i := 1; i < len(holds); i++ {
		if holds[i].from < holds[i-1].to {
			s.fail(fmt.Sprintf("%v got an advisory lock while %v had it", holds[i].attempt, holds[i-1].attempt))
		}
	}
}
