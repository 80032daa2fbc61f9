package explain

import (
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
)

// gather describes a Gather, or just its input if that is run whole.
func (d *describer) gather(n *plan.Gather) *step {
	var spread exec.Spread
	var activity *exec.Activity
	if d.profile != nil {
		if activity = d.profile.Nodes[n]; activity != nil {
			spread = activity.Spread
		}
	} else if d.err == nil {
		spread, d.err = exec.SpreadOf(d.Context, n, d.params)
	}
	if spread.Workers == 0 {
		return d.node(n.Input)
	}
	if spread.Pushed != nil {
		d.pushed[spread.Pushed] = true
	}
	work := d.node(n.Work)
	s := &step{kind: "Gather", title: "Gather", children: []*step{work}, estimate: n.Estimate, activity: activity}
	if activity == nil {
		s.count("Workers Planned", int64(spread.Workers))
	} else {
		s.count("Workers Launched", int64(spread.Workers))
		s.count("Pieces", int64(activity.Pieces))
		s.count("Remote Pieces", int64(activity.RemotePieces))
		s.traffic(activity)
	}
	_, sorts := n.Work.(*plan.Sort)
	if !n.Combine && !sorts {
		return s
	}
	last := &step{children: []*step{s}, estimate: n.Estimate, activity: activity}
	if d.describe(last, n.Input); last.title == "" {
		last.title = last.kind
	}
	if activity != nil { // what was gathered is what the pieces yielded
		gathered := *activity
		if s.activity, gathered.Rows = &gathered, 0; work.activity != nil {
			gathered.Rows = work.activity.Rows
		}
	}
	if n.Combine {
		last.title, work.title = "Finalize "+last.title, "Partial "+work.title
		last.identify("Partial Mode", "Finalize")
		work.identify("Partial Mode", "Partial")
	}
	return last
}

// atReplicas marks a step as the top of what other nodes do.
func (s *step) atReplicas() {
	s.detail("Runs At", "replicas")
	var mark func(*step)
	mark = func(s *step) {
		s.remote = true
		for _, child := range s.children {
			mark(child)
		}
	}
	mark(s)
}

func (s *step) traffic(a *exec.Activity) {
	if a != nil {
		s.count("Remote Calls", a.Calls)
		s.count("Bytes Moved", a.Bytes)
	}
}
