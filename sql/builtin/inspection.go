package builtin

import (
	"cmp"
	"hash/crc32"
	"hash/fnv"
	"maps"
	"slices"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	DefineFor("pg_typeof(any) regtype", func(c *Call) Body { return constant(types.NewOID(c.given[0].OID)) }).Stable().CalledOnNull()
	DefineFor("pg_column_size(any) int4", func(c *Call) Body {
		return of1(func(v value) int {
			if t := c.Params[0]; t.Len > 0 {
				return int(t.Len)
			}
			return len(c.Params[0].AppendValue(nil, v))
		})
	}).Stable()

	DefineFor("pg_collation_for(any) text", func(c *Call) Body {
		return func(*env, []value) (value, error) {
			if t := c.given[0]; t == types.Unknown {
				return null, nil
			} else if !t.Collatable() {
				return null, sqlerr.New(sqlerr.DatatypeMismatch, "collations are not supported by type %s", t)
			}
			return types.NewText(types.QuoteIdent(cmp.Or(c.given[0].Collation, "default"))), nil
		}
	}).Stable().CalledOnNull()
	DefineRowsFor("pg_get_keywords() setof (word text, catcode char, barelabel bool, catdesc text, baredesc text)", keywords).Stable()

	// Applications use these to make a key for an advisory lock, so they are the same on every node. They are not PostgreSQL's values.
	Define("hashtext(text) int4", of1(func(b []byte) int { return int(int32(crc32.ChecksumIEEE(b))) }))
	Define("hashtextextended(text, int8) int8", of2(func(b []byte, seed int64) int64 {
		h := fnv.New64a()
		h.Write(b)
		return int64(h.Sum64()) ^ seed
	}))

	DefineRowsFor("pg_timezone_abbrevs() setof (abbrev text, utc_offset interval, is_dst bool)", func(c *Call) RowsBody {
		return func(e *env, _ []value) (Rows, error) {
			var rows []value
			for _, name := range slices.Sorted(maps.Keys(datetime.Abbreviations())) {
				a := datetime.Abbreviations()[name]
				_, offset := a.Zone.At(datetime.FromTime(e.TxnTime))
				rows = append(rows, types.NewRecord(c.Result, []value{
					types.NewText(a.Zone.Name()), types.NewInterval(interval{Micros: int64(offset) * datetime.Second}), types.NewBool(a.DST),
				}))
			}
			return RowsOf(rows), nil
		}
	}).Stable()
	DefineRowsFor("pg_timezone_names() setof (name text, abbrev text, utc_offset interval, is_dst bool)", func(c *Call) RowsBody {
		return func(e *env, _ []value) (Rows, error) {
			var rows []value
			now := datetime.FromTime(e.TxnTime)
			for _, name := range datetime.ZoneNames() {
				if zone := datetime.LoadZone(name); zone != nil {
					abbreviation, offset := zone.At(now)
					rows = append(rows, types.NewRecord(c.Result, []value{
						types.NewText(name), types.NewText(abbreviation),
						types.NewInterval(interval{Micros: int64(offset) * datetime.Second}), types.NewBool(zone.IsDST(now)),
					}))
				}
			}
			return RowsOf(rows), nil
		}
	}).Stable()
}

func keywords(c *Call) RowsBody {
	categories := map[byte]string{
		'U': "unreserved", 'C': "unreserved (cannot be function or type name)", 'T': "reserved (can be function or type name)", 'R': "reserved",
	}
	labels := map[bool]string{true: "can be bare label", false: "requires AS"}
	var rows []value
	for _, k := range types.Keywords() {
		rows = append(rows, types.NewRecord(c.Result, []value{
			types.NewText(k.Word), newInt(int(k.Category)), types.NewBool(k.BareLabel), types.NewText(categories[k.Category]), types.NewText(labels[k.BareLabel]),
		}))
	}
	return func(*env, []value) (Rows, error) { return RowsOf(rows), nil }
}
