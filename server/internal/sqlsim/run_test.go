package sqlsim

import (
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/placement/sim"
	"github.com/meridian-sql/meridian/planner"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/workload"
)

const (
	// The faults of a stormy run stop work for seconds at a time, so it is longer.
	quietFor, stormFor = 4 * time.Second, 10 * time.Second
	// endWithin is how long the transactions that are open may take once there are no faults.
	endWithin = 45 * time.Second
	// spinLimit is real time. A run that takes so long has a loop that never waits, and so stops virtual time.
	spinLimit = 5 * time.Minute
	// mostFailures bounds the failures that one run reports, since the first brings on many more.
	mostFailures = 5
)

// A run is one universe, its clients, and what they have done.
type run struct {
	*plan
	t        *testing.T
	universe *sim.Universe
	client   *pgconn.Config
	history  history
	// started is when the universe was ready.
	started time.Time
	// stop tells the clients to take no more steps.
	stop    chan struct{}
	clients sync.WaitGroup
	// events orders the starts and ends of transactions.
	events, sessions, failures atomic.Int64

	mu struct {
		sync.Mutex
		listeners map[*sim.Process]*pipeListener
		// attempts are by their ids, from 1.
		attempts []*attempt
		open     map[*attempt]bool
	}
}

// simulate starts a plan's universe, makes its tables, and calls test.
func simulate(t *testing.T, p *plan, test func(*run)) {
	r := &run{plan: p}
	r.mu.listeners = map[*sim.Process]*pipeListener{}
	r.mu.open = map[*attempt]bool{}
	var err error
	r.client, err = pgconn.ParseConfig("host=127.0.0.1 user=postgres dbname=postgres sslmode=disable")
	if err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(spinLimit, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("progress: seed %d does not end, and %s", p.seed, r.history.save(p.seed)))
	}).Stop()
	defer func() {
		if t.Failed() {
			t.Log(r.history.save(p.seed))
		}
	}()
	options := sim.Options{
		Seed: p.seed, Machines: p.machines, Reference: p.reference, Grain: p.grain,
		Layouts: planner.Layouts, Serve: r.serve, Log: &r.history,
	}
	sim.Run(t, options, func(t *testing.T, u *sim.Universe) {
		r.t = t
		r.universe = u
		r.started = time.Now()
		r.history.add(p.String())
		r.createTables()
		test(r)
	})
}

func (r *run) fail(format string, args ...any) {
	problem := fmt.Sprintf(format, args...)
	r.history.add("FAILURE " + problem)
	if r.failures.Add(1) <= mostFailures {
		r.t.Error(problem)
	}
}

func (r *run) attempts() []*attempt {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.mu.attempts)
}

// attempt returns the one that wrote its id somewhere, or nil if there is none.
func (r *run) attempt(id int) *attempt {
	r.mu.Lock()
	defer r.mu.Unlock()
	if id < 1 || id > len(r.mu.attempts) {
		return nil
	}
	return r.mu.attempts[id-1]
}

func (r *run) createTables() {
	s := r.newSession("setup", r.universe.Machines[0])
	defer s.hangUp()
	for _, l := range r.loads {
		s.insist(l.schema)
		for _, at := range l.splits {
			if at.needed || s.oneIn(2) {
				s.insist(at.statement("SPLIT"))
			}
		}
	}
	if r.climate == calm && r.machines > 1 {
		r.awaitBalance()
	}
}

// work runs the clients through the plan's faults, and then until every transaction that met a fault has ended.
func (r *run) work() {
	defer r.universe.WatchClocks()()
	r.stop = make(chan struct{})
	for _, l := range r.loads {
		for _, role := range l.roles {
			r.startClients(l.name, role)
		}
		if len(l.invariants) > 0 {
			r.startClients(l.name, role{clients: 1, pause: 300 * time.Millisecond, step: l.look})
		}
	}
	r.makeFaults()
	healed := time.Now()
	ended := r.await("while the load goes on", func() bool { return len(r.openSince(healed)) == 0 })
	close(r.stop)
	var left atomic.Bool
	go func() {
		r.clients.Wait()
		left.Store(true)
	}()
	if !ended || !r.await("with no more load", left.Load) {
		// Only the end of their machines frees the clients.
		for _, m := range r.universe.Machines {
			m.Crash()
		}
		r.clients.Wait()
		r.t.FailNow()
	}
}

func (r *run) startClients(name string, role role) {
	for range role.clients {
		s := r.newSession(name, r.universe.Machines[int(r.sessions.Load())%r.machines])
		r.clients.Go(func() {
			defer s.hangUp()
			for s.pause(role.pause); !r.stopped(); s.pause(role.pause) {
				role.step(s)
				if s.conn == nil {
					time.Sleep(100 * time.Millisecond)
				}
			}
		})
	}
}

func (r *run) stopped() bool {
	select {
	case <-r.stop:
		return true
	default:
		return false
	}
}

// openSince returns the transactions that began by a time and have not ended.
func (r *run) openSince(when time.Time) []*attempt {
	r.mu.Lock()
	defer r.mu.Unlock()
	open := slices.Collect(maps.Keys(r.mu.open))
	return slices.DeleteFunc(open, func(a *attempt) bool { return a.began.After(when) })
}

// await reports whether the clients get somewhere in time. If not, the history shows where everything is waiting.
func (r *run) await(when string, done func() bool) bool {
	for start := time.Now(); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > endWithin {
			stuck := r.openSince(start.Add(endWithin / 2))
			r.fail("progress: after %v with no faults, and %s, these have not ended: %v", endWithin, when, stuck)
			_ = pprof.Lookup("goroutine").WriteTo(&r.history, 1)
			return false
		}
	}
	return true
}

// audit judges a run whose clients have stopped.
func (r *run) audit() {
	for i, l := range r.loads {
		s := r.newSession(l.name, r.universe.Machines[i%r.machines])
		l.audit(s)
		s.hangUp()
	}
	s := r.newSession("check", r.universe.Machines[0])
	defer s.hangUp()
	consistent := invariant{broken: "meridian.check() has findings", query: "SELECT * FROM meridian.check()"}
	consistent.judge(s, s.insist(consistent.query))
	r.universe.Await("no locks are left", func() bool {
		time.Sleep(200 * time.Millisecond)
		return len(s.insist("SELECT * FROM meridian.locks").rows) == 0
	})

	var ops []workload.Op
	for _, a := range r.attempts() {
		if a.Timestamp != 0 {
			ops = append(ops, a.Op)
		}
	}
	err := workload.CheckTimestamps(ops)
	if err != nil {
		r.fail("%v", err)
	}
}

// tally adds up how the transactions ended.
func (r *run) tally(counts map[string]int64) {
	stamped := map[truetime.Timestamp]bool{}
	for _, a := range r.attempts() {
		if a.outcome == failed && errors.Is(a.err, sim.ErrDown) {
			continue
		}
		counts[fmt.Sprint("transactions ", a.outcome)]++
		if a.outcome == committed && a.session.workload != "setup" {
			counts[fmt.Sprint("commits under ", a.level)]++
		}
		if code := codeOf(a.err); code != "" {
			counts[fmt.Sprint("errors ", code)]++
		}
		if a.Timestamp != 0 && stamped[a.Timestamp] {
			counts[equalTimestamps]++
		}
		stamped[a.Timestamp] = true
	}
}
