package types

import "unsafe"

// An Arena copies values out of the buffers that they share memory with, many to an allocation.
type Arena struct {
	free []byte
	size int
}

// The chunks of an arena double in size, between these.
const (
	leastChunk = 128
	mostChunk  = 16 << 10
)

// Own is Clone for each of values, in place. It returns the sum of their Sizes.
func (a *Arena) Own(values []Value) (size int) {
	size = len(values) * int(unsafe.Sizeof(Value{}))
	for i := range values {
		switch v := &values[i]; v.holds() {
		case 0:
		case holdsBytes:
			*v, size = a.copy(v.Str()), size+int(v.a)
		default:
			*v, size = v.Clone(), size+v.Size()
		}
	}
	return size
}

func (a *Arena) copy(s string) Value {
	if len(s) > len(a.free) {
		if a.size = min(max(2*a.size, leastChunk), mostChunk); len(s) > a.size/2 {
			return NewBytes([]byte(s))
		}
		a.free = make([]byte, a.size)
	}
	n := copy(a.free, s)
	v := NewBytes(a.free[:n])
	a.free = a.free[n:]
	return v
}
