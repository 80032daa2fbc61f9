package types

import (
	"bytes"
	"fmt"
	"hash/maphash"
	"strings"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// MaxNameLen is the most bytes that a name, and so an identifier, holds.
const MaxNameLen = 63

var (
	textCodec, varcharCodec, bpcharCodec, nameCodec, citextCodec codec

	bytesOrder = ordering{
		compare:   func(_ *Type, a, b Value) int { return strings.Compare(a.Str(), b.Str()) },
		appendKey: func(_ *Type, dst []byte, v Value) []byte { return appendKeyBytes(dst, v.Str()) },
		decodeKey: func(_ *Type, r *keyReader) Value { return NewBytes(r.bytes()) },
		hash:      func(v Value) uint64 { return maphash.String(hashSeed, v.Str()) },
	}
)

func init() {
	textCodec = codec{
		parse:  func(_ *Type, _ *Env, s string, _ int32) (Value, error) { return NewText(s), nil },
		format: sendBytes, recv: recvText, send: sendBytes, order: &bytesOrder,
	}
	varcharCodec, bpcharCodec, nameCodec, citextCodec = textCodec, textCodec, textCodec, textCodec

	varcharCodec.modifiers = &modifiers{parse: parseLengthMod, spell: spellLengthMod, apply: applyLengthMod}
	bpcharCodec.modifiers = varcharCodec.modifiers
	bpcharCodec.order = foldedOrder(TrimPadding)
	citextCodec.order = foldedOrder(strings.ToLower)
	nameCodec.parse = func(_ *Type, _ *Env, s string, _ int32) (Value, error) { return NewText(TruncateName(s)), nil }
}

// foldedOrder compares strings by what is left of them after fold.
func foldedOrder(fold func(string) string) *ordering {
	return &ordering{
		compare:   func(_ *Type, a, b Value) int { return strings.Compare(fold(a.Str()), fold(b.Str())) },
		appendKey: func(_ *Type, dst []byte, v Value) []byte { return appendKeyBytes(dst, fold(v.Str())) },
		decodeKey: bytesOrder.decodeKey,
		hash:      func(v Value) uint64 { return maphash.String(hashSeed, fold(v.Str())) },
		lossy:     true,
	}
}

func sendBytes(_ *Type, _ *Env, dst []byte, v Value) []byte { return append(dst, v.Str()...) }

func recvBytes(_ *Type, _ *Env, b []byte) (Value, error) { return NewBytes(bytes.Clone(b)), nil }

// recvText serves every type whose binary format is its text.
func recvText(t *Type, env *Env, b []byte) (Value, error) {
	s := string(b)
	if err := CheckText(s); err != nil {
		return Null, err
	}
	return t.parse(t, env, s, NoMod)
}

// CheckText refuses a string that is not UTF-8, or that holds a zero byte.
func CheckText(s string) error {
	if utf8.ValidString(s) && strings.IndexByte(s, 0) < 0 {
		return nil
	}
	for {
		r, size := utf8.DecodeRuneInString(s)
		if r == 0 || r == utf8.RuneError && size == 1 {
			return sqlerr.New(sqlerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8": 0x%02x`, s[0])
		}
		s = s[size:]
	}
}

// TrimPadding removes the spaces that end a value of type character.
func TrimPadding(s string) string {
	for len(s) > 8 && s[len(s)-8:] == "        " {
		s = s[:len(s)-8]
	}
	for s != "" && s[len(s)-1] == ' ' {
		s = s[:len(s)-1]
	}
	return s
}

// TruncateName cuts s to MaxNameLen bytes, between characters.
func TruncateName(s string) string {
	end := min(len(s), MaxNameLen)
	for end > 0 && end < len(s) && !utf8.RuneStart(s[end]) {
		end--
	}
	return s[:end]
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func trimSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// DeclaredLength returns the n of varchar(n), char(n), bit(n) or varbit(n) from its modifier.
func (t *Type) DeclaredLength(mod int32) int {
	if t.Category == CategoryBitString {
		return int(mod)
	}
	return int(mod - modHeader)
}

func parseLengthMod(t *Type, args []int32) (int32, error) {
	limit, header := int32(10<<20), int32(modHeader)
	if t.Category == CategoryBitString {
		limit, header = 8*limit, 0
	}
	switch name := strings.TrimPrefix(t.Name, "bp"); {
	case len(args) > 1:
		return 0, sqlerr.Invalid("invalid type modifier")
	case args[0] < 1:
		return 0, sqlerr.Invalid("length for type %s must be at least 1", name)
	case args[0] > limit:
		return 0, sqlerr.Invalid("length for type %s cannot exceed %d", name, limit)
	}
	return args[0] + header, nil
}

func spellLengthMod(t *Type, mod int32) string {
	return fmt.Sprintf("%s(%d)", t, t.DeclaredLength(mod))
}

func applyLengthMod(t *Type, v Value, mod int32, explicit bool) (Value, error) {
	s, room := v.Str(), t.DeclaredLength(mod)
	if t == Varchar && len(s) <= room {
		return v, nil
	}
	for i := range s {
		if room--; room >= 0 {
			continue
		}
		if !explicit && TrimPadding(s[i:]) != "" {
			return Null, sqlerr.New(sqlerr.StringDataRightTruncation, "value too long for type %s", t.Format(mod))
		}
		return NewText(s[:i]), nil
	}
	if t == Bpchar && room > 0 {
		return NewText(s + strings.Repeat(" ", room)), nil
	}
	return v, nil
}
