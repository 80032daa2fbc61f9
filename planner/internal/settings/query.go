package settings

import (
	"math"
	"strconv"
)

// Query has the settings that say what a statement may use. No answer depends on them.
type Query struct {
	Memory                  int64 // bytes
	Workers                 int
	Pushdown, Cached, Force bool
}

func init() {
	memory := integer("meridian.query_memory", "256MB", "kB", 1, math.MaxInt32)
	memory.applied(func(v *Values, s string) {
		kB, _ := memory.Number(s)
		v.Query.Memory = int64(kB) << 10
	})
	flag("meridian.pushdown", "on", func(v *Values) *bool { return &v.Query.Pushdown })
	flag("meridian.column_cache", "on", func(v *Values) *bool { return &v.Query.Cached })
	// As in PostgreSQL, the session itself is one worker more than this.
	integer("max_parallel_workers_per_gather", "1024", "", 0, 1024).applied(func(v *Values, s string) {
		helpers, _ := strconv.Atoi(s)
		v.Query.Workers = helpers + 1
	})
	enum("force_parallel_mode", "off", "on", "regress").applied(func(v *Values, s string) { v.Query.Force = s != "off" })
}
