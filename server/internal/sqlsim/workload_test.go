package sqlsim

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/txn/workload"
)

// A load is one workload: its tables, what its clients do, and what must be true of the results.
type load struct {
	name   string
	schema string
	// splits are where its tables may be cut into groups.
	splits []split
	roles  []role
	// invariants hold in every snapshot.
	invariants []invariant
	// receipts, if given, selects the ids of the receipted transactions that committed.
	receipts string
	// check, if given, judges the run once its clients have stopped.
	check func(*session)
}

// A split is a table and one of its keys.
type split struct {
	table string
	key   int
	// needed says that every run begins with it.
	needed bool
}

// A role is some clients that repeat one step, with a random pause of up to pause before each.
type role struct {
	clients int
	pause   time.Duration
	step    func(*session)
}

// An invariant is a query that must find no rows.
type invariant struct {
	// broken says what it means if it finds some.
	broken string
	query  string
	// breach makes it find some in a new universe, which shows that it can.
	breach string
}

// look checks one of the invariants along the way.
func (l *load) look(s *session) {
	rule := l.invariants[s.IntN(len(l.invariants))]
	var found result
	a := s.autocommit(s.level(), func(a *attempt) { found = a.exec(rule.query) })
	if a.outcome == committed {
		rule.judge(s, found)
	}
}

func (rule invariant) judge(s *session, found result) {
	if len(found.rows) > 0 {
		s.fail(fmt.Sprintf("%s: %.300s", rule.broken, fmt.Sprint(found.rows)))
	}
}

// audit judges the workload once its clients have stopped.
func (l *load) audit(s *session) {
	for _, rule := range l.invariants {
		rule.judge(s, s.insist(rule.query))
	}
	if l.receipts != "" {
		l.checkReceipts(s)
	}
	if l.check != nil {
		l.check(s)
	}
}

func (l *load) checkReceipts(s *session) {
	kept := map[int]int{}
	for _, row := range s.insist(l.receipts).rows {
		kept[atoi(row[0])]++
	}
	for _, a := range s.run.attempts() {
		if a.session.workload != l.name || !a.receipted {
			continue
		}
		times := kept[a.id]
		delete(kept, a.id)
		if times > 1 || times == 1 && a.outcome == failed || times == 0 && a.outcome == committed {
			s.fail(fmt.Sprintf("%v %s, and left %d receipts", a, a.outcome, times))
		}
	}
	if len(kept) > 0 {
		s.fail(fmt.Sprint("there are receipts that nobody was to leave: ", kept))
	}
}

// insist runs a statement until it commits, on any machine. It is for a universe with no faults left.
func (s *session) insist(sql string) result {
	var answer result
	s.insistOn(func(a *attempt) { answer = a.exec(sql) })
	return answer
}

func (s *session) insistOn(body func(*attempt)) *attempt {
	for start := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		a := s.autocommit(workload.Serializable, body)
		if a.outcome == committed {
			return a
		}
		if time.Since(start) > endWithin || !a.excuses(a.err) {
			s.run.t.Fatalf("%s: gave up on %v: %v", s.workload, a, a.err)
		}
		s.hangUp()
		s.machine = s.run.universe.Machines[s.IntN(s.run.machines)]
	}
}

// A notebook keeps what concurrent clients note down.
type notebook[T any] struct {
	mu    sync.Mutex
	notes []T
}

func (n *notebook[T]) add(note T) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.notes = append(n.notes, note)
}

func (n *notebook[T]) all() []T {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.notes)
}

// nextBeat sleeps until the next multiple of a period, and returns its number in the run. Clients meet that way.
func (s *session) nextBeat(period time.Duration) int {
	beat := time.Since(s.run.started)/period + 1
	time.Sleep(time.Until(s.run.started.Add(beat * period)))
	return int(beat)
}
