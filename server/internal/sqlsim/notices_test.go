package sqlsim

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn/workload"
)

// notices sends notifications, which listeners must hear once each, only if they committed, and in order.
func notices(*plan) *load {
	var hearings notebook[hearing]
	send := func(s *session) {
		if s.oneIn(3) {
			s.autocommit(s.level(), announce)
			return
		}
		s.transact(s.level(), func(a *attempt) {
			if s.oneIn(4) {
				a.undone(func() { a.exec(fmt.Sprintf("NOTIFY news, '%d'", -a.id)) })
			}
			announce(a)
		})
	}
	return &load{
		name:   "notices",
		schema: "CREATE TABLE announced (who int PRIMARY KEY)",
		splits: []split{{table: "announced", key: 40}},
		roles: []role{
			{clients: 3, pause: 250 * time.Millisecond, step: send},
			{clients: 2, step: func(s *session) { hearings.add(listen(s)) }},
		},
		receipts: "SELECT who FROM announced",
		check: func(s *session) {
			var announced []*attempt
			for _, row := range s.insist("SELECT who FROM announced").rows {
				announced = append(announced, s.run.attempt(atoi(row[0])))
			}
			for _, h := range hearings.all() {
				h.check(s, announced)
			}
		},
	}
}

func announce(a *attempt) {
	a.receipted = true
	a.exec(`WITH noted AS (INSERT INTO announced VALUES ($1) RETURNING who)
		SELECT pg_notify('news', who::text) FROM noted`, a.id)
}

// A hearing is what one connection heard after its LISTEN.
type hearing struct {
	listen *attempt
	heard  []int
}

// listen listens until the connection breaks or the run stops. It then makes a last announcement itself, and
// waits for it, which shows up any earlier one that is missing.
func listen(s *session) hearing {
	var h hearing
	s.hangUp()
	defer s.hangUp()
	s.notified = func(_ *pgconn.PgConn, n *pgconn.Notification) {
		h.heard = append(h.heard, atoi(n.Payload))
		s.run.history.add(fmt.Sprintf("session %d hears %s", s.number, n.Payload))
	}
	h.listen = s.autocommit(workload.Serializable, func(a *attempt) { a.exec("LISTEN news") })
	if h.listen.outcome != committed || !hearUntil(s, s.run.stopped) {
		return h
	}
	last := s.autocommit(workload.Serializable, announce)
	if last.outcome != committed {
		return h
	}
	hearUntil(s, func() bool { return slices.Contains(h.heard, last.id) || time.Since(last.began) > endWithin })
	if !slices.Contains(h.heard, last.id) {
		s.fail(fmt.Sprintf("session %d never hears %v", s.number, last))
	}
	return h
}

// hearUntil reports whether the connection lasted.
func hearUntil(s *session, done func() bool) bool {
	for s.conn != nil && !done() {
		ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
		err := s.conn.WaitForNotification(ctx)
		cancel()
		if err == nil || pgconn.Timeout(err) {
			continue
		}
		// An idle listener has no statement to fail, so it is told of a failed read of the disk by being disconnected.
		unreadable := codeOf(err) == sqlerr.ConnectionFailure && strings.Contains(err.Error(), "could not read a data file")
		if s.process.Ctx.Err() == nil && (!unreadable || s.run.climate != stormy) {
			s.fail(fmt.Sprintf("session %d lost its connection: %v", s.number, err))
		}
		s.hangUp()
	}
	return s.conn != nil
}

func (h hearing) check(s *session, announced []*attempt) {
	var heard []*attempt
	for _, id := range h.heard {
		a := s.run.attempt(id)
		if !slices.Contains(announced, a) || slices.Contains(heard, a) {
			s.fail(fmt.Sprintf("after %v came %d, which did not commit or came before", h.listen, id))
			return
		}
		for _, earlier := range announced {
			due := earlier.Start > h.listen.End && precedes(earlier, a)
			if due && !slices.Contains(heard, earlier) {
				s.fail(fmt.Sprintf("after %v came %d, without the earlier %d", h.listen, id, earlier.id))
				return
			}
		}
		heard = append(heard, a)
	}
}

// precedes reports whether one transaction is known to have committed before another.
func precedes(a, b *attempt) bool {
	return a.End < b.Start || a.Timestamp != 0 && a.Timestamp < b.Timestamp
}
