package types

import (
	"bytes"

	"github.com/meridian-sql/meridian/sql/internal/jsonb"
)

var jsonCodec, jsonbCodec codec

// jsonbWireVersion begins the binary format of jsonb, and the text follows it.
const jsonbWireVersion = 1

func init() {
	jsonCodec = codec{
		parse:  func(_ *Type, _ *Env, s string, _ int32) (Value, error) { return NewText(s), jsonb.Validate(s) },
		format: sendBytes, recv: recvText, send: sendBytes,
	}
	jsonbCodec = codec{
		parse: func(_ *Type, _ *Env, s string, _ int32) (Value, error) {
			doc, err := jsonb.Parse(s)
			return NewText(string(doc)), err
		},
		format: func(_ *Type, _ *Env, dst []byte, v Value) []byte { return jsonb.Doc(v.Str()).Append(dst) },
		recv: func(t *Type, env *Env, b []byte) (Value, error) {
			if len(b) == 0 || b[0] != jsonbWireVersion {
				return Null, errBinary(t)
			}
			return recvText(t, env, b[1:])
		},
		send: func(_ *Type, _ *Env, dst []byte, v Value) []byte {
			return jsonb.Doc(v.Str()).Append(append(dst, jsonbWireVersion))
		},
		order: &ordering{
			compare: func(t *Type, a, b Value) int {
				var x, y [128]byte
				return bytes.Compare(appendJSONBKey(t, x[:0], a), appendJSONBKey(t, y[:0], b))
			},
			appendKey: appendJSONBKey,
			decodeKey: func(_ *Type, r *keyReader) Value { return NewText(string(r.document())) },
			lossy:     true,
		},
	}
}

// keyEmptyArray precedes every kind of value: in PostgreSQL a document that is [] sorts before null.
const keyEmptyArray = 0

func appendJSONBKey(_ *Type, dst []byte, v Value) []byte {
	doc := jsonb.Doc(v.Str())
	if doc.Kind() == jsonb.KindArray && doc.Len() == 0 {
		return append(dst, keyEmptyArray)
	}
	return appendKeyDocument(dst, doc)
}

// appendKeyDocument orders by kind, then containers by size, then by content.
func appendKeyDocument(dst []byte, doc jsonb.Doc) []byte {
	dst = append(dst, byte(doc.Kind()))
	switch doc.Kind() {
	case jsonb.KindString:
		return appendKeyBytes(dst, doc.Str())
	case jsonb.KindNumber:
		return appendKeyNumeric(dst, doc.Number())
	case jsonb.KindArray, jsonb.KindObject:
		dst = appendKeyInt(dst, int64(doc.Len()))
	}
	for elem := range doc.Elems() {
		dst = appendKeyDocument(dst, elem)
	}
	for key, value := range doc.Pairs() {
		dst = appendKeyDocument(appendKeyBytes(dst, key), value)
	}
	return dst
}

func (r *keyReader) document() jsonb.Doc {
	switch kind := jsonb.Kind(r.byte()); kind {
	case jsonb.KindNull, jsonb.KindFalse, jsonb.KindTrue:
		return jsonb.Doc(rune(kind))
	case jsonb.KindString:
		return jsonb.NewString(string(r.bytes()))
	case jsonb.KindNumber:
		return jsonb.NewNumber(r.numeric())
	case jsonb.KindArray:
		var elems []jsonb.Doc
		for n := r.int(); n > 0 && !r.failed; n-- {
			elems = append(elems, r.document())
		}
		return jsonb.NewArray(elems)
	case jsonb.KindObject:
		var members []jsonb.Member
		for n := r.int(); n > 0 && !r.failed; n-- {
			members = append(members, jsonb.Member{Key: string(r.bytes()), Value: r.document()})
		}
		return jsonb.NewObject(members)
	}
	return jsonb.NewArray(nil)
}
