package sqlsim

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/meridian-sql/meridian/placement/sim"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/workload"
)

// A protocol is one of the ways in which drivers send a statement and its parameters.
type protocol int

const (
	literals protocol = iota
	unnamedStatements
	preparedStatements
	protocols
)

// A session is one client. It connects again whenever it has lost its connection.
type session struct {
	*rand.Rand
	run *run
	// workload names what it works for, and number tells it from the other sessions.
	workload string
	number   int
	machine  *sim.Machine
	protocol protocol
	settings map[string]string
	notified pgconn.NotificationHandler

	// The rest belongs to the connection.
	conn         *pgconn.PgConn
	process      *sim.Process
	prepared     map[string]*pgconn.StatementDescription
	defaultLevel workload.Level
	lastCommit   string
}

func (r *run) newSession(name string, m *sim.Machine) *session {
	number := int(r.sessions.Add(1))
	random := rand.New(rand.NewPCG(r.seed, uint64(100+number)))
	s := &session{Rand: random, run: r, workload: name, number: number, machine: m}
	s.protocol = protocol(s.IntN(int(protocols)))
	s.settings = map[string]string{"timezone": "UTC"}
	if s.oneIn(3) {
		// Even a small scan then goes through the column cache.
		s.settings["force_parallel_mode"] = "on"
	}
	if r.eager && s.oneIn(3) {
		s.settings["meridian.locking"] = "eager"
	}
	return s
}

func (s *session) oneIn(n int) bool { return s.IntN(n) == 0 }

func (s *session) pick(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s *session) pause(most time.Duration) { time.Sleep(time.Duration(s.Int64N(int64(most) + 1))) }

// level picks one of the run's isolation levels.
func (s *session) level() workload.Level { return s.run.levels[s.IntN(len(s.run.levels))] }

// fail reports a broken promise.
func (s *session) fail(problem string) { s.run.fail("%s: %s", s.workload, problem) }

// connect reports whether the session has a connection, or could make one.
func (s *session) connect() bool {
	if s.conn != nil && s.process.Ctx.Err() == nil {
		return true
	}
	s.hangUp()
	s.process = s.machine.Process()
	conn, err := s.logIn()
	if err != nil {
		if !errors.Is(err, sim.ErrDown) && s.process.Ctx.Err() == nil {
			s.fail(fmt.Sprint("cannot connect: ", err))
		}
		return false
	}
	s.conn = conn
	s.prepared = map[string]*pgconn.StatementDescription{}
	s.defaultLevel = workload.Serializable
	s.lastCommit = ""
	return true
}

// hangUp drops the connection without a word.
func (s *session) hangUp() {
	if s.conn != nil {
		_ = s.conn.Conn().Close()
		s.conn = nil
	}
}

// A result is a statement's rows as text, in which NULL is empty, and its tag.
type result struct {
	rows [][]string
	tag  pgconn.CommandTag
}

// value returns the first value, or nothing if there is no row.
func (r result) value() string {
	if len(r.rows) == 0 {
		return ""
	}
	return r.rows[0][0]
}

// number returns the first value, or zero if it is not a number.
func (r result) number() int { return atoi(r.value()) }

func atoi(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// send runs a statement. If its process dies meanwhile no client can have heard the answer, and it returns sim.ErrDown.
func (s *session) send(sql string, args ...int) (result, error) {
	if s.conn == nil {
		return result{}, sim.ErrDown
	}
	sent := time.Now()
	answer, err := s.exchange(sql, args)
	var out result
	if s.process.Ctx.Err() != nil {
		err = sim.ErrDown
	} else if err == nil {
		out.tag = answer.CommandTag
		for _, row := range answer.Rows {
			values := make([]string, len(row))
			for i, value := range row {
				values[i] = string(value)
			}
			out.rows = append(out.rows, values)
		}
	}
	outcome := fmt.Sprint(out.tag, out.rows)
	if err != nil {
		outcome = describe(err)
	}
	s.run.history.add(fmt.Sprintf("session %d at %s: %s %v => %.2000s (%v)",
		s.number, s.machine.Addr, sql, args, outcome, time.Since(sent)))
	if errors.Is(err, sim.ErrDown) || s.conn.IsClosed() {
		s.hangUp()
	}
	return out, err
}

func describe(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return strings.TrimSpace(refusal.Error() + " " + refusal.Detail)
	}
	return err.Error()
}

func (s *session) exchange(sql string, args []int) (*pgconn.Result, error) {
	ctx := context.Background()
	params := make([][]byte, len(args))
	for i, arg := range args {
		params[i] = []byte(strconv.Itoa(arg))
	}
	if s.protocol == literals || len(args) == 0 {
		for i, param := range params {
			sql = strings.ReplaceAll(sql, fmt.Sprint("$", i+1), string(param))
		}
		results, err := s.conn.Exec(ctx, sql).ReadAll()
		if err != nil {
			return nil, err
		}
		return results[len(results)-1], nil
	}
	types := make([]uint32, len(args))
	for i := range types {
		types[i] = pgtype.Int4OID
	}
	if s.protocol == unnamedStatements {
		answer := s.conn.ExecParams(ctx, sql, params, types, nil, nil).Read()
		return answer, answer.Err
	}
	if s.prepared[sql] == nil {
		statement, err := s.conn.Prepare(ctx, fmt.Sprint("cached", len(s.prepared)), sql, types)
		if err != nil {
			return nil, err
		}
		s.prepared[sql] = statement
	}
	answer := s.conn.ExecPrepared(ctx, s.prepared[sql].Name, params, nil, nil).Read()
	return answer, answer.Err
}

// commitTimestamp returns the timestamp of the transaction that has just ended, or zero if it has none to be had.
func (s *session) commitTimestamp() truetime.Timestamp {
	shown, _ := s.send("SHOW spanner.commit_timestamp")
	if shown.value() == "" || shown.value() == s.lastCommit {
		return 0
	}
	s.lastCommit = shown.value()
	at, err := time.Parse("2006-01-02 15:04:05.999999-07", s.lastCommit)
	if err != nil {
		s.fail(fmt.Sprint("the commit timestamp is unreadable: ", err))
	}
	return truetime.At(at)
}
