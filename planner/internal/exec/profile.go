package exec

import (
	"time"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// Profile records what each node of a plan did.
type Profile struct{ Nodes map[plan.Node]*Activity }

// Activity is a node's work over all its runs, with that of the nodes beneath it.
type Activity struct {
	Loops, Rows int64
	// Startup is the part of Time that passed before the first row of each run.
	Startup, Time time.Duration
}

// Analyze runs a query to its end, and discards its rows.
func Analyze(c *Context, q *plan.Query, params []types.Value) (*Profile, error) {
	profile := &Profile{Nodes: map[plan.Node]*Activity{}}
	cursor := NewExecutable(q).newCursor(profile)
	if _, err := cursor.open(c, params, nil); err != nil {
		return nil, err
	}
	defer cursor.Close()
	for {
		if rows, err := cursor.Next(batchSize); err != nil || len(rows) == 0 {
			return profile, err
		}
	}
}

type profiled struct {
	operator
	*Activity
	waiting bool
}

func (p *Profile) wrap(n plan.Node, op operator) operator {
	if p.Nodes[n] == nil {
		p.Nodes[n] = &Activity{}
	}
	return &profiled{operator: op, Activity: p.Nodes[n]}
}

func (p *profiled) since(start time.Time) {
	elapsed := time.Since(start)
	if p.Time += elapsed; p.waiting {
		p.Startup += elapsed
	}
}

func (p *profiled) open() error {
	p.Loops, p.waiting = p.Loops+1, true
	defer p.since(time.Now())
	return p.operator.open()
}

func (p *profiled) next(max int) ([]Row, error) {
	start := time.Now()
	rows, err := p.operator.next(max)
	p.since(start)
	p.Rows, p.waiting = p.Rows+int64(len(rows)), false
	return rows, err
}
