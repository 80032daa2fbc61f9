package placement

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/txn"
)

// Duty is what the operator wants of a node.
type Duty = decide.Duty

// The duties that can be asked for.
const (
	Serving = decide.Serving
	// Draining lasts until the node restarts.
	Draining = decide.Draining
	Leaving  = decide.Leaving
)

// electedWithin is how long a group may be between leaders with nothing amiss. One that sleeps is the slowest to notice a death.
const electedWithin = 12 * time.Second

// A Refusal is why a node cannot be given a duty.
type Refusal struct {
	Reason string
	// Unknown says that there is no such node.
	Unknown bool
}

func (r *Refusal) Error() string { return r.Reason }

// Serves reports whether clients should be sent to this node.
func (a *Admin) Serves() bool { return Duty(a.duty.Load()) == Serving }

// SetDuty tells the driver what to make of a node. It fails with a *Refusal if a group would suffer.
func (a *Admin) SetDuty(ctx context.Context, id uint32, duty Duty) error {
	s, err := a.survey(ctx, false)
	leaderless := func(g decide.Group) bool { return g.Leader == 0 && slices.Contains(g.Voters, id) }
	for start := time.Now(); err == nil && duty == Leaving && slices.ContainsFunc(s.Groups, leaderless) && time.Since(start) < electedWithin; {
		if err = kv.Sleep(ctx, driveSoon); err == nil {
			s, err = a.survey(ctx, false)
		}
	}
	if err != nil {
		return err
	}
	return a.db.Run(ctx, func(t *txn.Txn) error {
		// Two nodes that may each leave, but not both, are put in order by these locks.
		nodes, err := readNodes(ctx, t)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(nodes, func(n *Node) bool { return n.ID == id })
		switch {
		case i < 0:
			return &Refusal{fmt.Sprintf("there is no node %d", id), true}
		case nodes[i].Duty == decide.Gone && duty == Leaving:
			return nil
		case nodes[i].Duty == decide.Gone || nodes[i].Duty == Leaving && duty == Draining:
			return &Refusal{Reason: fmt.Sprintf("node %d is %v", id, nodes[i].Duty)}
		}
		nodes[i].Duty = duty
		for j := range s.Nodes {
			s.Nodes[j].Duty = nodes[j].Duty
		}
		if duty == Leaving {
			if err := decide.NewJudge(&s.Cluster).CanLose(id); err != nil {
				return &Refusal{Reason: fmt.Sprintf("node %d cannot be decommissioned: %v", id, err)}
			}
		}
		return putNode(ctx, t, nodes[i])
	})
}

// dismiss records that the nodes which were leaving, and are needed for nothing any more, are gone.
func (d *driver) dismiss(ctx context.Context, s *survey) error {
	masters := d.node.Clock.Config()
	for _, node := range s.nodes {
		needs := func(g decide.Group) bool {
			return g.Leader == 0 || slices.Contains(slices.Concat(g.Voters, g.Readers, g.Obsolete), node.ID)
		}
		founds := func(r *running) bool { return slices.Contains(r.Voters, node.ID) }
		if node.Duty != Leaving || len(masters.Next) > 0 || slices.Contains(masters.Masters, node.ID) ||
			slices.ContainsFunc(s.Groups, needs) || slices.ContainsFunc(d.running, founds) {
			continue
		}
		err := d.db.RunChore(ctx, func(t *txn.Txn) error {
			return editNode(ctx, t, node.ID, func(record *Node) {
				if record.Duty == Leaving {
					record.Duty = decide.Gone
				}
			})
		})
		if err != nil {
			return err
		}
		d.node.Log.Info("a node has been decommissioned", "node", node.ID)
	}
	return nil
}
