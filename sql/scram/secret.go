package scram

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"strconv"
)

const (
	// The salt and the work of a new secret are PostgreSQL's, which every driver bears.
	saltLen    = 16
	iterations = 4096
	// maxIterations bounds the work that a secret made elsewhere can cost a login to the console.
	maxIterations = 1 << 20
)

var encoding = base64.StdEncoding

// Secret is what is stored of a password.
type Secret struct {
	iterations                 int
	salt, storedKey, serverKey []byte
}

// New returns the secret of a password, under a new salt.
func New(password string) *Secret {
	salt := make([]byte, saltLen)
	_, _ = rand.Read(salt) // it never fails
	return derive(prepare(password), salt, iterations)
}

// derive takes a password that has been prepared.
func derive(password string, salt []byte, iterations int) *Secret {
	salted, err := pbkdf2.Key(sha256.New, password, salt, iterations, sha256.Size)
	if err != nil {
		panic(err) // only a length out of range is refused
	}
	stored := sha256.Sum256(sign(salted, "Client Key"))
	return &Secret{iterations, salt, stored[:], sign(salted, "Server Key")}
}

func sign(key []byte, message string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(message))
	return mac.Sum(nil)
}

// Decoy returns a secret that no password matches. It is the same for the same name and
// seed, so an exchange with it does not show that a role is missing or has no password.
func Decoy(name, seed string) *Secret {
	return &Secret{iterations: iterations, salt: sign([]byte(seed), name)[:saltLen]}
}

// String returns the form in pg_authid.
func (s *Secret) String() string {
	return fmt.Sprintf("%s$%d:%s$%s:%s", Mechanism, s.iterations,
		encoding.EncodeToString(s.salt), encoding.EncodeToString(s.storedKey), encoding.EncodeToString(s.serverKey))
}

var storedForm = regexp.MustCompile(`^` + Mechanism + `\$(\d+):([^$:]+)\$([^$:]+):([^$:]+)$`)

// Parse reads what String returned. It returns nil for anything else.
func Parse(text string) *Secret {
	parts := storedForm.FindStringSubmatch(text)
	if parts == nil {
		return nil
	}
	var (
		s    Secret
		errs [4]error
	)
	s.iterations, errs[0] = strconv.Atoi(parts[1])
	s.salt, errs[1] = encoding.DecodeString(parts[2])
	s.storedKey, errs[2] = encoding.DecodeString(parts[3])
	s.serverKey, errs[3] = encoding.DecodeString(parts[4])
	if errors.Join(errs[:]...) != nil || s.iterations < 1 || s.iterations > maxIterations ||
		len(s.storedKey) != sha256.Size || len(s.serverKey) != sha256.Size {
		return nil
	}
	return &s
}

// Matches reports whether s is the secret of a password.
func (s *Secret) Matches(password string) bool {
	gives := func(prepared string) bool {
		return hmac.Equal(derive(prepared, s.salt, s.iterations).storedKey, s.storedKey)
	}
	now, earlier := prepare(password), prepareByRFC(password)
	return gives(now) || earlier != now && gives(earlier)
}
