package builtin

import (
	"crypto/md5"
	"crypto/sha1"
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	Define("random() float8", func(e *env, _ []value) (value, error) {
		source := e.Random
		if e.Seeded != nil {
			source = e.Seeded
		}
		return types.NewFloat(float64(source.Uint64()>>11) / (1 << 53)), nil
	}).Volatile()
	Define("setseed(float8) void", in1(func(e *env, seed float64) (value, error) {
		if !(math.Abs(seed) <= 1) {
			return null, sqlerr.Invalid("setseed parameter %g is out of allowed range [-1,1]", seed)
		}
		e.Seeded = rand.NewPCG(math.Float64bits(seed), 0)
		return types.VoidValue, nil
	})).Volatile()
	Define("gen_random_uuid() uuid", randomUUID).Volatile()

	const ossp = "uuid-ossp"
	Define("uuid_generate_v4() uuid", randomUUID).Volatile().From(ossp)
	Define("uuid_generate_v1() uuid", timeUUID).Volatile().From(ossp).alias("uuid_generate_v1mc")
	Define("uuid_generate_v3(namespace uuid, name text) uuid", of2(func(namespace value, name []byte) value {
		u := namespace.UUID()
		sum := md5.Sum(append(u[:], name...))
		return stampUUID(sum[:], 3)
	})).From(ossp)
	Define("uuid_generate_v5(namespace uuid, name text) uuid", of2(func(namespace value, name []byte) value {
		u := namespace.UUID()
		sum := sha1.Sum(append(u[:], name...))
		return stampUUID(sum[:], 5)
	})).From(ossp)
	Define("uuid_nil() uuid", constant(types.NewUUID([16]byte{}))).From(ossp)
	// The namespaces of RFC 4122 differ in their fourth byte.
	for i, name := range []string{"dns", "url", "oid", "x500"} {
		u := [16]byte{0x6b, 0xa7, 0xb8, "\x10\x11\x12\x14"[i], 0x9d, 0xad, 0x11, 0xd1, 0x80, 0xb4, 0x00, 0xc0, 0x4f, 0xd4, 0x30, 0xc8}
		Define("uuid_ns_"+name+"() uuid", constant(types.NewUUID(u))).From(ossp)
	}
}

func randomBytes(e *env, n int) (b []byte) {
	for len(b) < n {
		b = binary.BigEndian.AppendUint64(b, e.Random.Uint64())
	}
	return b[:n]
}

// stampUUID sets the version and the variant in the first 16 bytes of b.
func stampUUID(b []byte, version byte) value {
	b[6], b[8] = b[6]&0x0f|version<<4, b[8]&0x3f|0x80
	return types.NewUUID([16]byte(b))
}

func randomUUID(e *env, _ []value) (value, error) { return stampUUID(randomBytes(e, 16), 4), nil }

// timeUUID has a random multicast address where a machine's own would be.
func timeUUID(e *env, _ []value) (value, error) {
	const ticksBefore1970 = 0x01b21dd213814000 // of 100 ns, since the Gregorian calendar began
	ticks, b := uint64(e.Clock().UnixNano()/100+ticksBefore1970), randomBytes(e, 16)
	binary.BigEndian.PutUint32(b, uint32(ticks))
	binary.BigEndian.PutUint16(b[4:], uint16(ticks>>32))
	binary.BigEndian.PutUint16(b[6:], uint16(ticks>>48))
	b[10] |= 0x03
	return stampUUID(b, 1), nil
}
