package exec

import (
	"time"

	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// Profile records what each node of a plan did.
type Profile struct {
	Nodes map[plan.Node]*Activity
	// Total has the statement's Calls and Bytes.
	Total Activity
	// Memory is the most bytes that it held in rows, and Spilled those that it wrote to temporary files.
	Memory, Spilled int64
	traffic         *rpc.Traffic
}

func newProfile() *Profile {
	return &Profile{Nodes: map[plan.Node]*Activity{}, traffic: new(rpc.Traffic)}
}

func (p *Profile) of(n plan.Node) *Activity {
	if p.Nodes[n] == nil {
		p.Nodes[n] = &Activity{}
	}
	return p.Nodes[n]
}

// Activity is a node's work over all its runs, with that of the nodes beneath it.
type Activity struct {
	Loops, Rows int64
	// Startup is the part of Time that passed before the first row of each run.
	Startup, Time time.Duration
	// Calls counts those to other nodes, and Bytes their requests and replies.
	Calls, Bytes int64
	// A Gather that ran in pieces has these. RemotePieces are those whose Spread.Pushed another node did.
	Spread
	Pieces, RemotePieces int
}

// Analyze runs a query to its end, and discards its rows.
func Analyze(c *Context, q *plan.Query, params []types.Value) (*Profile, error) {
	profile, outer := newProfile(), c.Env.Context
	c.Env.Context = rpc.WithTraffic(outer, profile.traffic)
	defer func() { c.Env.Context = outer }()
	cursor := NewExecutable(q).newCursor(profile)
	if _, err := cursor.open(c, params, nil); err != nil {
		return nil, err
	}
	defer func() {
		cursor.Close()
		profile.Total.Calls, profile.Total.Bytes = profile.traffic.Totals()
		profile.Memory, profile.Spilled = cursor.memory.peak.Load(), cursor.memory.spilled.Load()
	}()
	for {
		if rows, err := cursor.Next(batchSize); err != nil || len(rows) == 0 {
			return profile, err
		}
	}
}

// noteJob adds what the lanes of a finished job did.
func (p *Profile) noteJob(j *job) {
	gather := p.of(j.node)
	gather.Workers = len(j.working)
	for _, piece := range j.pieces[:min(int(j.taken.Load()), len(j.pieces))] {
		if gather.Pieces++; piece.remote {
			gather.RemotePieces, gather.Pushed = gather.RemotePieces+1, j.shipment.node
		}
	}
	for _, l := range j.working {
		for n, part := range l.profile.Nodes {
			sum := p.of(n)
			sum.Loops, sum.Rows, sum.Startup, sum.Time = sum.Loops+part.Loops, sum.Rows+part.Rows, sum.Startup+part.Startup, sum.Time+part.Time
			sum.Calls, sum.Bytes = sum.Calls+part.Calls, sum.Bytes+part.Bytes
		}
		p.traffic.Add(l.profile.traffic.Totals())
	}
	j.lanes = nil // their counts are not to be added again
}

type profiled struct {
	operator
	*Activity
	traffic *rpc.Traffic
	waiting bool
}

func (p *Profile) wrap(n plan.Node, op operator) operator {
	return &profiled{operator: op, Activity: p.of(n), traffic: p.traffic}
}

// measure returns the function that ends a measurement.
func (p *profiled) measure() func() {
	start := time.Now()
	calls, bytes := p.traffic.Totals()
	return func() {
		elapsed := time.Since(start)
		if p.Time += elapsed; p.waiting {
			p.Startup += elapsed
		}
		allCalls, allBytes := p.traffic.Totals()
		p.Calls, p.Bytes = p.Calls+allCalls-calls, p.Bytes+allBytes-bytes
	}
}

func (p *profiled) open() error {
	p.Loops, p.waiting = p.Loops+1, true
	defer p.measure()()
	return p.operator.open()
}

func (p *profiled) next(max int) ([]Row, error) {
	end := p.measure()
	rows, err := p.operator.next(max)
	end()
	p.Rows, p.waiting = p.Rows+int64(len(rows)), false
	return rows, err
}
