package placement

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/txn"
)

const (
	// The driver looks every driveEvery, and driveSoon after a step has ended.
	driveEvery, driveSoon = time.Second, 50 * time.Millisecond
	// After a failed step a group rests, for twice as long each time.
	firstRest, longestRest = time.Second, 5 * time.Minute
	// stepWithin bounds a step that copies no data.
	stepWithin = 10 * time.Second
)

// Run does this node's share of placement, and is the driver while the node leads the meta group.
func (a *Admin) Run(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { a.keepRegistered(ctx) })
	workers.Go(func() { a.inspect(ctx) })
	for kv.Sleep(ctx, driveEvery/4) == nil {
		if tenure, err := a.node.Store.Tenure(kv.MetaGroup); err == nil {
			d := &driver{Admin: a, heard: map[uint32]time.Time{}, rests: map[uint32]rest{}, ended: make(chan *running)}
			d.run(ctx, tenure)
		}
	}
}

// Drives reports whether this node is the driver, and so the one to do the universe's chores.
func (a *Admin) Drives() bool {
	_, err := a.node.Store.Tenure(kv.MetaGroup)
	return err == nil
}

// A driver lasts for one Tenure of the meta group. What it remembers only sets its pace.
type driver struct {
	*Admin
	// heard is when each node last answered, or was first missed.
	heard   map[uint32]time.Time
	rests   map[uint32]rest
	running []*running
	ended   chan *running
	workers sync.WaitGroup
}

type rest struct {
	until  time.Time
	length time.Duration
}

// A running step has the zero Step if it changes the time masters.
type running struct {
	decide.Step
	cancel context.CancelFunc
	err    error
}

func (d *driver) run(ctx context.Context, tenure *group.Tenure) {
	ctx, cancel := context.WithCancel(ctx)
	defer d.workers.Wait()
	defer cancel()
	d.workers.Go(func() {
		select {
		case <-tenure.Done():
			cancel()
		case <-ctx.Done():
		}
	})
	for ctx.Err() == nil {
		if err := d.round(ctx); err != nil {
			d.node.Log.Debug("placement will be tried again", "error", err)
		}
		d.wait(ctx)
	}
}

// wait sees to the steps that end before the next round.
func (d *driver) wait(ctx context.Context) {
	for next, hurried := time.After(driveEvery), false; ; {
		select {
		case r := <-d.ended:
			d.running = slices.DeleteFunc(d.running, func(other *running) bool { return other == r })
			if r.err != nil {
				d.node.Log.Debug("a step of placement failed", "step", r.Kind, "group", r.Group, "error", r.err)
				length := min(max(2*d.rests[r.Group].length, firstRest), longestRest)
				d.rests[r.Group] = rest{time.Now().Add(length), length}
			} else if delete(d.rests, r.Group); !hurried {
				next, hurried = time.After(driveSoon), true
			}
		case <-next:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (d *driver) round(ctx context.Context) error {
	s, err := d.survey(ctx, true)
	if err != nil {
		return err
	}
	for i := range s.Nodes {
		if n := &s.Nodes[i]; n.Health == decide.Live || d.heard[n.ID].IsZero() {
			d.heard[n.ID] = time.Now()
		} else if time.Since(d.heard[n.ID]) > s.Limits.DeadAfter {
			n.Health = decide.Dead
		}
	}
	for i := range s.Groups {
		s.Groups[i].Stuck = time.Now().Before(d.rests[s.Groups[i].ID].until)
	}
	for _, r := range d.running {
		if s.Running = append(s.Running, r.Step); r.Add != 0 && s.node(r.Add).Health != decide.Live {
			r.cancel()
		}
	}
	for _, step := range decide.Plan(&s.Cluster) {
		d.start(ctx, step, func(ctx context.Context) error { return d.carryOut(ctx, s, step) })
	}
	d.chooseMasters(ctx, s)
	return errors.Join(d.noteWhereabouts(ctx, s), d.dismiss(ctx, s), d.raiseVersion(ctx, s))
}

func (d *driver) start(ctx context.Context, step decide.Step, work func(context.Context) error) {
	r := &running{Step: step}
	own, cancel := context.WithCancel(ctx)
	r.cancel, d.running = cancel, append(d.running, r)
	d.workers.Go(func() {
		defer cancel()
		r.err = work(own)
		select {
		case d.ended <- r:
		case <-ctx.Done():
		}
	})
}

func (d *driver) chooseMasters(ctx context.Context, s *survey) {
	config, masters := d.node.Clock.Config(), decide.Masters(&s.Cluster)
	due := len(config.Next) > 0 || slices.Equal(config.Masters, s.Masters) && !slices.Equal(masters, s.Masters)
	if due && !slices.ContainsFunc(d.running, func(r *running) bool { return r.Kind == "" }) {
		d.start(ctx, decide.Step{}, func(ctx context.Context) error {
			ctx, cancel := context.WithTimeout(ctx, stepWithin)
			defer cancel()
			return d.changeMasters(ctx, masters)
		})
	}
}

// noteWhereabouts brings the groups' records up to date with their replicas.
func (d *driver) noteWhereabouts(ctx context.Context, s *survey) error {
	moved := map[uint32][]uint32{}
	for _, g := range s.Groups {
		if nodes := slices.Concat(g.Voters, g.Readers); g.Leader != 0 && !slices.Equal(nodes, s.records[g.ID].Nodes) {
			moved[g.ID] = nodes
		}
	}
	if len(moved) == 0 {
		return nil
	}
	return d.db.RunChore(ctx, func(t *txn.Txn) error {
		for id, nodes := range moved {
			if err := editGroup(ctx, t, id, func(record *groupRecord) { record.Nodes = nodes }); err != nil {
				return err
			}
		}
		return nil
	})
}
