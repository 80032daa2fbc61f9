package types

import "encoding/binary"

// A Packer turns values of any type into bytes that only it can read, for a temporary file.
type Packer struct {
	records []*Type
	numbers map[*Type]int
	wire    bool
}

// NewWirePacker returns a Packer whose bytes any other such can read. Its rows lose their types, and keep their fields.
func NewWirePacker() *Packer { return &Packer{wire: true, records: []*Type{Record}} }

// Pack appends v, which may be NULL.
func (p *Packer) Pack(dst []byte, v Value) []byte {
	var parts []Value
	switch v.holds() {
	case holdsArray:
		dst, parts = appendInts(append(dst, tagArray), len(v.Array().Dims)), v.Array().Elems
		for _, d := range v.Array().Dims {
			dst = appendInts(dst, d.Len, d.Lower)
		}
	case holdsRecord:
		dst, parts = appendInts(append(dst, tagRecord), p.number(v.Record().Type)), v.Record().Fields
	default:
		return Unknown.AppendValue(dst, v)
	}
	dst = binary.AppendUvarint(dst, uint64(len(parts)))
	for _, part := range parts {
		dst = p.Pack(dst, part)
	}
	return dst
}

func (p *Packer) number(t *Type) int {
	n, ok := p.numbers[t]
	if !ok && !p.wire {
		if p.numbers == nil {
			p.numbers = map[*Type]int{}
		}
		n, p.records = len(p.records), append(p.records, t)
		p.numbers[t] = n
	}
	return n
}

// Unpack fills out from the front of b, and returns the rest. The values share memory with b.
func (p *Packer) Unpack(b []byte, out []Value) ([]byte, error) {
	r := storedReader{b: b}
	if p.unpack(&r, out); r.failed {
		return nil, errCorrupt(Unknown)
	}
	return r.b, nil
}

func (p *Packer) unpack(r *storedReader, out []Value) []Value {
	parts := func() []Value { return p.unpack(r, make([]Value, min(r.uvarint(), uint64(len(r.b))))) }
	for i := range out {
		switch {
		case len(r.b) == 0 || r.b[0] != tagArray && r.b[0] != tagRecord:
			out[i] = r.value(Unknown)
		case r.take(1)[0] == tagArray:
			dims := make([]Dim, uint8(r.varint()))
			for d := range dims {
				dims[d] = Dim{Len: int(r.varint()), Lower: int(r.varint())}
			}
			out[i] = NewArray(dims, parts())
		default:
			if n := uint64(r.varint()); n < uint64(len(p.records)) {
				out[i] = NewRecord(p.records[n], parts())
			} else {
				r.fail()
			}
		}
	}
	return out
}
