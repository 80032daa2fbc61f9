package planner

import (
	"context"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/notify"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

const maxPayloadLen = 7999

// listening is the session's part in LISTEN and NOTIFY.
type listening struct {
	channels []string
	listener *notify.Listener // nil without channels
}

func init() {
	define("pg_notify(text, text) void", func(s *Session, args []types.Value) (types.Value, error) {
		return types.VoidValue, s.notify(args[0].Str(), args[1].Str())
	}).Volatile().CalledOnNull()
	builtin.DefineRows("pg_listening_channels() setof text", func(env *types.Env, _ []types.Value) (builtin.Rows, error) {
		return builtin.RowsOf(listOf(sessionOf(env).listening.channels, types.NewText).Array().Elems), nil
	}).Stable()
}

func (s *Session) queue() notify.Queue { return notify.Queue(s.database) }

func (s *Session) notify(channel, payload string) error {
	switch {
	case channel == "" || len(channel) > parser.MaxNameLen:
		return sqlerr.Invalid("a channel's name must have 1 to %d bytes", parser.MaxNameLen)
	case len(payload) > maxPayloadLen:
		return sqlerr.Invalid("payload string too long")
	}
	s.txn.notifications = append(s.txn.notifications, notify.Notification{PID: s.pid, Channel: strings.Clone(channel), Payload: strings.Clone(payload)})
	return nil
}

// appendNotifications writes the transaction's notifications, each once, as the last thing before it commits.
// Whatever the error, done must be called once the commit has been tried.
func (s *Session) appendNotifications() (done func(), err error) {
	seen := map[notify.Notification]bool{}
	distinct := slices.DeleteFunc(slices.Clone(s.txn.notifications), func(n notify.Notification) bool {
		repeated := seen[n]
		seen[n] = true
		return repeated
	})
	host{s}.AfterCommit(func(context.Context) error {
		s.engine.hub.Announce(s.queue(), s.lastCommit)
		return nil
	})
	return s.engine.hub.Append(s.env.Context, s.txn.tx, s.queue(), distinct)
}

func (s *Session) listen(channel string) error {
	l := &s.listening
	// Taking the position now, and not after the commit, lets the transaction hear itself.
	since, err := s.engine.hub.Now(s.env.Context)
	if err != nil {
		return err
	}
	host{s}.AfterCommit(func(context.Context) error {
		if l.listener == nil {
			l.listener = s.engine.hub.Listen(s.queue(), since, s.client.Wake)
		}
		if !slices.Contains(l.channels, channel) {
			l.channels = append(l.channels, channel)
		}
		return nil
	})
	return nil
}

// unlisten is UNLISTEN, of every channel if the name is empty.
func (s *Session) unlisten(channel string) {
	host{s}.AfterCommit(func(context.Context) error {
		s.listening.drop(channel)
		return nil
	})
}

func (l *listening) drop(channel string) {
	l.channels = slices.DeleteFunc(l.channels, func(c string) bool { return channel == "" || c == channel })
	if len(l.channels) == 0 && l.listener != nil {
		l.listener.Close()
		l.listener = nil
	}
}

// Listening reports whether Client.Wake may be called.
func (s *Session) Listening() bool { return s.listening.listener != nil }

// Deliver gives the client the notifications that are due, unless it is in a transaction.
func (s *Session) Deliver() error {
	l := &s.listening
	if l.listener == nil || s.txn.open {
		return nil
	}
	lost, err := l.listener.Deliver(s.life, func(n notify.Notification) {
		if slices.Contains(l.channels, n.Channel) {
			s.client.Notify(n.PID, n.Channel, n.Payload)
		}
	})
	if err != nil {
		return sqlerr.New(sqlerr.ConnectionFailure, "notifications could not be read: %v", err)
	}
	if lost {
		s.client.Notice(sqlerr.Warn(sqlerr.Warning, "notifications may have been lost while the session was busy").
			WithHint("They are kept for the database's spanner.version_retention_period."))
	}
	return nil
}
