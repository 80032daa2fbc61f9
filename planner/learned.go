package planner

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/txn"
)

// An ORM reads a row, and writes it back in a later statement. Two such transactions that overlap cannot both
// commit, and a replay does not help, because the second has shown its client the old row. So when a query costs its
// transaction a 40001, the node remembers the query's shape. Within a block that shape then locks as FOR UPDATE would,
// and the transactions queue. The lesson lasts for as long as the writes do follow.

const (
	// lessonLife is how long a lesson lasts after it last proved right. Each
	// time that it proves wrong costs it lessonPenalty.
	lessonLife    = time.Minute
	lessonPenalty = lessonLife / 10
	maxLessons    = 1024
)

type lessonKey struct {
	database catalog.OID
	shape    string
}

// A lesson says that a query is followed by writes to what it read.
type lesson struct {
	until time.Time
	// families are those to lock. The query may also read others, such as a table of settings that it joins.
	families []keys.Family
}

func (l lesson) expects(family keys.Family) bool { return slices.Contains(l.families, family) }

// lessons are those of a node. They are safe for concurrent use, and the zero value has none.
type lessons struct {
	mu    sync.Mutex
	byKey map[lessonKey]lesson
	// begun spares sessions the lock until there has been a lesson.
	begun atomic.Bool
}

func (ls *lessons) find(key lessonKey) (lesson, bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l := ls.byKey[key]
	return l, time.Now().Before(l.until)
}

func (ls *lessons) learn(key lessonKey, families []keys.Family) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byKey == nil {
		ls.byKey = map[lessonKey]lesson{}
	}
	now := time.Now()
	maps.DeleteFunc(ls.byKey, func(_ lessonKey, l lesson) bool { return now.After(l.until) })
	if l, known := ls.byKey[key]; known || len(ls.byKey) < maxLessons {
		families = slices.Compact(slices.Sorted(slices.Values(slices.Concat(l.families, families))))
		ls.byKey[key] = lesson{now.Add(lessonLife), families}
		ls.begun.Store(true)
	}
}

// judge takes note of whether a transaction wrote to what it had locked for a lesson.
func (ls *lessons) judge(key lessonKey, written bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l, known := ls.byKey[key]
	if !known {
		return
	}
	if written {
		l.until = time.Now().Add(lessonLife)
	} else {
		l.until = l.until.Add(-lessonPenalty)
	}
	ls.byKey[key] = l
}

// An expectation is what a transaction locked because of a lesson.
type expectation struct {
	key      lessonKey
	families []keys.Family
}

// lessonKey returns false for a statement that no lesson can be about.
func (s *Session) lessonKey(p *portal) (lessonKey, bool) {
	t := &s.txn
	if p == nil || !t.explicit || t.readOnly || !t.reading || t.tx.Isolation != txn.Serializable {
		return lessonKey{}, false
	}
	query := p.prepared
	if named := s.statements.entries[query.Node.GetExecuteStmt().GetName()]; named != nil {
		query = named.Prepared
	}
	if query.Node.GetSelectStmt() == nil {
		return lessonKey{}, false
	}
	return lessonKey{s.database, shapeOf(query)}, true
}

// learnFrom is for a step whose result was different in a replay.
func (s *Session) learnFrom(st *step) {
	if key, ok := s.lessonKey(st.portal); ok && len(s.txn.tx.Contended()) > 0 {
		s.engine.lessons.learn(key, s.txn.tx.Contended())
	}
}

// expectWrites applies any lesson about the statement that is starting, until endExpecting.
func (s *Session) expectWrites(p *portal) {
	if !s.engine.lessons.begun.Load() {
		return
	}
	if key, ok := s.lessonKey(p); ok {
		if l, current := s.engine.lessons.find(key); current {
			s.txn.tx.ExpectWrite = l.expects
		}
	}
}

func (s *Session) endExpecting(p *portal) {
	t := &s.txn
	if t.tx == nil || t.tx.ExpectWrite == nil {
		return
	}
	t.tx.ExpectWrite = nil
	key, ok := s.lessonKey(p)
	families := t.tx.TakeExpected()
	if ok && !slices.ContainsFunc(t.expected, func(e expectation) bool { return e.key == key }) {
		t.expected = append(t.expected, expectation{key, families})
	}
}

// learnFromWrites judges the lessons of a transaction that is about to
// commit. One that only read says nothing about them.
func (s *Session) learnFromWrites() {
	t := &s.txn
	if !t.writing {
		return
	}
	for _, e := range t.expected {
		s.engine.lessons.judge(e.key, slices.ContainsFunc(e.families, t.tx.HasWritten))
	}
}
