package builtin

import (
	"hash/crc32"
	"hash/fnv"

	"github.com/meridian-sql/meridian/sql/internal/datetime"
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

	// Applications use these to make a key for an advisory lock, so they are the same on every node. They are not PostgreSQL's values.
	Define("hashtext(text) int4", of1(func(b []byte) int { return int(int32(crc32.ChecksumIEEE(b))) }))
	Define("hashtextextended(text, int8) int8", of2(func(b []byte, seed int64) int64 {
		h := fnv.New64a()
		h.Write(b)
		return int64(h.Sum64()) ^ seed
	}))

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
