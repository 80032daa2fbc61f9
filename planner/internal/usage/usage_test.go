package usage

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestShapesHoldNoConstants(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT  a,\n b /* secret */ FROM t WHERE c = 'secret' -- secret": "SELECT a, b FROM t WHERE c = ?",
		"SELECT * FROM t WHERE id IN (1, 2,3) AND b = true LIMIT $1":      "SELECT * FROM t WHERE id IN (?, ...) AND b = ? LIMIT ?",
		"INSERT INTO t VALUES (1, now()), (2, now()), (3, now())":         "INSERT INTO t VALUES (?, now()), ...",
		`ALTER ROLE a PASSWORD E'se\'cret' VALID UNTIL 'never'`:           "ALTER ROLE a PASSWORD ? VALID UNTIL ?",
		"DO $x$ BEGIN PERFORM 'secret'; END $x$":                          "DO ?",
		`SET app.key = secret; UPDATE t SET a = b`:                        "SET app.key = ?; UPDATE t SET a = b",
		`ALTER DATABASE d SET app.key TO "secret", other`:                 "ALTER DATABASE d SET app.key TO ?, ...",
		"SELECT U&'secret', x'5ec', 'se'\n'cret', -1.5e3":                 "SELECT U&?, x?, ..., -?",
		"SELECT " + strings.Repeat("é", maxShape) + " FROM t":             "SELECT " + strings.Repeat("é", (maxShape-7)/2) + "...",
	} {
		if got := Shape(sql); got != want {
			t.Errorf("%s\n got %s\nwant %s", sql, got, want)
		}
	}
}

func TestMeterIsBounded(t *testing.T) {
	var m Meter
	for i := range int64(3 * maxStatements) {
		m.Note(&Statement{Key: Key{Shape: fmt.Sprint(i)}, Calls: 1, Last: i})
		m.Note(&Statement{Key: Key{Shape: "common"}, Calls: 1, Last: i})
		m.Sample(Sample{At: i}, time.Second)
	}
	if common := m.statements[Key{Shape: "common"}]; len(m.statements) > maxStatements || common.Calls != 3*maxStatements {
		t.Errorf("%d statements are kept, and the common one has %d calls", len(m.statements), common.Calls)
	}
	if samples := m.Samples(); len(samples) != keptSamples || samples[keptSamples-1].At != 3*maxStatements-1 {
		t.Errorf("%d samples are kept, up to %v", len(samples), samples[len(samples)-1])
	}
}

func TestASampleCoversOnlyItsInterval(t *testing.T) {
	var m Meter
	m.Note(&Statement{Calls: 1, Time: time.Hour})
	m.Sample(Sample{}, time.Second)
	for i := range 100 {
		m.Note(&Statement{Calls: 1, Time: time.Duration(1+99*(i/95)) * time.Millisecond})
	}
	m.Sample(Sample{}, 2*time.Second)
	near := func(got, want time.Duration) bool { return want/2 <= got && got <= 2*want }
	if s := m.Samples()[1]; s.Statements != 50 || !near(s.Median, time.Millisecond) || !near(s.P99, 100*time.Millisecond) {
		t.Errorf("got %+v", s)
	}
}
