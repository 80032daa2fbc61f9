package types

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

var tidCodec codec

// A tid holds a row's key, of any length. One of six bytes is spelled as
// PostgreSQL's block and offset. Any other is spelled as a block number too
// large for PostgreSQL: the key's bytes after longTidMark.
const longTidMark = "\x01\x00\x00\x00\x00"

// NewTid returns the ctid of the row with the given key.
func NewTid(key []byte) Value { return NewBytes(key) }

func init() {
	tidCodec = codec{parse: parseTid, format: formatTid, recv: recvBytes, send: sendBytes, order: &bytesOrder}
}

func parseTid(t *Type, _ *Env, s string, _ int32) (Value, error) {
	inner, opens := strings.CutPrefix(trimSpace(s), "(")
	inner, closes := strings.CutSuffix(inner, ")")
	first, second, _ := strings.Cut(inner, ",")
	block, ok := new(big.Int).SetString(trimSpace(first), 10)
	offset, err := strconv.ParseUint(trimSpace(second), 10, 16)
	if opens && closes && ok && err == nil && block.Sign() >= 0 {
		if block.BitLen() <= 32 {
			return NewBytes(binary.BigEndian.AppendUint16(block.FillBytes(make([]byte, 4)), uint16(offset))), nil
		}
		if key, ok := bytes.CutPrefix(block.Bytes(), []byte(longTidMark)); ok && offset == 0 {
			return NewBytes(key), nil
		}
	}
	return Null, sqlerr.BadInput(t.String(), s)
}

func formatTid(_ *Type, _ *Env, dst []byte, v Value) []byte {
	if b := v.Bytes(); len(b) == 6 {
		return fmt.Appendf(dst, "(%d,%d)", binary.BigEndian.Uint32(b), binary.BigEndian.Uint16(b[4:]))
	}
	return fmt.Appendf(dst, "(%d,0)", new(big.Int).SetBytes([]byte(longTidMark+v.Str())))
}
