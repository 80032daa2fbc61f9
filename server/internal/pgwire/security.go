package pgwire

import (
	"context"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"hash"
	"io"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/meridian-sql/meridian/sql/scram"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// maxAuthLen bounds a message of a client that has yet to prove who it is.
const maxAuthLen = 2000

// encrypt answers a request for TLS.
func (c *conn) encrypt() error {
	if c.server.TLS == nil || c.encrypted {
		return c.decline()
	}
	// What came before the handshake could have been put there by anyone.
	if c.in.Buffered() > 0 {
		return violation("received unencrypted data after SSL request")
	}
	if c.out = append(c.out, 'S'); c.flush() != nil {
		return c.broken
	}
	secure := tls.Server(c.socket, c.server.TLS)
	if err := secure.Handshake(); err != nil {
		return err
	}
	c.in.Reset(secure)
	c.stream, c.encrypted = secure, true
	return nil
}

func (c *conn) decline() error {
	c.out = append(c.out, 'N')
	return c.flush()
}

// channelBinding returns the hash of a certificate, by the function that RFC 5929 picks for it, or nil if it picks none.
func channelBinding(config *tls.Config) []byte {
	leaf := config.Certificates[0].Leaf
	var digest hash.Hash
	switch leaf.SignatureAlgorithm {
	case x509.SHA256WithRSA, x509.SHA256WithRSAPSS, x509.ECDSAWithSHA256:
		digest = sha256.New()
	case x509.SHA384WithRSA, x509.SHA384WithRSAPSS, x509.ECDSAWithSHA384:
		digest = sha512.New384()
	case x509.SHA512WithRSA, x509.SHA512WithRSAPSS, x509.ECDSAWithSHA512:
		digest = sha512.New()
	default:
		return nil
	}
	digest.Write(leaf.Raw)
	return digest.Sum(nil)
}

// authenticate has the client prove that it is a user, if that takes a password.
func (c *conn) authenticate(ctx context.Context, user string) error {
	if user == "" {
		return sqlerr.New(sqlerr.InvalidAuthorizationSpecification, "no PostgreSQL user name specified in startup packet")
	}
	if c.server.RequireTLS && !c.encrypted {
		return sqlerr.New(sqlerr.InvalidAuthorizationSpecification, "this node takes only encrypted connections").
			WithHint("Connect with sslmode=verify-full, and the universe's ca.crt as sslrootcert.")
	}
	ctx, cancel := context.WithDeadline(ctx, c.readBy.at)
	defer cancel()
	err := c.server.Engine.Authenticate(ctx, user, c.prove)
	if sqlerr.Is(err, sqlerr.InvalidPassword) {
		// The name is left out, since people type their password in its place.
		c.server.refusals.Do(func() { c.server.Log.Warn("a login was refused for its password", "client", c.socket.RemoteAddr()) })
	}
	return err
}

// prove runs a SCRAM exchange.
func (c *conn) prove(secret *scram.Secret) error {
	exchange := scram.Exchange{Secret: secret}
	if c.encrypted {
		exchange.Binding = channelBinding(c.server.TLS)
	}
	body, err := c.ask(&pgproto3.AuthenticationSASL{AuthMechanisms: exchange.Mechanisms()})
	if err != nil {
		return err
	}
	var first pgproto3.SASLInitialResponse
	if first.Decode(body) != nil {
		return violation("invalid SASL response")
	}
	challenge, err := exchange.Challenge(first.AuthMechanism, string(first.Data))
	if err != nil {
		return errMalformedSCRAM(err)
	}
	if body, err = c.ask(&pgproto3.AuthenticationSASLContinue{Data: []byte(challenge)}); err != nil {
		return err
	}
	signature, err := exchange.Verify(string(body))
	switch {
	case err == nil:
		c.send(&pgproto3.AuthenticationSASLFinal{Data: []byte(signature)})
	case !errors.Is(err, scram.ErrWrongPassword):
		err = errMalformedSCRAM(err)
	}
	return err
}

func errMalformedSCRAM(cause error) error { return violation("malformed SCRAM message: %v", cause) }

// ask sends a step of authentication, and returns the body of the client's answer.
func (c *conn) ask(request pgproto3.BackendMessage) ([]byte, error) {
	if c.send(request); c.flush() != nil {
		return nil, c.broken
	}
	switch kind, err := c.in.ReadByte(); {
	case err != nil:
		return nil, err
	case kind == 'X':
		return nil, io.EOF // it has no password to give
	case kind != 'p':
		return nil, violation("expected SASL response, got message type %d", kind)
	}
	return c.readBody(0, maxAuthLen)
}
