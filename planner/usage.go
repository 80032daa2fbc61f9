package planner

import (
	"context"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/planner/internal/usage"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Each node keeps its own figures, and these relations ask them all.
const (
	askTransactions txn.Question[openTransaction] = "transactions"
	askStatements   txn.Question[usage.Statement] = "statements"
	askSamples      txn.Question[usage.Sample]    = "samples"
	askToForget     txn.Question[bool]            = "forget statements"
)

func init() {
	defineView(9251, catalog.MeridianSchema, "transactions", `id text, node int8, pid int4, database name, role name, application_name text,
		state text, started timestamptz, statement_started timestamptz, statement text, blocked_by _int4`, transactionRecords)
	defineView(9252, catalog.MeridianSchema, "statements", `database name, role name, statement text, calls int8, errors int8, replays int8,
		rows int8, total_time interval, mean_time interval, max_time interval, last_run timestamptz`, usageRecords)
	defineView(9253, catalog.MeridianSchema, "samples", `node int8, at timestamptz, epsilon interval, statements float8, commits float8,
		errors float8, median_latency interval, p99_latency interval`, sampleRecords)
	define("meridian.reset_statements() void", func(s *Session, _ []types.Value) (types.Value, error) {
		err := s.authority().CheckSuperuser("reset the statistics of statements")
		if err == nil {
			_, err = askToForget.Ask(s.env.Context, s.engine.db)
		}
		return types.VoidValue, err
	}).Volatile()
}

// Totals count the work of a node's clients since it started.
type Totals = usage.Totals

// LatencyBucketEnd returns the greatest latency in one of Totals.Latencies.
func LatencyBucketEnd(i int) time.Duration { return usage.BucketEnd(i) }

// Usage returns the node's totals, and how many sessions it has.
func (e *Engine) Usage() (totals Totals, sessions int) { return e.meter.Totals(), len(e.allSessions()) }

// startMeter answers the other nodes, and takes samples until the function that it returns is called.
func (e *Engine) startMeter() (stop context.CancelFunc) {
	askTransactions.Answer(e.db, e.openTransactions)
	askStatements.Answer(e.db, e.meter.Statements)
	askSamples.Answer(e.db, e.meter.Samples)
	askToForget.Answer(e.db, func() []bool { e.meter.Forget(); return nil })
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		for last, ticks := time.Now(), time.Tick(usage.SampleEvery); ; last = time.Now() {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
			}
			sample := usage.Sample{Node: e.db.Node(), At: time.Now().UnixMicro(), Epsilon: -1}
			if now := e.db.Clock().Now(); now.Bounded() {
				sample.Epsilon = now.Epsilon()
			}
			e.meter.Sample(sample, time.Since(last))
		}
	}()
	return stop
}

// measure counts a step of a client's that has ended.
func (s *Session) measure(st *step, replays int64, err error) {
	if s.pid == 0 {
		return // a session of the engine's own
	}
	elapsed := time.Since(st.at)
	run := usage.Statement{Replays: replays, Time: elapsed, Longest: elapsed, Last: st.at.UnixMicro()}
	if err != nil {
		run.Errors = 1
	}
	if p := st.portal; p != nil && p.prepared.Node != nil {
		run.Key = usage.Key{Database: s.database, Role: s.identity.login.OID, Shape: shapeOf(p.prepared)}
		if !st.suspended {
			run.Calls = 1
		}
		if err == nil && !st.suspended && p.result != nil {
			run.Rows = p.result.Count()
		}
	}
	s.engine.meter.Note(&run)
}

func shapeOf(p *statement.Prepared) string {
	if p.Shape == "" {
		p.Shape = usage.Shape(p.SQL)
	}
	return p.Shape
}

func intervalValue(d time.Duration) types.Value {
	return types.NewInterval(types.Duration{Micros: d.Microseconds()})
}

func microsValue(micros int64) types.Value { return types.NewTimestamp(time.UnixMicro(micros)) }

// nameValue is NULL for an object that has been dropped.
func (s *Session) nameValue(oid catalog.OID) types.Value {
	if object := s.currentCatalog().Object(oid); object != nil {
		return types.NewText(object.Head().Name)
	}
	return types.Null
}

// An openTransaction is a session that is not idle. Its times are in microseconds since 1970.
type openTransaction struct {
	txn.Locker
	Node, PID                     uint32
	Database, Role                catalog.OID
	Application, State, Statement string
	Started, StatementStarted     int64
}

func (e *Engine) openTransactions() (open []openTransaction) {
	for _, s := range e.allSessions() {
		// An idle session is listed for its advisory locks' sake, and has no state.
		t, a := openTransaction{Locker: s.advisory.Locker(), PID: s.pid}, s.activity()
		if a.status != 'I' && !a.txnStart.IsZero() {
			t.Node, t.Database, t.Role, t.Application, t.State = e.db.Node(), s.database, s.identity.login.OID, a.application, states[a.status]
			t.Statement, t.Started, t.StatementStarted = usage.Shape(a.query), a.txnStart.UnixMicro(), a.queryStart.UnixMicro()
		}
		open = append(open, t)
	}
	return open
}

func transactionRecords(s *Session) (records []record, err error) {
	open, err := askTransactions.Ask(s.env.Context, s.engine.db)
	pids := map[string]uint32{}
	for _, t := range open {
		pids[t.Owner] = t.PID
	}
	for _, t := range open {
		if t.State == "" {
			continue
		}
		r := record{
			"id": optionalText(t.Txn), "node": idValue(t.Node), "pid": idValue(t.PID), "database": s.nameValue(t.Database), "role": s.nameValue(t.Role),
			"application_name": types.NewText(t.Application), "state": types.NewText(t.State), "started": microsValue(t.Started),
			"statement_started": microsValue(t.StatementStarted), "statement": types.NewText(t.Statement),
		}
		if t.WaitsFor != nil {
			r["state"], r["blocked_by"] = types.NewText("waiting"), listOf(t.WaitsFor, func(owner string) types.Value { return idValue(pids[owner]) })
		}
		records = append(records, r)
	}
	return records, err
}

func usageRecords(s *Session) (records []record, err error) {
	statements, err := askStatements.Ask(s.env.Context, s.engine.db)
	sums := map[usage.Key]*usage.Statement{}
	for i, statement := range statements {
		if sum := sums[statement.Key]; sum != nil {
			sum.Add(&statement)
		} else {
			sums[statement.Key] = &statements[i]
		}
	}
	for _, sum := range sums {
		records = append(records, record{
			"database": s.nameValue(sum.Database), "role": s.nameValue(sum.Role), "statement": types.NewText(sum.Shape),
			"calls": types.NewInt(sum.Calls), "errors": types.NewInt(sum.Errors), "replays": types.NewInt(sum.Replays), "rows": types.NewInt(sum.Rows),
			"total_time": intervalValue(sum.Time), "mean_time": intervalValue(sum.Time / time.Duration(max(sum.Calls, 1))),
			"max_time": intervalValue(sum.Longest), "last_run": microsValue(sum.Last),
		})
	}
	return records, err
}

func sampleRecords(s *Session) (records []record, err error) {
	samples, err := askSamples.Ask(s.env.Context, s.engine.db)
	for _, sample := range samples {
		r := record{
			"node": idValue(sample.Node), "at": microsValue(sample.At),
			"statements": types.NewFloat(sample.Statements), "commits": types.NewFloat(sample.Commits), "errors": types.NewFloat(sample.Errors),
		}
		if sample.Epsilon >= 0 {
			r["epsilon"] = intervalValue(sample.Epsilon)
		}
		if sample.Statements > 0 {
			r["median_latency"], r["p99_latency"] = intervalValue(sample.Median), intervalValue(sample.P99)
		}
		records = append(records, r)
	}
	return records, err
}
