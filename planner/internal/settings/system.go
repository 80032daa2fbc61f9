package settings

import (
	"cmp"
	"encoding/json"
	"math"
	"strconv"
	"time"

	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// SystemKey is the schema key of the universe's settings, a JSON object of those that ALTER SYSTEM has set.
const SystemKey = "cluster/limits"

var (
	groupSize   = system("meridian.group_size", placement.DefaultLimits.GroupBytes>>10, "kB", 64)
	splitLoad   = system("meridian.split_load", int64(placement.DefaultLimits.SplitLoad), "", 10)
	moveRate    = system("meridian.move_rate", placement.DefaultLimits.MoveRate>>10, "kB", 0)
	deadAfter   = system("meridian.dead_after", placement.DefaultLimits.DeadAfter.Milliseconds(), "ms", 2000)
	mergeAfter  = system("meridian.merge_after", placement.DefaultLimits.MergeAfter.Milliseconds(), "ms", 1000)
	ttlInterval = system("meridian.ttl_interval", time.Minute.Milliseconds(), "ms", 1000)
)

func system(name string, initial int64, baseUnit string, least float64) *Definition {
	d := integer(name, "", baseUnit, least, math.MaxInt32).readOnly()
	d.System = true
	d.Default, _ = d.check(d, nil, strconv.FormatInt(initial, 10)) // it is in range
	return d
}

// System holds the universe's settings.
type System map[string]string

// SystemOf returns the settings in a version of the schema.
func SystemOf(schema *txn.Schema) (System, error) {
	values := System{}
	if stored := schema.Get(SystemKey); stored != nil {
		if err := json.Unmarshal(stored, &values); err != nil {
			return nil, sqlerr.New(sqlerr.DataCorrupted, "the universe's settings are unreadable: %v", err)
		}
	}
	return values, nil
}

// Get returns the value of a setting.
func (s System) Get(d *Definition) string { return cmp.Or(s[d.Name], d.Default) }

// Set checks and sets a value.
func (s System) Set(d *Definition, value string) (err error) {
	s[d.Name], err = d.check(d, nil, value)
	return err
}

// Store writes the settings.
func (s System) Store(tx *txn.Txn) error {
	stored, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return tx.PutSchema(SystemKey, stored)
}

func (s System) number(d *Definition) int64 {
	n, _ := d.Number(s.Get(d))
	return int64(n)
}

func (s System) duration(d *Definition) time.Duration {
	return time.Duration(s.number(d)) * time.Millisecond
}

// Limits returns those that placement goes by.
func (s System) Limits() placement.Limits {
	return placement.Limits{
		GroupBytes: s.number(groupSize) << 10, SplitLoad: int(s.number(splitLoad)), MoveRate: s.number(moveRate) << 10,
		DeadAfter: s.duration(deadAfter), MergeAfter: s.duration(mergeAfter),
	}
}

// TTLInterval returns how often expired rows are looked for.
func (s System) TTLInterval() time.Duration { return s.duration(ttlInterval) }
