package exec

import (
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/sql/catalog"
)

// event is a check, a referential action or an AFTER trigger that a write has made due.
// It refers to no machine, so it can outlive its statement.
type event interface {
	run(s *statement) error
	rule() rule
}

// rule is the constraint or trigger that an event is for.
type rule struct {
	oid, table                    catalog.OID
	deferrable, initiallyDeferred bool
}

// eventQueue holds a statement's events, and what its statement triggers need.
type eventQueue struct {
	pending []event
	changes map[changeID]*changes
}

func (q *eventQueue) add(e event) { q.pending = append(q.pending, e) }

// settle finds duplicate keys and runs the pending events, and those that they cause.
// With commitFollows, the last search for duplicates is left to the commit.
func (s *statement) settle(commitFollows bool) error {
	for len(s.events.pending) > 0 {
		if err := s.Txn.Flush(s.ctx()); err != nil {
			return err
		}
		round := s.events.pending
		s.events.pending = nil
		for _, e := range round {
			if s.Deferred != nil && s.Deferred.defers(e.rule()) {
				s.Deferred.events = append(s.Deferred.events, e)
			} else if err := s.runEvent(e); err != nil {
				return err
			}
		}
	}
	if commitFollows {
		return nil
	}
	return s.Txn.Flush(s.ctx())
}

func (s *statement) runEvent(e event) error {
	if err := s.check(); err != nil {
		return err
	}
	return e.run(s)
}

// Deferred holds a transaction's deferred checks and triggers. The zero value is empty.
type Deferred struct {
	// Nothing that a savepoint shares is changed in place.
	events []event
	// modes has what SET CONSTRAINTS said of each constraint, and under zero of ALL.
	modes map[catalog.OID]bool
}

func (d *Deferred) defers(r rule) bool {
	if !r.deferrable {
		return false
	}
	if deferred, ok := d.modes[r.oid]; ok {
		return deferred
	}
	if deferred, ok := d.modes[0]; ok {
		return deferred
	}
	return r.initiallyDeferred
}

// Run runs all that is pending. Call it before commit.
func (d *Deferred) Run(c *Context) error {
	if len(d.events) == 0 {
		return nil
	}
	return d.run(c, func(rule) bool { return false })
}

// Set is SET CONSTRAINTS, for the OIDs of constraints or constraint triggers, or with nil for ALL.
func (d *Deferred) Set(c *Context, constraints []catalog.OID, deferred bool) error {
	modes := map[catalog.OID]bool{0: deferred}
	if constraints != nil {
		clear(modes)
		maps.Copy(modes, d.modes)
	}
	for _, oid := range constraints {
		modes[oid] = deferred
	}
	d.modes = modes
	return d.run(c, d.defers)
}

// run runs the events that are not to wait, until there are none.
func (d *Deferred) run(c *Context, waits func(rule) bool) error {
	s := &statement{Context: *c}
	s.Deferred = d
	for {
		var due, rest []event
		for _, e := range d.events {
			if waits(e.rule()) {
				rest = append(rest, e)
			} else {
				due = append(due, e)
			}
		}
		if d.events = rest; len(due) == 0 {
			return nil
		}
		for _, e := range due {
			if s.Session.Catalog().Whole(e.rule().oid) == nil { // dropped since
				continue
			}
			if err := s.runEvent(e); err != nil {
				return s.translate(err)
			}
		}
	}
}

// Len counts the events that are waiting.
func (d *Deferred) Len() int { return len(d.events) }

// Pending reports whether a table has events waiting, which forbids altering it.
func (d *Deferred) Pending(table catalog.OID) bool {
	return slices.ContainsFunc(d.events, func(e event) bool { return e.rule().table == table })
}

// Savepoint returns the present state. Assigning it back to *d rolls back to it.
func (d *Deferred) Savepoint() Deferred {
	return Deferred{events: slices.Clip(d.events), modes: d.modes}
}
