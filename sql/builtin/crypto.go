package builtin

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/crypto/blowfish" //nolint:staticcheck // bcrypt is built on it, and package bcrypt cannot be given a salt

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

var hashes = map[string]func() hash.Hash{
	"md5": md5.New, "sha1": sha1.New, "sha224": sha256.New224, "sha256": sha256.New, "sha384": sha512.New384, "sha512": sha512.New,
}

func init() {
	const pgcrypto = "pgcrypto"
	for _, name := range []string{"sha224", "sha256", "sha384", "sha512"} {
		Define(name+"(bytea) bytea", of1(func(b []byte) []byte { return sum(hashes[name](), b) }))
	}
	for _, t := range []string{"text", "bytea"} {
		Define("md5("+t+") text", of1(func(b []byte) string { return hex.EncodeToString(sum(md5.New(), b)) }))
		Define("digest("+t+", text) bytea", try2(func(b []byte, name string) ([]byte, error) {
			return withHash(name, func(newHash func() hash.Hash) []byte { return sum(newHash(), b) })
		})).From(pgcrypto)
		Define("hmac("+t+", "+t+", text) bytea", try3(func(b, key []byte, name string) ([]byte, error) {
			return withHash(name, func(newHash func() hash.Hash) []byte { return sum(hmac.New(newHash, key), b) })
		})).From(pgcrypto)
	}
	Define("gen_random_bytes(int4) bytea", in1(func(e *env, n int) ([]byte, error) {
		if n < 1 || n > 1024 {
			return nil, sqlerr.Invalid("Length not in range")
		}
		return randomBytes(e, n), nil
	})).Volatile().From(pgcrypto)
	Define("gen_salt(text) text", genSalt).Volatile().From(pgcrypto)
	Define("gen_salt(text, int4) text", genSalt).Volatile().From(pgcrypto)
	Define("crypt(text, text) text", in2(crypt)).From(pgcrypto)
}

func sum(h hash.Hash, parts ...[]byte) []byte {
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

func withHash(name string, use func(func() hash.Hash) []byte) ([]byte, error) {
	newHash := hashes[strings.ToLower(name)]
	if newHash == nil {
		return nil, sqlerr.Invalid(`Cannot use "%s": No such hash algorithm`, name)
	}
	return use(newHash), nil
}

const cryptAlphabet = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

var (
	bcryptEncoding = base64.NewEncoding(cryptAlphabet[:2] + cryptAlphabet[12:] + cryptAlphabet[2:12]).WithPadding(base64.NoPadding)
	bcryptSalt     = regexp.MustCompile(`^(\$2[ab]\$(0[4-9]|[12]\d|3[01])\$)([./A-Za-z0-9]{22})`)
)

func genSalt(e *env, args []value) (value, error) {
	switch kind, cost := strings.ToLower(args[0].Str()), optional(args, 1, newInt(6)).Int(); {
	case kind == "bf" && (cost < 4 || cost > 31):
		return null, sqlerr.Invalid("gen_salt: Incorrect number of rounds")
	case kind == "bf":
		return types.NewText(fmt.Sprintf("$2a$%02d$%s", cost, bcryptEncoding.EncodeToString(randomBytes(e, 16)))), nil
	case kind == "md5":
		return types.NewText("$1$" + bcryptEncoding.EncodeToString(randomBytes(e, 6))), nil
	case kind == "des" || kind == "xdes":
		return null, sqlerr.Unsupported("password hashing with DES")
	}
	return null, sqlerr.Invalid("gen_salt: Unknown salt algorithm")
}

func crypt(e *env, password []byte, setting string) (string, error) {
	if salt, ok := strings.CutPrefix(setting, "$1$"); ok {
		salt, _, _ = strings.Cut(salt, "$")
		return md5Crypt(password, []byte(salt[:runeOffset(salt, 8)])), nil
	}
	if m := bcryptSalt.FindStringSubmatch(setting); m != nil {
		cost, _ := strconv.Atoi(m[2])                // digits, by the pattern
		salt, _ := bcryptEncoding.DecodeString(m[3]) // likewise of the alphabet
		hashed, err := bcrypt(e.Context, password, salt, cost)
		return m[1] + bcryptEncoding.EncodeToString(salt) + hashed, err
	}
	if len(setting) < 2 || setting[0] == '$' {
		return "", sqlerr.Invalid("invalid salt")
	}
	return "", sqlerr.Unsupported("password hashing with DES")
}

func bcrypt(ctx context.Context, password, salt []byte, cost int) (string, error) {
	key := append(bytes.Clone(password), 0)
	cipher, err := blowfish.NewSaltedCipher(key, salt)
	for i := 0; i < 1<<cost && err == nil; i++ {
		blowfish.ExpandKey(key, cipher)
		blowfish.ExpandKey(salt, cipher)
		err = context.Cause(ctx)
	}
	if err != nil {
		return "", err
	}
	text := []byte("OrpheanBeholderScryDoubt")
	for i := range 64 * len(text) / blowfish.BlockSize {
		block := text[i/64*blowfish.BlockSize:]
		cipher.Encrypt(block, block)
	}
	return bcryptEncoding.EncodeToString(text[:len(text)-1]), nil
}

// md5Crypt is the $1$ scheme of Unix's crypt.
func md5Crypt(password, salt []byte) string {
	mixed := bytes.Repeat(sum(md5.New(), password, salt, password), len(password)/md5.Size+1)[:len(password)]
	for n := len(password); n > 0; n >>= 1 {
		mixed = append(mixed, [...]byte{password[0], 0}[n&1])
	}
	digest := sum(md5.New(), password, []byte("$1$"), salt, mixed)
	for i := range 1000 {
		parts := [][]byte{digest, salt[:min(i%3, 1)*len(salt)], password[:min(i%7, 1)*len(password)], password}
		if i%2 == 1 {
			parts[0], parts[3] = password, digest
		}
		digest = sum(md5.New(), parts...)
	}
	out := fmt.Appendf(nil, "$1$%s$", salt)
	for _, group := range [][]int{{0, 6, 12}, {1, 7, 13}, {2, 8, 14}, {3, 9, 15}, {4, 10, 5}, {11}} {
		bits := 0
		for _, i := range group {
			bits = bits<<8 | int(digest[i])
		}
		for range len(group) + 1 {
			out, bits = append(out, cryptAlphabet[bits&0x3f]), bits>>6
		}
	}
	return string(out)
}
