package sqlsim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/placement/sim"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn/workload"
)

// An outcome is what a client knows of how its transaction ended.
type outcome string

const (
	committed outcome = "committed"
	failed    outcome = "failed"
	unknown   outcome = "unknown"
)

const (
	// abandonOneIn is how seldom a client rolls back or hangs up where it would have committed.
	abandonOneIn = 25
	// thinkTime is the most that a client waits between two statements, which makes transactions overlap.
	thinkTime  = 30 * time.Millisecond
	commitBeat = 50 * time.Millisecond
)

// An attempt is one try at a transaction. After an error its statements do nothing and return nothing, so
// a workload need only look at the outcome before it believes the results.
type attempt struct {
	workload.Op
	session *session
	// id is unique in the run. Workloads write it into their rows.
	id      int
	level   workload.Level
	began   time.Time
	outcome outcome
	// expected has the errors that it may meet, besides those of concurrency.
	expected []sqlerr.Code
	// receipted says that the workload's receipts have the id if and only if the transaction committed.
	receipted bool
	// hurried says that the client does not think between statements.
	hurried bool
	inBlock bool
	err     error
}

// transact runs body between BEGIN and COMMIT.
func (s *session) transact(level workload.Level, body func(*attempt)) *attempt {
	a := s.begin(level)
	defer a.end()
	a.exec("BEGIN ISOLATION LEVEL " + level.String())
	a.inBlock = true
	body(a)
	a.outcome = failed
	switch {
	case a.err != nil || s.oneIn(abandonOneIn):
		a.abandon()
	default:
		a.think()
		s.fallInStep()
		a.hurried = true
		answer := a.exec("COMMIT")
		a.outcome = outcomeOf(a.err)
		if a.err == nil && answer.tag.String() != "COMMIT" {
			s.fail(fmt.Sprintf("the COMMIT of %v, which had no error, said %s", a, answer.tag))
		}
	}
	return a
}

// autocommit runs body, which must run one statement, outside any block.
func (s *session) autocommit(level workload.Level, body func(*attempt)) *attempt {
	a := s.begin(level)
	defer a.end()
	if level != s.defaultLevel {
		a.exec(fmt.Sprintf("SET default_transaction_isolation = '%v'", level))
		s.defaultLevel = level
	}
	a.outcome = failed
	if a.err == nil {
		s.fallInStep()
		body(a)
		a.outcome = outcomeOf(a.err)
	}
	return a
}

// statement runs body, which must run one statement, either in a block or outside one.
func (s *session) statement(level workload.Level, body func(*attempt)) *attempt {
	if s.oneIn(2) {
		return s.autocommit(level, body)
	}
	return s.transact(level, body)
}

// fallInStep comes before a commit. If the clocks move in steps, all clients commit at the same few moments,
// so that equal timestamps are common.
func (s *session) fallInStep() {
	if s.run.grain > 0 {
		s.nextBeat(commitBeat)
	}
}

// outcomeOf tells what the answer to a commit means.
func outcomeOf(err error) outcome {
	switch code := codeOf(err); {
	case err == nil:
		return committed
	case code == "" || code == sqlerr.StatementCompletionUnknown:
		return unknown
	}
	return failed
}

// codeOf returns the SQLSTATE that the server sent, if it sent one.
func codeOf(err error) sqlerr.Code {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return sqlerr.Code(refusal.Code)
	}
	return ""
}

func (s *session) begin(level workload.Level) *attempt {
	r := s.run
	a := &attempt{session: s, level: level, began: time.Now(), hurried: s.oneIn(3)}
	r.mu.Lock()
	a.id = len(r.mu.attempts) + 1
	r.mu.attempts = append(r.mu.attempts, a)
	r.mu.open[a] = true
	r.mu.Unlock()
	if !s.connect() {
		a.err = sim.ErrDown
	}
	a.Start = r.events.Add(1)
	return a
}

func (a *attempt) abandon() {
	s := a.session
	if s.oneIn(4) {
		s.hangUp()
		return
	}
	_, err := s.send("ROLLBACK")
	if err != nil && !errors.Is(err, sim.ErrDown) {
		s.fail(fmt.Sprintf("the ROLLBACK of %v failed: %v", a, err))
	}
}

func (a *attempt) end() {
	r := a.session.run
	a.End = r.events.Add(1)
	switch a.outcome {
	case unknown:
		a.End = workload.Never
	case committed:
		a.Timestamp = a.session.commitTimestamp()
	}
	if !errors.Is(a.err, sim.ErrDown) || a.outcome == unknown {
		r.history.add(fmt.Sprintf("%v from %d to %d: %s", a, a.Start, a.End, a.outcome))
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.mu.open, a)
}

func (a *attempt) String() string {
	return fmt.Sprintf("transaction %d of session %d (%s, %v)", a.id, a.session.number, a.session.workload, a.level)
}

// expect names errors that are no fault of the database's.
func (a *attempt) expect(codes ...sqlerr.Code) { a.expected = append(a.expected, codes...) }

func (a *attempt) think() {
	if a.inBlock && !a.hurried {
		a.session.pause(thinkTime)
	}
}

func (a *attempt) exec(sql string, args ...int) result {
	if a.err != nil {
		return result{}
	}
	a.think()
	answer, err := a.session.send(sql, args...)
	a.err = err
	if err != nil && !a.excuses(err) {
		a.session.fail(fmt.Sprintf("unexpected error in %v: %s: %s", a, sql, describe(err)))
	}
	return answer
}

func (a *attempt) excuses(err error) bool {
	r := a.session.run
	switch code := codeOf(err); code {
	case "":
		return errors.Is(err, sim.ErrDown)
	case sqlerr.SerializationFailure:
		// READ COMMITTED is refused only if it loses its locks, with a leader or to an eager transaction.
		return a.level != workload.ReadCommitted || r.climate != calm || r.eager
	case sqlerr.DeadlockDetected:
		return true
	case sqlerr.StatementCompletionUnknown, sqlerr.IOError:
		return r.climate == stormy
	default:
		return slices.Contains(a.expected, code)
	}
}

// undone runs body after a savepoint and rolls back to it, which also recovers from an expected error.
func (a *attempt) undone(body func()) {
	a.exec("SAVEPOINT undone")
	if a.err != nil {
		return
	}
	body()
	if slices.Contains(a.expected, codeOf(a.err)) {
		a.err = nil
	}
	a.exec("ROLLBACK TO undone")
}
