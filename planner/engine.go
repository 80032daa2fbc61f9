package planner

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/planner/internal/colcache"
	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/notify"
	"github.com/meridian-sql/meridian/planner/internal/sequence"
	"github.com/meridian-sql/meridian/planner/internal/stats"
	_ "github.com/meridian-sql/meridian/planner/internal/syscat" // defines pg_catalog and information_schema
	"github.com/meridian-sql/meridian/planner/internal/usage"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// Config is what an engine runs on.
type Config struct {
	DB    *txn.DB
	Admin *placement.Admin
	// MaxSessions bounds the clients' sessions.
	MaxSessions int
	// RequirePasswords keeps out a role that has none, even while postgres has none either.
	RequirePasswords bool
	// Encrypted says that clients can connect by TLS.
	Encrypted bool
	// Logger hears of internal errors. Nil means slog.Default.
	Logger *slog.Logger
	// QueryBytes is how much all running statements may hold before they spill. Zero means DefaultQueryBytes.
	QueryBytes int64
	// ColumnBytes is the size of the cache of decoded columns. Zero means DefaultColumnBytes.
	ColumnBytes int64
}

// The defaults of Config.
const (
	DefaultQueryBytes  = 2 << 30
	DefaultColumnBytes = 512 << 20
)

// Engine is the state that a node's sessions share. It is safe for concurrent use.
type Engine struct {
	db         *txn.DB
	admin      *placement.Admin
	log        *slog.Logger
	started    time.Time
	oids       *ddl.OIDs
	sequences  *sequence.Allocator
	stats      *stats.Keeper
	hub        *notify.Hub
	meter      usage.Meter
	lessons    lessons
	stopMeter  func()
	stopExpiry func()
	memory     *exec.Pool
	columns    *colcache.Cache

	maxSessions                 int
	requirePasswords, encrypted bool

	// latest is the last committed catalog that a session built.
	latest atomic.Pointer[catalog.Catalog]

	mu       sync.Mutex
	sessions map[uint32]*Session
	lastPID  uint32
}

// NewEngine returns an engine. In a new universe it creates the role and the
// database postgres, and it drops the temporary tables that a crash of this node left.
func NewEngine(ctx context.Context, config Config) (*Engine, error) {
	e := &Engine{
		db: config.DB, admin: config.Admin, log: config.Logger, started: time.Now(),
		oids: ddl.NewOIDs(config.DB), sequences: sequence.NewAllocator(config.DB), hub: notify.NewHub(config.DB),
		maxSessions: config.MaxSessions, requirePasswords: config.RequirePasswords, encrypted: config.Encrypted,
		sessions: map[uint32]*Session{},
	}
	if e.log == nil {
		e.log = slog.Default()
	}
	e.memory = exec.NewPool(cmp.Or(config.QueryBytes, DefaultQueryBytes))
	e.columns = colcache.New(cmp.Or(config.ColumnBytes, DefaultColumnBytes))
	exec.ServePieces(e.db, e.memory, e.columns)
	e.latest.Store(catalog.Empty())
	e.db.SetSchemaRule(catalog.Disturbs)
	c, err := e.peekCatalog(ctx, txn.Staleness{})
	if err != nil {
		return nil, err
	}
	if c.Object(catalog.PostgresRole) == nil {
		if err := e.db.Run(ctx, func(tx *txn.Txn) error { return ddl.Bootstrap(ctx, tx, e.oids) }); err != nil {
			return nil, err
		}
	}
	for database := range catalog.All[*catalog.Database](c, 0) {
		for schema := range catalog.All[*catalog.Schema](c, database.OID) {
			if schema.TempNode == e.db.Node() {
				e.dropTempSchema(ctx, database.OID, schema.Name)
			}
		}
	}
	e.stats = stats.NewKeeper(e.db, func(schema *txn.Schema) (*catalog.Catalog, error) { return e.catalogOf(schema, e.latest.Load()) }, e.log)
	e.stopMeter = e.startMeter()
	e.stopExpiry = e.startExpiry()
	return e, nil
}

// Close stops the engine's background work.
func (e *Engine) Close() {
	e.stopExpiry()
	e.stopMeter()
	e.stats.Close()
}

// catalogOf returns the catalog of a version of the schema, built from near if that is needed.
func (e *Engine) catalogOf(schema *txn.Schema, near *catalog.Catalog) (*catalog.Catalog, error) {
	if schema == near.Version() {
		return near, nil
	}
	if !schema.Committed() {
		return near.Update(schema)
	}
	c, err := e.latest.Load().Update(schema)
	if err == nil {
		e.latest.Store(c)
	}
	return c, err
}

// peekCatalog returns the catalog that a transaction would see if it began now.
func (e *Engine) peekCatalog(ctx context.Context, staleness txn.Staleness) (*catalog.Catalog, error) {
	tx := e.db.Begin(txn.Options{OneStatement: true, Staleness: staleness})
	defer tx.Rollback()
	schema, err := tx.BeginStatement(ctx)
	if err != nil {
		return nil, err
	}
	return e.catalogOf(schema, e.latest.Load())
}

// A process id holds the node's id above pidBits, so it is unique in the universe.
const pidBits = 20

func (e *Engine) register(s *Session, database *catalog.Database) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.checkRoom(s.identity.login, database); err != nil {
		return err
	}
	for s.pid == 0 || e.sessions[s.pid] != nil {
		e.lastPID = (e.lastPID + 1) % (1 << pidBits)
		s.pid = (e.db.Node()<<pidBits | e.lastPID) & (1<<31 - 1)
	}
	e.sessions[s.pid] = s
	return nil
}

func (e *Engine) unregister(s *Session) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.sessions, s.pid)
}

func (e *Engine) session(pid uint32) *Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.sessions[pid]
}

func (e *Engine) allSessions() []*Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Collect(maps.Values(e.sessions))
}

// Cancel cancels the running statement of the session with this key, if there is one.
func (e *Engine) Cancel(pid, secret uint32) {
	if s := e.session(pid); s != nil && s.secret == secret {
		s.cancelStatement(errCanceled)
	}
}

// Terminated returns the error that ends a session which was told to stop.
func Terminated() *sqlerr.Error {
	return sqlerr.New(sqlerr.AdminShutdown, "terminating connection due to administrator command").WithSeverity(sqlerr.SeverityFatal)
}
