package builtin

import (
	"cmp"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/internal/decimal"
	"github.com/meridian-sql/meridian/sql/internal/template"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	toChar := func(from string, format func(*template.Number, value) string) {
		Define("to_char("+from+", text) text", try2(func(v value, pattern string) (string, error) {
			p, err := template.ParseNumberPattern(pattern)
			if err != nil {
				return "", err
			}
			return format(p, v), nil
		})).Stable()
	}
	ofInteger := func(p *template.Number, v value) string { return p.FormatDecimal(decimal.FromInt(v.Int())) }
	toChar("int4", ofInteger)
	toChar("int8", ofInteger)
	toChar("numeric", func(p *template.Number, v value) string { return p.FormatDecimal(v.Numeric()) })
	toChar("float4", func(p *template.Number, v value) string { return p.FormatFloat(v.Float(), 6) })
	toChar("float8", func(p *template.Number, v value) string { return p.FormatFloat(v.Float(), 15) })
	Define("to_number(text, text) numeric", try2(func(text, pattern string) (value, error) {
		p, err := template.ParseNumberPattern(pattern)
		if err != nil || pattern == "" {
			return null, err
		}
		d, err := p.Parse(text)
		return types.NewNumeric(d), err
	})).Stable()

	Define("to_char(timestamp, text) text", try2(func(ts int64, pattern string) (value, error) {
		return formatTimestamp(ts, datetime.FixedZone("", 0), pattern)
	})).Stable()
	Define("to_char(timestamptz, text) text", in2(func(e *env, ts int64, pattern string) (value, error) {
		return formatTimestamp(ts, e.Zone, pattern)
	})).Stable()
	Define("to_char(interval, text) text", try2(func(iv interval, pattern string) (value, error) {
		c := datetime.Civil{Year: int(iv.Months / 12), Month: int(iv.Months % 12), Day: int(iv.Days), Clock: iv.Micros}
		return formatMoment(template.Moment{Civil: c, IsInterval: true}, pattern)
	})).Stable()
	Define("to_timestamp(text, text) timestamptz", in2(func(e *env, text, pattern string) (int64, error) {
		c, zone, err := template.ParseTime(text, pattern)
		if err != nil {
			return 0, err
		}
		return checkTimestamp(cmp.Or(zone, e.Zone).Timestamp(c))
	})).Stable()
	Define("to_date(text, text) date", try2(func(text, pattern string) (int64, error) {
		c, _, err := template.ParseTime(text, pattern)
		if err == nil && !datetime.ValidDate(c.Date()) {
			err = datetime.OutOfRange("date")
		}
		return c.Date(), err
	})).Stable()
}

func formatTimestamp(ts int64, zone *types.Zone, pattern string) (value, error) {
	if datetime.InfiniteTimestamp(ts) {
		return null, nil
	}
	abbreviation, offset := zone.At(ts)
	return formatMoment(template.Moment{Civil: datetime.CivilTime(ts, offset), Offset: offset, Abbreviation: abbreviation}, pattern)
}

func formatMoment(m template.Moment, pattern string) (value, error) {
	if pattern == "" {
		return null, nil
	}
	text, err := template.FormatTime(m, pattern)
	return types.NewText(text), err
}
