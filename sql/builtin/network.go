package builtin

import (
	"fmt"
	"math/big"
	"net"
	"net/netip"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

type inet = netip.Prefix

func init() {
	cast("cidr", "inet", Implicit, nil)
	cast("inet", "cidr", Assignment, by(inet.Masked))
	cast("inet cidr", "text varchar bpchar", Assignment, by(spellNetwork))

	encloses := func(a, b inet) bool { return a.Bits() <= b.Bits() && a.Contains(b.Addr()) }
	exceeds := func(a, b inet) bool { return a.Bits() != b.Bits() && encloses(a, b) }
	operator("inet >>= inet -> bool", of2(encloses))
	operator("inet <<= inet -> bool", swapped(of2(encloses)))
	operator("inet >> inet -> bool", of2(exceeds))
	operator("inet << inet -> bool", swapped(of2(exceeds)))
	operator("inet && inet -> bool", of2(inet.Overlaps))

	and, or := func(a, b byte) byte { return a & b }, func(a, b byte) byte { return a | b }
	operator("inet & inet -> inet", try2(func(a, b inet) (inet, error) { return combineAddresses(a, b, and) }))
	operator("inet | inet -> inet", try2(func(a, b inet) (inet, error) { return combineAddresses(a, b, or) }))
	operator("~ inet -> inet", of1(invertAddress))
	commutative("inet", "+", "int8", "inet", Immutable, try2(func(p inet, n int64) (inet, error) { return moveAddress(p, big.NewInt(n)) }))
	operator("inet - int8 -> inet", try2(func(p inet, n int64) (inet, error) { return moveAddress(p, new(big.Int).Neg(big.NewInt(n))) }))
	operator("inet - inet -> int8", try2(func(a, b inet) (value, error) {
		if !sameFamily(a, b) {
			return null, errFamilies()
		}
		distance := new(big.Int).Sub(addressNumber(a), addressNumber(b))
		return fitInt(types.Int8, distance.Int64(), distance.IsInt64())
	}))

	Define("host(inet) text", of1(func(p inet) []byte { return types.AppendAddress(nil, p.Addr()) }))
	Define("abbrev(inet) text", in1(func(e *env, v value) (string, error) { return types.Inet.Text(e, v), nil }))
	Define("abbrev(cidr) text", of1(abbreviateNetwork))
	Define("masklen(inet) int4", of1(inet.Bits))
	Define("family(inet) int4", of1(func(p inet) int { return map[int]int{32: 4, 128: 6}[p.Addr().BitLen()] }))
	Define("network(inet) cidr", of1(inet.Masked))
	Define("netmask(inet) inet", of1(netmask))
	Define("hostmask(inet) inet", of1(func(p inet) inet { return invertAddress(netmask(p)) }))
	Define("broadcast(inet) inet", of1(func(p inet) inet {
		return withAddress(combineBytes(p.Addr().AsSlice(), invertAddress(netmask(p)).Addr().AsSlice(), or), p.Bits())
	}))
	Define("set_masklen(inet, int4) inet", try2(setMasklen))
	Define("set_masklen(cidr, int4) cidr", try2(func(p inet, bits int) (inet, error) {
		p, err := setMasklen(p, bits)
		return p.Masked(), err
	}))
	Define("inet_same_family(inet, inet) bool", of2(sameFamily))
	Define("inet_merge(inet, inet) cidr", try2(func(a, b inet) (inet, error) {
		if !sameFamily(a, b) {
			return a, errFamilies()
		}
		for !encloses(a, b) {
			a = netip.PrefixFrom(a.Addr(), a.Bits()-1)
		}
		return a.Masked(), nil
	}))
}

func spellNetwork(p inet) string {
	return fmt.Sprintf("%s/%d", types.AppendAddress(nil, p.Addr()), p.Bits())
}

func sameFamily(a, b inet) bool { return a.Addr().Is4() == b.Addr().Is4() }

func errFamilies() error { return sqlerr.Invalid("cannot combine addresses from different families") }

func withAddress(address []byte, bits int) inet {
	addr, _ := netip.AddrFromSlice(address) // 4 or 16 bytes
	return netip.PrefixFrom(addr, bits)
}

func netmask(p inet) inet {
	return withAddress(net.CIDRMask(p.Bits(), p.Addr().BitLen()), p.Addr().BitLen())
}

func invertAddress(p inet) inet {
	address := p.Addr().AsSlice()
	return withAddress(combineBytes(address, address, func(a, _ byte) byte { return ^a }), p.Bits())
}

func combineAddresses(a, b inet, combine func(a, b byte) byte) (inet, error) {
	if !sameFamily(a, b) {
		return a, errFamilies()
	}
	return withAddress(combineBytes(a.Addr().AsSlice(), b.Addr().AsSlice(), combine), max(a.Bits(), b.Bits())), nil
}

func addressNumber(p inet) *big.Int { return new(big.Int).SetBytes(p.Addr().AsSlice()) }

func moveAddress(p inet, n *big.Int) (inet, error) {
	if n.Add(n, addressNumber(p)); n.Sign() < 0 || n.BitLen() > p.Addr().BitLen() {
		return p, sqlerr.New(sqlerr.NumericValueOutOfRange, "result is out of range")
	}
	return withAddress(n.FillBytes(p.Addr().AsSlice()), p.Bits()), nil
}

func setMasklen(p inet, bits int) (inet, error) {
	if bits == -1 {
		bits = p.Addr().BitLen()
	}
	if p = netip.PrefixFrom(p.Addr(), bits); !p.IsValid() {
		return p, sqlerr.Invalid("invalid mask length: %d", bits)
	}
	return p, nil
}

// abbreviateNetwork leaves out the parts of a network that lie beyond its mask.
func abbreviateNetwork(p inet) string {
	address, mask, _ := strings.Cut(spellNetwork(p), "/")
	if p.Addr().Is4() {
		address = strings.Join(strings.Split(address, ".")[:max((p.Bits()+7)/8, 1)], ".")
	} else if p.Bits() > 16 && strings.Count(address, ":") == (p.Bits()+15)/16+1 {
		address = strings.TrimSuffix(address, "::")
	}
	return address + "/" + mask
}
