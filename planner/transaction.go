package planner

import (
	"context"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/notify"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// transaction is the state of the session's transaction. The zero value is none.
type transaction struct {
	// tx is nil until a statement needs data or the schema.
	tx   *txn.Txn
	open bool
	// serial tells the transaction from the session's others.
	serial uint64
	progress
	// doomed is set when tx has lost its writes, so that no savepoint can be returned to.
	doomed bool
	stamp  stamp

	// origin is the state that a replay starts from.
	origin struct {
		progress
		checkpoint
	}
	log      []*step
	logBytes int
	// unlogged is set when the log no longer tells the whole story.
	unlogged bool
}

// progress is the part of a transaction that its statements build up.
type progress struct {
	characteristics
	// explicit is set within BEGIN and COMMIT, and failed there after an error.
	explicit, failed bool
	// reading is set once a statement has taken a snapshot, and writing once one may have written.
	reading, writing bool
	savepoints       []savepoint
	notifications    []notify.Notification
	deferred         exec.Deferred
	changes          []tableChanges
	afterCommit      []func(context.Context) error
	expected         []expectation
	// id is what txid_current returns, or zero until it is asked for.
	id int64
	// imported is the timestamp of SET TRANSACTION SNAPSHOT, or zero.
	imported truetime.Timestamp
}

type characteristics struct {
	isolation            string
	readOnly, deferrable bool
}

// begin opens an implicit transaction, unless one is open.
func (s *Session) begin(now time.Time) {
	if s.txn.open {
		return
	}
	v := &s.settings.Values
	s.beginWith(now, progress{characteristics: characteristics{v.DefaultIsolation, v.DefaultReadOnly, v.DefaultDeferrable}})
}

func (s *Session) beginWith(now time.Time, p progress) {
	t := &s.txn
	t.open, t.progress = true, p
	t.origin.progress, t.origin.checkpoint = p, s.checkpoint()
	s.epoch++
	t.serial, s.env.TxnTime = s.epoch, now
}

// txnOptions returns those of a transaction that begins with a statement which writes, or does not.
func (s *Session) txnOptions(writes bool) txn.Options {
	t := &s.txn
	options := txn.Options{Interactive: true, Advisory: s.advisory, OneStatement: s.step.last && !t.explicit}
	if t.imported != 0 {
		options.Staleness = txn.Staleness{Mode: txn.ReadTimestamp, Timestamp: t.imported}
		return options
	}
	if options.Staleness = s.staleness(writes); options.Staleness.Mode != txn.Strong {
		return options
	}
	mayWrite := !t.readOnly && (writes || t.explicit)
	options.Isolation = settings.Isolations[t.isolation]
	options.MayWrite = mayWrite && options.Isolation != txn.ReadCommitted
	options.Eager = mayWrite && s.settings.EagerLocking
	options.Age = s.retryAge
	// What follows a 40001 need not be a retry, and may be a reader that goes idle. So its locks
	// give way. If that fails too, the next takes locks that do not, and is certain to get through.
	options.LockAhead = mayWrite && s.retries == 1
	options.LockFirst = mayWrite && s.retries > 1
	return options
}

// snapshot begins a top-level statement that needs data or the schema.
func (s *Session) snapshot(writes bool) error {
	t := &s.txn
	if t.tx == nil {
		if s.retryAge == 0 {
			s.retries = 0
		}
		t.tx = s.spare.txns.hold(*s.engine.db.Begin(s.txnOptions(writes)))
		s.retryAge = 0
	}
	t.tx.LockTimeout = s.settings.LockTimeout
	schema, err := t.tx.BeginStatement(s.env.Context)
	if err != nil {
		return err
	}
	t.reading = true
	s.redeclare()
	if schema == s.catalog.Version() {
		return nil
	}
	c, err := s.engine.catalogOf(schema, s.catalog)
	if err != nil {
		return err
	}
	return s.adopt(c, t.tx.Staleness)
}

// staleness returns the bound on the transaction's snapshot. One that begins with a write has none.
func (s *Session) staleness(writes bool) txn.Staleness {
	if writes {
		return txn.Staleness{}
	}
	return s.settings.Staleness
}

// adopt makes a catalog the session's, if its database is in it.
func (s *Session) adopt(c *catalog.Catalog, staleness txn.Staleness) error {
	if c.Object(s.database) == nil {
		if staleness.Mode != txn.Strong {
			return sqlerr.New(sqlerr.InvalidCatalogName, "the database did not exist at the read timestamp")
		}
		return sqlerr.New(sqlerr.DatabaseDropped, "terminating connection because the database was dropped").WithSeverity(sqlerr.SeverityFatal)
	}
	if err := s.checkRestored(c); err != nil {
		return err
	}
	s.catalog = c
	return nil
}

// beginWrites prepares for a command that changes or locks something.
func (s *Session) beginWrites(command string, temporary bool) error {
	if err := s.allowWrites(command, temporary); err != nil {
		return err
	}
	return s.txn.tx.BeginWrites(s.env.Context)
}

func (s *Session) allowWrites(command string, temporary bool) error {
	if s.txn.readOnly && !temporary {
		return errReadOnly(command)
	}
	s.txn.writing = true
	return nil
}

func errReadOnly(command string) error {
	return sqlerr.New(sqlerr.ReadOnlySQLTransaction, "cannot execute %s in a read-only transaction", command)
}

// commit ends the transaction, unless the error is one that a replay may cure.
func (s *Session) commit() error {
	t := &s.txn
	if err := s.commitWrites(); err != nil {
		// Whatever the outcome, the client is no longer in a block.
		t.explicit = false
		if restarts(err) {
			return t.tx.Abort(err.Error())
		}
		return err
	}
	s.out.passAll()
	for _, c := range s.cursors.Open {
		c.Held = true
	}
	s.settings.Commit()
	after := t.afterCommit
	s.end()
	for _, action := range after {
		if err := action(s.env.Context); err != nil {
			return s.translate(err).WithDetail("The transaction itself has committed.")
		}
	}
	return nil
}

func (s *Session) commitWrites() error {
	t := &s.txn
	if !t.reading {
		s.cursors.CloseIf(func(c *statement.Cursor) bool { return !c.Hold })
		return nil
	}
	if err := s.runDeferred(); err != nil {
		return err
	}
	s.cursors.CloseIf(func(c *statement.Cursor) bool { return !c.Hold })
	for _, c := range s.cursors.Open {
		if err := c.Materialize(); err != nil {
			return err
		}
		// Its query may have called functions that wrote.
		if err := s.runDeferred(); err != nil {
			return err
		}
	}
	s.closePortals()
	if s.hasTemp && t.writing {
		if err := ddl.BeforeCommit(host{s}); err != nil {
			return err
		}
	}
	if len(t.notifications) > 0 {
		done, err := s.appendNotifications()
		defer done()
		if err != nil {
			return err
		}
	}
	if err := s.prepareCommit(); err != nil {
		return err
	}
	var (
		committed truetime.Timestamp
		err       error
	)
	if t.stamp.at != 0 {
		committed, err = s.commitStamped()
	} else {
		committed, err = t.tx.Commit(s.env.Context)
	}
	if err == nil && committed != 0 {
		s.lastCommit = committed
		s.reportChanges()
		s.engine.meter.NoteCommit()
	}
	return err
}

// prepareCommit does what must come after all of the transaction's work, and before the point of no return.
func (s *Session) prepareCommit() error {
	t := &s.txn
	if !s.reproduced() {
		return errDiverged
	}
	if err := s.injectAbort(&s.step.abortedAtCommit); err != nil {
		return err
	}
	s.declareLookups()
	s.learnFromWrites()
	t.tx.LockTimeout = s.settings.LockTimeout
	return t.tx.AwaitUsers(s.env.Context, s.settings.SchemaGrace)
}

func (s *Session) runDeferred() error {
	if !s.txn.writing {
		return nil
	}
	s.depth++
	defer func() { s.depth-- }()
	return s.txn.deferred.Run(host{s}.Context())
}

func (s *Session) rollback() {
	s.release()
	s.settings.RollbackTo(0)
	s.end()
}

// release gives up all that the transaction holds, as soon as it is known that it will not commit.
func (s *Session) release() {
	s.cursors.CloseIf(func(c *statement.Cursor) bool { return !c.Held })
	s.closePortals()
	if s.txn.tx != nil {
		s.txn.tx.Rollback()
	}
	s.txn.reading = false
	s.advisory.EndTransaction()
}

func (s *Session) end() {
	if tx := s.txn.tx; tx != nil && tx.ReadTimestamp() != 0 {
		s.lastRead = tx.ReadTimestamp()
	}
	s.dropPortals()
	s.advisory.EndTransaction()
	s.txn, s.lookups = transaction{}, nil
}
