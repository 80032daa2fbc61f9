// Package codec encodes the records that nodes store and send, as CBOR.
//
// A stored record numbers its fields, and a message that only crosses the network
// names them. Either way a reader skips fields that it does not know and leaves
// missing ones zero, so a record grows by gaining fields. Never reuse a number.
package codec

import (
	"math"

	"github.com/fxamacker/cbor/v2"
)

var (
	encoder = must(cbor.EncOptions{Sort: cbor.SortBytewiseLexical, String: cbor.StringToByteString}.EncMode())
	decoder = must(cbor.DecOptions{
		MaxArrayElements:    math.MaxInt32,
		MaxMapPairs:         math.MaxInt32,
		ByteStringToString:  cbor.ByteStringToStringAllowed,
		FieldNameByteString: cbor.FieldNameByteStringAllowed,
	}.DecMode())
)

// Encode returns the bytes of a record. Equal records give equal bytes.
func Encode[T any](record *T) []byte { return must(encoder.Marshal(record)) }

// Decode is the inverse of Encode. The record shares nothing with data.
func Decode[T any](data []byte) (*T, error) {
	record := new(T)
	return record, decoder.Unmarshal(data, record)
}

// must is for errors that only a record type CBOR cannot express would cause.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
