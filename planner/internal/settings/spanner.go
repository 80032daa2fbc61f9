package settings

import (
	"cmp"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// The settings that the session has rules of its own for.
const (
	Staleness       = "spanner.read_only_staleness"
	CommitTimestamp = "spanner.commit_timestamp"
	ReadTimestamp   = "spanner.read_timestamp"
	Retention       = "spanner.version_retention_period"
	DefaultLeader   = "spanner.default_leader"
)

var stalenessModes = []string{
	txn.Strong: "STRONG", txn.ExactStaleness: "EXACT_STALENESS", txn.MaxStaleness: "MAX_STALENESS",
	txn.ReadTimestamp: "READ_TIMESTAMP", txn.MinReadTimestamp: "MIN_READ_TIMESTAMP",
}

func init() {
	parsed(Staleness, "STRONG", parseStaleness, spellStaleness, func(v *Values) *txn.Staleness { return &v.Staleness })
	flag("spanner.retry_aborts_internally", "on", func(v *Values) *bool { return &v.RetryAborts })
	flag("meridian.restoring", "off", func(v *Values) *bool { return &v.Restoring })
	enum("meridian.locking", "deferred", "eager").applied(func(v *Values, s string) { v.EagerLocking = s == "eager" })
	enum("spanner.autocommit_dml_mode", "transactional", "partitioned_non_atomic").applied(func(v *Values, s string) { v.PartitionedDML = s != "transactional" })
	timeout("meridian.schema_change_grace", func(v *Values) *time.Duration { return &v.SchemaGrace }).Default = "3s"
	flag("meridian.inject_aborts", "off", func(v *Values) *bool { return &v.InjectAborts })
	text(DefaultLeader, "")
	text(CommitTimestamp, "").readOnly()
	text(ReadTimestamp, "").readOnly()
	text(Retention, "1h").check = func(d *Definition, _ *Values, value string) (string, error) {
		if period, ok := ParseDuration(value); !ok || period < time.Second {
			return "", d.invalid(value).WithHint("Give a period of at least a second, such as '90s', '1h' or '7d'.")
		}
		return value, nil
	}
}

// ParseDuration reads a duration such as 10s, 1h30m or 7d.
func ParseDuration(s string) (time.Duration, bool) {
	const century = 100 * 365 * 24 * time.Hour
	scale := time.Duration(1)
	if days, ok := strings.CutSuffix(s, "d"); ok {
		s, scale = days+"h", 24
	}
	d, err := time.ParseDuration(s)
	return d * scale, err == nil && d >= 0 && d <= century/scale
}

func parseStaleness(now *Values, value string) (s txn.Staleness, err error) {
	word, argument, _ := strings.Cut(strings.TrimSpace(value), " ")
	argument = strings.TrimSpace(argument)
	ok := false
	for mode, name := range stalenessModes {
		if strings.EqualFold(word, name) {
			s.Mode, ok = txn.StalenessMode(mode), true
		}
	}
	switch s.Mode {
	case txn.Strong:
		ok = ok && argument == ""
	case txn.ExactStaleness, txn.MaxStaleness:
		s.Age, ok = ParseDuration(argument)
	default:
		t, err := types.TimestampTZ.Parse(now.Env, argument, types.NoMod)
		if err != nil {
			return s, err
		}
		s.Timestamp = truetime.At(t.Time())
		ok = s.Timestamp > 0 && t.Time().Year() <= 9999
	}
	if !ok {
		return s, sqlerr.Invalid(`invalid value for parameter "spanner.read_only_staleness": "%s"`, value).
			WithHint("Use STRONG, EXACT_STALENESS 10s, MAX_STALENESS 10s, READ_TIMESTAMP t or MIN_READ_TIMESTAMP t.")
	}
	return s, nil
}

func spellStaleness(s txn.Staleness) string {
	switch name := stalenessModes[s.Mode]; s.Mode {
	case txn.Strong:
		return name
	case txn.ExactStaleness, txn.MaxStaleness:
		return name + " " + s.Age.String()
	default:
		return name + " " + s.Timestamp.Time().Format(time.RFC3339Nano)
	}
}

// RetentionOf returns how long a database with these settings keeps old versions.
func RetentionOf(values map[string]string) string {
	return cmp.Or(values[Retention], definitions[Retention].Default)
}
