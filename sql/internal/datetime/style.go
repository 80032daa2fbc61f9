package datetime

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// DateStyle is the setting of that name. The zero DateStyle is "ISO, MDY".
type DateStyle struct {
	Format Format
	Order  FieldOrder
}

// Format is how dates are written.
type Format uint8

// The formats. XSD is for JSON, and is not a setting.
const (
	ISO Format = iota
	Postgres
	SQL
	German
	XSD
)

// FieldOrder says how an ambiguous date is read.
type FieldOrder uint8

// The orders of month, day and year.
const (
	MDY FieldOrder = iota
	DMY
	YMD
)

func (s DateStyle) String() string {
	return [...]string{"ISO", "Postgres", "SQL", "German"}[s.Format] + ", " + [...]string{"MDY", "DMY", "YMD"}[s.Order]
}

var (
	formatNames = map[string]Format{"iso": ISO, "postgres": Postgres, "postgresql": Postgres, "sql": SQL, "german": German}
	orderNames  = map[string]FieldOrder{
		"ymd": YMD, "dmy": DMY, "euro": DMY, "european": DMY, "mdy": MDY, "us": MDY, "noneuro": MDY, "noneuropean": MDY,
	}
)

// ParseDateStyle reads the setting. A half that it does not mention stays as it is in style.
func ParseDateStyle(setting string, style DateStyle) (DateStyle, error) {
	var hasFormat, hasOrder bool
	for word := range strings.SplitSeq(strings.ToLower(setting), ",") {
		word = strings.Trim(word, ` "`)
		format, isFormat := formatNames[word]
		order, isOrder := orderNames[word]
		switch {
		case isFormat && (!hasFormat || format == style.Format):
			style.Format, hasFormat = format, true
			if format == German && !hasOrder {
				style.Order = DMY
			}
		case isOrder && (!hasOrder || order == style.Order):
			style.Order, hasOrder = order, true
		case word == "default":
			if !hasFormat {
				style.Format = ISO
			}
			if !hasOrder {
				style.Order = MDY
			}
		default:
			return style, sqlerr.Invalid(`invalid value for parameter "DateStyle": "%s"`, setting)
		}
	}
	return style, nil
}

// IntervalStyle is the setting of that name.
type IntervalStyle uint8

// The ways to write an interval.
const (
	IntervalPostgres IntervalStyle = iota
	IntervalVerbose
	IntervalSQL
	IntervalISO
)

var intervalStyleNames = []string{"postgres", "postgres_verbose", "sql_standard", "iso_8601"}

func (s IntervalStyle) String() string { return intervalStyleNames[s] }

// ParseIntervalStyle reads the setting.
func ParseIntervalStyle(setting string) (IntervalStyle, error) {
	i := slices.Index(intervalStyleNames, strings.ToLower(setting))
	if i < 0 {
		return 0, sqlerr.Invalid(`invalid value for parameter "IntervalStyle": "%s"`, setting)
	}
	return IntervalStyle(i), nil
}
