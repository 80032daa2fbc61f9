package planner

import (
	"context"
	cryptorand "crypto/rand"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/routine"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// Session is one client's connection to a database.
type Session struct {
	// These never change.
	engine      *Engine
	client      Client
	pid, secret uint32
	database    catalog.OID
	connected   time.Time
	// life ends when the session is told to stop.
	life   context.Context
	stop   context.CancelCauseFunc
	closed chan struct{}

	env      *types.Env
	settings *settings.Set
	// reported holds the settings as the client knows them, as of reportedVersion.
	reported        map[string]string
	reportedVersion uint64

	identity identity
	// present is the last presentCatalog, and lastAuthority the last authority that was asked of one.
	present       *catalog.Catalog
	lastAuthority struct {
		catalog *catalog.Catalog
		*catalog.Authority
	}

	catalog *catalog.Catalog
	// scope is one of scopes, which has one for each search path and set of closed schemas, so plans compare its address.
	scopes map[string]*catalog.Scope
	scope  *catalog.Scope
	// scopePath and scopeFor are what scope was chosen by.
	scopePath []string
	scopeFor  *catalog.Authority
	// hasTemp is set once the session may have a temporary schema.
	hasTemp bool
	// expiry is set in a session that deletes expired rows.
	expiry *expiry
	// restoration is the restore that the session has begun, or nil.
	restoration *ddl.Restoration

	txn transaction
	lasting
	// restored is set from a return to a checkpoint until the client's message has been dealt with.
	restored bool
	// epoch rises whenever the transaction may have forgotten the schema keys that were declared to it.
	epoch uint64
	// lookups are the resolvers of the running step that no plan has declared.
	lookups []*catalog.Resolver
	// retryAge is the age of the last transaction if it ended in 40001, for the client's retry.
	// Retries counts such failures in a row.
	retryAge             truetime.Timestamp
	retries              int
	lastCommit, lastRead truetime.Timestamp

	// step is the one that is running, or else unlogged.
	step     *step
	unlogged step
	spare    spares
	out      output
	tag      []byte // a buffer for command tags
	// depth counts the statements that the running one is within.
	depth int
	// changing lists the tables that those statements write to.
	changing []*catalog.Table
	// asOf is the point in the transaction's writes that the innermost query reads at.
	asOf txn.Seq
	// mayEnd is the depth at which a procedure may end the transaction, or zero.
	mayEnd int

	parsed      map[string]*statement.Prepared
	shapes      shapes
	unnamed     *namedStatement
	portals     []*portal
	cursors     statement.Cursors
	expressions map[*catalog.Expr]*expression
	routines    routine.Cache
	advisory    *txn.Advisory
	listening   listening

	// shared is what other goroutines see.
	shared struct {
		sync.Mutex
		cancel context.CancelCauseFunc // of env.Context
		activity
	}
}

func (e *Engine) newSession(ctx context.Context, c *catalog.Catalog, database catalog.OID, role *catalog.Role, client Client) *Session {
	var seed [36]byte
	_, _ = cryptorand.Read(seed[:]) // it never fails
	s := &Session{
		engine: e, client: client, secret: binary.BigEndian.Uint32(seed[32:]), database: database, connected: time.Now(),
		identity: identity{login: role, named: map[string]catalog.OID{}}, present: c,
		env: types.NewEnv(), lasting: lasting{random: *rand.NewChaCha8([32]byte(seed[:32]))}, catalog: c,
		reported: map[string]string{}, parsed: map[string]*statement.Prepared{},
		expressions: map[*catalog.Expr]*expression{},
		closed:      make(chan struct{}), scopes: map[string]*catalog.Scope{},
		advisory: e.db.NewAdvisory(), scope: &catalog.Scope{Database: database},
	}
	s.life, s.stop = context.WithCancelCause(ctx)
	s.env.Context, s.shared.cancel = context.WithCancelCause(s.life)
	s.env.Host, s.env.Random, s.env.Clock = host{s}, &s.random, s.clock
	s.settings = settings.New(s.env)
	s.out.client = client
	s.idle()
	return s
}

// Connect starts a session with the parameters of a startup message. It asks for no password, and ends with ctx.
func (e *Engine) Connect(ctx context.Context, params map[string]string, client Client) (*Session, error) {
	c, err := e.peekCatalog(ctx, txn.Staleness{})
	if err != nil {
		return nil, errUnavailable(err)
	}
	role, database, err := findLogin(c, params)
	if err != nil {
		return nil, err
	}
	s := e.newSession(ctx, c, database.OID, role, client)
	options, err := startupSettings(params)
	if err == nil {
		err = s.initSettings(options, database.Settings, role.Settings, role.InDatabase[database.OID])
	}
	if err == nil {
		err = s.checkRestored(c)
	}
	if err == nil {
		err = e.register(s, database)
	}
	if err != nil {
		s.stop(nil)
		return nil, err
	}
	s.scope.TempSchema = fmt.Sprintf("pg_temp_%d", s.pid)
	s.reportSettings()
	return s, nil
}

// startupSettings gathers the settings of a startup message, those in its command-line options too.
func startupSettings(params map[string]string) (map[string]string, error) {
	values := map[string]string{}
	escapes := strings.NewReplacer(`\\`, `\`, `\ `, "\x00", `\`, "")
	for word := range strings.FieldsSeq(escapes.Replace(params["options"])) {
		if word == "-c" {
			continue
		}
		name, value, ok := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(word, "--"), "-c"), "=")
		if !ok {
			return nil, sqlerr.Syntax("invalid command-line argument for server process: %s", word)
		}
		values[strings.ToLower(strings.ReplaceAll(name, "-", "_"))] = strings.ReplaceAll(value, "\x00", " ")
	}
	for name, value := range params {
		switch name {
		case "user", "database", "options":
		case "replication":
			if on, ok := settings.ParseBool(value); on || !ok {
				return nil, sqlerr.Unsupported("the replication protocol")
			}
		default:
			values[strings.ToLower(name)] = value
		}
	}
	return values, nil
}

// initSettings applies the stored settings in turn, and then those that the client asks for, so that the last wins.
func (s *Session) initSettings(asked map[string]string, stored ...map[string]string) error {
	s.settings.State(settings.SessionAuthorization, s.identity.login.Name)
	delete(asked, settings.SessionAuthorization)
	s.settings.State("max_connections", strconv.Itoa(s.engine.maxSessions))
	s.settings.State("ssl", settings.OnOff(s.engine.encrypted))
	for i, source := range append(stored, asked) {
		for name, value := range source {
			d, err := settings.Lookup(name)
			if err == nil {
				value, err = s.settings.Check(d, value)
			}
			if err != nil {
				return err
			}
			// Whoever stored a privileged setting was allowed to, but a role may have been revoked since.
			if err := s.checkSetting(d, value); err != nil && i == len(stored) {
				return err
			} else if err != nil && !d.Privileged {
				s.client.Notice(sqlerr.From(err).WithSeverity(sqlerr.SeverityWarning))
				continue
			}
			s.settings.Init(d, value)
		}
	}
	return nil
}

func (s *Session) reportSettings() {
	s.reportedVersion = s.settings.Version
	for _, d := range settings.Reported {
		setting, _ := s.setting(d.Name)
		value := setting.Str()
		if known, ok := s.reported[d.Name]; !ok || known != value {
			s.reported[d.Name] = value
			s.client.Parameter(d.Name, value)
		}
	}
}

// CancelKey returns what Engine.Cancel knows the session by.
func (s *Session) CancelKey() (pid, secret uint32) { return s.pid, s.secret }

// Ready reports the settings that changed, and returns the status for ReadyForQuery.
func (s *Session) Ready() byte {
	if s.reportedVersion != s.settings.Version {
		s.reportSettings()
	}
	status := byte('I')
	if s.txn.failed {
		status = 'E'
	} else if s.txn.explicit {
		status = 'T'
	}
	s.publishIdle(status)
	s.recallSpares()
	return status
}

// Close rolls back any transaction, and drops the session's locks and temporary tables.
func (s *Session) Close() {
	s.rollback()
	s.cursors.CloseSince(0)
	s.advisory.Close()
	s.listening.drop("")
	if s.hasTemp {
		s.engine.dropTempSchema(context.WithoutCancel(s.life), s.database, s.scope.TempSchema)
	}
	if s.restoration != nil {
		s.abandonRestore()
	}
	s.engine.unregister(s)
	s.stop(nil)
	close(s.closed)
}
