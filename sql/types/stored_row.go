package types

// StoredColumn says where one of a stored row's values goes.
type StoredColumn struct {
	ID   uint64
	Type *Type
	// Missing is its value in a row that lacks it.
	Missing Value
	Out     int
}

// DecodeColumns reads some columns, given by rising ID, from a run of IDs and stored values.
// It spells out the common tags, since a scan spends most of its time here. The values share memory with b.
func DecodeColumns(b []byte, columns []StoredColumn, out []Value) error {
	at := 0
	for i := range columns {
		c := &columns[i]
		v := c.Missing
		for at+1 < len(b) {
			id, start := uint64(b[at]), at+1
			if id >= 0x80 {
				if id, start = uvarintAt(b, at); start >= len(b) {
					return errCorrupt(c.Type)
				}
			}
			if id > c.ID {
				break
			}
			if id < c.ID {
				at = storedEnd(b, start)
				continue
			}
			switch tag := b[start]; {
			case tag >= tagShortBytes:
				if at = start + 1 + int(tag-tagShortBytes); at <= len(b) {
					v = NewBytes(b[start+1 : at])
				}
			case tag >= tagSmallInt:
				v, at = NewInt(int64(tag-tagSmallInt)), start+1
			case tag == tagInt:
				var n uint64
				n, at = uvarintAt(b, start+1)
				v = NewInt(unzigzag(n))
			case tag == tagPair:
				first, middle := uvarintAt(b, start+1)
				second, end := uvarintAt(b, middle)
				v, at = pair(unzigzag(first), unzigzag(second)), end
			default:
				other, rest, err := c.Type.DecodeValue(b[start:])
				if err != nil {
					return err
				}
				v, at = other, len(b)-len(rest)
			}
			break
		}
		if at > len(b) || at == len(b)-1 {
			return errCorrupt(c.Type)
		}
		out[c.Out] = v
	}
	return nil
}

// storedEnd returns where the stored value at start ends, which is beyond b if it is malformed.
func storedEnd(b []byte, start int) int {
	switch tag := b[start]; {
	case tag >= tagShortBytes:
		return start + 1 + int(tag-tagShortBytes)
	case tag >= tagSmallInt, tag == tagNull:
		return start + 1
	case tag == tagInt:
		return varintEnd(b, start+1)
	case tag == tagPair:
		return varintEnd(b, varintEnd(b, start+1))
	case tag == tagFixed8:
		return start + 1 + 8
	case tag == tagFixed16:
		return start + 1 + 16
	}
	size, end := uvarintAt(b, start+1)
	return end + int(min(size, uint64(len(b))))
}

func varintEnd(b []byte, at int) int {
	for at < len(b) && b[at] >= 0x80 {
		at++
	}
	return at + 1
}

// uvarintAt returns a number and where it ends, which is beyond b if it is cut short.
func uvarintAt(b []byte, at int) (n uint64, end int) {
	for shift := 0; at < len(b); at, shift = at+1, shift+7 {
		if n |= uint64(b[at]&0x7f) << (shift & 63); b[at] < 0x80 {
			break
		}
	}
	return n, at + 1
}

func unzigzag(n uint64) int64 { return int64(n>>1) ^ -int64(n&1) }
