package types

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// NewInet returns an inet or a cidr. It is held as the address's size, the
// network, the length of its mask and the address, which is the order in which they sort.
func NewInet(p netip.Prefix) Value {
	b := append([]byte{byte(p.Addr().BitLen() / 8)}, p.Masked().Addr().AsSlice()...)
	return NewBytes(append(append(b, byte(p.Bits())), p.Addr().AsSlice()...))
}

// Inet returns the address and the length of the mask of an inet or a cidr.
func (v Value) Inet() netip.Prefix {
	b := v.Bytes()
	addr, _ := netip.AddrFromSlice(b[2+b[0]:])
	return netip.PrefixFrom(addr, int(b[1+b[0]]))
}

var inetCodec codec

// The address families of the binary format.
const wireIPv4, wireIPv6 = 2, 3

func init() {
	inetCodec = codec{parse: parseInet, format: formatInet, recv: recvInet, send: sendInet, order: &bytesOrder}
}

func parseInet(t *Type, _ *Env, s string, _ int32) (Value, error) {
	host, mask, hasMask := strings.Cut(s, "/")
	addr, err := netip.ParseAddr(host)
	bits := addr.BitLen()
	if !strings.Contains(host, ":") {
		addr, bits, err = parseIPv4(host, t == Cidr && !hasMask)
	}
	given := bits
	if hasMask && err == nil {
		var n uint64
		n, err = strconv.ParseUint(mask, 10, 8)
		bits = int(n)
	}
	p := netip.PrefixFrom(addr, bits)
	if err != nil || !p.IsValid() || addr.Zone() != "" || t == Inet && given < addr.BitLen() && (!hasMask || bits/8 > given/8) {
		return Null, sqlerr.BadInput(t.String(), s)
	}
	if t == Cidr && p != p.Masked() {
		return Null, sqlerr.New(sqlerr.InvalidTextRepresentation, `invalid cidr value: "%s"`, s).
			WithDetail("Value has bits set to right of mask.")
	}
	return NewInet(p), nil
}

// parseIPv4 reads one to four octets, and returns the bits that they cover,
// widened if asked to the size of the address's class.
func parseIPv4(s string, classful bool) (addr netip.Addr, bits int, err error) {
	var octets [4]byte
	for i, part := range strings.SplitN(s, ".", len(octets)) {
		n, err := strconv.ParseUint(part, 10, 8)
		if err != nil {
			return addr, 0, err
		}
		octets[i], bits = byte(n), bits+8
	}
	switch first := octets[0]; {
	case !classful:
	case first >= 240:
		bits = 32
	case first == 224 && bits == 8:
		bits = 4
	case first >= 192 && first < 224:
		bits = max(bits, 24)
	case first >= 128 && first < 192:
		bits = max(bits, 16)
	}
	return netip.AddrFrom4(octets), bits, nil
}

func formatInet(t *Type, _ *Env, dst []byte, v Value) []byte {
	p := v.Inet()
	if dst = AppendAddress(dst, p.Addr()); t == Cidr || !p.IsSingleIP() {
		dst = strconv.AppendInt(append(dst, '/'), int64(p.Bits()), 10)
	}
	return dst
}

// AppendAddress appends an address, in which one compatible with IPv4 ends with dots, as in ::1.2.3.4.
func AppendAddress(dst []byte, addr netip.Addr) []byte {
	if b := addr.As16(); [12]byte(b[:]) == [12]byte{} && b[12]|b[13] != 0 {
		return netip.AddrFrom4([4]byte(b[12:])).AppendTo(append(dst, "::"...))
	}
	return addr.AppendTo(dst)
}

func recvInet(t *Type, _ *Env, b []byte) (Value, error) {
	if len(b) < 4 || len(b) != 4+int(b[3]) {
		return Null, errBinary(t)
	}
	addr, _ := netip.AddrFromSlice(b[4:])
	p := netip.PrefixFrom(addr, int(b[1]))
	if !p.IsValid() || addr.Is4() != (b[0] == wireIPv4) || t == Cidr && p != p.Masked() {
		return Null, errBinary(t)
	}
	return NewInet(p), nil
}

func sendInet(t *Type, _ *Env, dst []byte, v Value) []byte {
	p, family := v.Inet(), byte(wireIPv6)
	if p.Addr().Is4() {
		family = wireIPv4
	}
	dst = append(dst, family, byte(p.Bits()), byte(NewBool(t == Cidr).a), byte(p.Addr().BitLen()/8))
	return append(dst, p.Addr().AsSlice()...)
}
