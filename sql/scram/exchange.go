package scram

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The names of the mechanisms. The second binds the exchange to a TLS connection.
const (
	Mechanism      = "SCRAM-SHA-256"
	BoundMechanism = Mechanism + "-PLUS"
)

// ErrWrongPassword ends an exchange that was well formed. Any other error says how it was not.
var ErrWrongPassword = errors.New("wrong password")

// Exchange is the server's side of one login: Challenge, and then Verify.
type Exchange struct {
	Secret *Secret
	// Binding is the hash of the server's certificate (tls-server-end-point, RFC 5929), or nil without TLS.
	Binding []byte

	// channel and nonce are what the client's second message must repeat.
	channel, nonce string
	transcript     string
}

// Mechanisms returns those to offer, the better first.
func (x *Exchange) Mechanisms() []string {
	if x.Binding == nil {
		return []string{Mechanism}
	}
	return []string{BoundMechanism, Mechanism}
}

// Challenge answers the client's first message. The name in that is ignored, as the startup packet gave one.
func (x *Exchange) Challenge(mechanism, first string) (string, error) {
	fields := strings.Split(first, ",")
	switch {
	case !slices.Contains(x.Mechanisms(), mechanism):
		return "", errors.New("the mechanism was not offered")
	case len(fields) < 4 || fields[1] != "" || !strings.HasPrefix(fields[2], "n=") || !strings.HasPrefix(fields[3], "r="):
		return "", errors.New("the first message does not have a name and a nonce alone")
	}
	header := fields[0] + ",,"
	channel := []byte(header)
	switch bound := mechanism == BoundMechanism; {
	case bound && fields[0] == "p=tls-server-end-point":
		channel = append(channel, x.Binding...)
	case bound || fields[0] != "n" && fields[0] != "y":
		return "", errors.New("the channel binding does not suit the mechanism")
	case fields[0] == "y" && x.Binding != nil:
		return "", errors.New("the client was not told that the server supports channel binding")
	}
	x.channel, x.nonce = "c="+encoding.EncodeToString(channel), fields[3]+rand.Text()
	challenge := fmt.Sprintf("%s,s=%s,i=%d", x.nonce, encoding.EncodeToString(x.Secret.salt), x.Secret.iterations)
	x.transcript = first[len(header):] + "," + challenge
	return challenge, nil
}

// Verify checks the client's proof, and returns the server's own.
func (x *Exchange) Verify(final string) (string, error) {
	signed, encoded, _ := strings.Cut(final, ",p=")
	proof, err := encoding.DecodeString(encoded)
	switch fields := strings.Split(signed, ","); {
	case err != nil || len(proof) != sha256.Size || len(fields) < 2:
		return "", errors.New("the last message has no proof")
	case fields[0] != x.channel:
		return "", errors.New("the channel binding differs")
	case fields[1] != x.nonce:
		return "", errors.New("the nonce differs")
	}
	transcript := x.transcript + "," + signed
	subtle.XORBytes(proof, proof, sign(x.Secret.storedKey, transcript))
	if key := sha256.Sum256(proof); !hmac.Equal(key[:], x.Secret.storedKey) {
		return "", ErrWrongPassword
	}
	return "v=" + encoding.EncodeToString(sign(x.Secret.serverKey, transcript)), nil
}
