package sim

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/txn"
)

// An anomaly is an interleaving over the rows 1=10 and 2=20, which are in different
// groups. A step is a transaction's letter and one of
//
//	r KEY, w KEY=VALUE (as UPDATE does), put KEY=VALUE (blind), all, commit, abort
//
// A step that blocks lets the other transactions go on. The anomaly happened if the
// story, each transaction's reads and fate and then the final rows, has all of some marks.
type anomaly struct {
	name, steps string
	marks       []string
	// allowedAt lists the levels at which it happens, as in PostgreSQL.
	allowedAt []txn.Isolation
}

var (
	readCommitted = []txn.Isolation{txn.ReadCommitted}
	bothWeak      = []txn.Isolation{txn.ReadCommitted, txn.RepeatableRead}
)

var anomalies = []anomaly{
	{"G0 dirty write", "A w 1=11; B w 1=12; B w 2=22; A w 2=21; A commit; B commit", []string{"final 12 21"}, nil},
	{"G1a aborted read", "A w 1=11; B r 1; A abort; B commit", []string{"B 11"}, nil},
	{"G1b intermediate read", "A w 1=11; B r 1; A w 1=12; A commit; B commit", []string{"B 11"}, nil},
	{"G1c circular information flow", "A w 1=11; B w 2=22; A r 2; B r 1; A commit; B commit", []string{"A 22 ok", "B 11 ok"}, nil},
	{"OTV observed transaction vanishes", "A w 1=11; A w 2=21; B w 1=12; A commit; C r 1; B w 2=22; C r 2; B commit; C commit", []string{"C 11 20"}, nil},
	{"PMP predicate-many-preceders", "A all; B w 3=30; B commit; A all; A commit", []string{"A 10,20 10,20,30 ok"}, readCommitted},
	{"P4 lost update", "A r 1; B r 1; A w 1=11; B w 1=12; A commit; B commit", []string{"A 10 ok", "B 10 ok"}, readCommitted},
	{"G-single read skew", "A r 1; B w 1=11; B w 2=21; B commit; A r 2; A commit", []string{"A 10 21 ok"}, readCommitted},
	{"G2-item write skew", "A r 2; B r 1; A w 1=11; B w 2=21; A commit; B commit", []string{"A 20 ok", "B 10 ok"}, bothWeak},
	{"G2 predicate write skew", "A all; B all; A w 3=30; B w 4=40; A commit; B commit", []string{"A 10,20 ok", "B 10,20 ok"}, bothWeak},
}

func TestAnomalies(t *testing.T) {
	levels := map[string]txn.Options{
		"serializable":    {},
		"eager":           {Eager: true},
		"repeatable read": {Isolation: txn.RepeatableRead},
		"read committed":  {Isolation: txn.ReadCommitted},
	}
	for level, options := range levels {
		t.Run(level, func(t *testing.T) {
			Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
				for i, a := range anomalies {
					tb := table(i)
					tb.write(t, u.Machines[0], map[int]string{1: "10", 2: "20"})
					tb.split(t, u.Machines[0], 2)
					story := play(t, u, tb, options, a.steps)
					happened := !slices.ContainsFunc(a.marks, func(mark string) bool { return !strings.Contains(story, mark) })
					if want := slices.Contains(a.allowedAt, options.Isolation); happened != want || !strings.Contains(story, "ok") {
						t.Errorf("%s: happened = %v, want %v: %s", a.name, happened, want, story)
					}
				}
			})
		})
	}
}

// play runs each transaction on a machine of its own, and returns the story.
func play(t *testing.T, u *Universe, tb table, options txn.Options, script string) string {
	var queues [3]chan string
	stories := make(chan string, len(queues))
	for i := range queues {
		queues[i] = make(chan string, 8)
		go func() { stories <- string(rune('A'+i)) + act(t, tb.begin(u.Machines[i], options), queues[i]) }()
	}
	for step := range strings.SplitSeq(script, "; ") {
		queues[step[0]-'A'] <- step[2:]
		time.Sleep(20 * time.Millisecond)
	}
	var told []string
	for _, queue := range queues {
		close(queue)
	}
	for range queues {
		told = append(told, <-stories)
	}
	slices.Sort(told)
	return strings.Join(told, "; ") + "; final " + strings.Join(tb.read(t, u.Machines[0], txn.Staleness{}), " ")
}

func act(t *testing.T, tx *tableTx, steps <-chan string) (story string) {
	defer tx.Rollback()
	for step := range steps {
		verb, argument, _ := strings.Cut(step, " ")
		keyText, value, _ := strings.Cut(argument, "=")
		key, _ := strconv.Atoi(keyText)
		var seen []string
		var err error
		switch verb {
		case "r":
			value, err = tx.Get(key)
			seen = []string{value}
		case "all":
			seen, err = tx.All()
		case "w":
			err = tx.update(key, value)
		case "put":
			err = tx.Put(key, value)
		case "commit":
			_, err = tx.commit()
			seen = []string{"ok"}
		case "abort":
			tx.Rollback()
		}
		if _, retry := errors.AsType[*txn.RetryError](err); retry {
			return story + " 40001"
		} else if err != nil {
			t.Errorf("%s: %v", step, err)
		}
		if seen != nil {
			story += fmt.Sprint(" ", strings.Join(seen, ","))
		}
	}
	return story
}

func TestOlderWinsADeadlock(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		table(2).split(t, u.Machines[0], 2)
		table(3).split(t, u.Machines[0], 2)
		for tb, script := range []string{
			"A w 1=a; B w 2=b; A w 2=a; B w 1=b; A commit; B commit",
			"A w 1=a; B w 2=b; B w 1=b; A w 2=a; A commit; B commit",
			"A w 1=a; B w 2=b; A w 2=a; B w 1=b; A commit; B commit",
			"A w 1=a; B w 2=b; B w 1=b; A w 2=a; A commit; B commit",
		} {
			if got, want := play(t, u, table(tb), txn.Options{}, script), "A ok; B 40001; C; final a a"; got != want {
				t.Errorf("table %d: got %q, want %q", tb, got, want)
			}
		}
	})
}

func TestWoundNeedsAWait(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		// The older A wants a row that the younger B holds. B is not waiting, so only the paper's rules abort it.
		const script = "A w 1=a; B w 2=b; A w 2=a; B commit; A commit"
		if got, want := play(t, u, 0, txn.Options{}, script), "A ok; B ok; C; final a a"; got != want {
			t.Errorf("deferred: got %q, want %q", got, want)
		}
		if got, want := play(t, u, 1, txn.Options{Eager: true}, script), "A ok; B 40001; C; final a a"; got != want {
			t.Errorf("eager: got %q, want %q", got, want)
		}
	})
}

func TestBlindWritesShareTheirLocks(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		// B does not wait for A, and A commits later. C's update waits for both.
		const script = "A put 1=a; A put 2=a; B put 1=b; B commit; C w 2=c; A commit; C commit"
		if got, want := play(t, u, 0, txn.Options{LockTimeout: 30 * time.Millisecond}, script), "A ok; B ok; C ok; final a c"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

// Two groups can give two transactions the same timestamp, which would leave their blind writes in no order.
func TestBlindWritesAcrossGroupsTakeTurns(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		table(0).split(t, u.Machines[0], 2)
		// A shares the lock on 1 while that is all it has, and must have it alone to commit.
		const script = "A put 1=a; B put 1=b; A put 2=a; A commit; B commit"
		if got, want := play(t, u, 0, txn.Options{}, script), "A ok; B ok; C; final a a"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestIdleReaderBlocksNobody(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		m := u.Machines[0]
		table(0).write(t, m, map[int]string{1: "old"})
		reader := table(0).begin(m, txn.Options{})
		defer reader.Rollback()
		_, err := reader.All()
		must(t, err)

		writer := table(0).begin(m, txn.Options{LockTimeout: time.Millisecond})
		must(t, writer.Put(1, "new"))
		_, err = writer.commit()
		must(t, err)
		if got, err := reader.Get(1); got != "old" || err != nil {
			t.Errorf("the reader saw %q, %v", got, err)
		}
	})
}
