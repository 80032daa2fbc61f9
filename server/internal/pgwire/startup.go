package pgwire

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// The codes that open a connection.
const (
	protocolMajor = 3
	cancelRequest = 1234<<16 | 5678
	sslRequest    = 1234<<16 | 5679
	gssRequest    = 1234<<16 | 5680
)

const maxStartupLen = 10000

// startup reads the opening packets and connects the session. It returns io.EOF for a cancel request.
func (c *conn) startup(ctx context.Context) (err error) {
	c.setWriteTimeout(c.server.LoginTimeout)
	c.setReadTimeout(c.server.LoginTimeout)
	defer func() {
		if errors.Is(err, os.ErrDeadlineExceeded) {
			err = sqlerr.New(sqlerr.QueryCanceled, "canceling authentication due to timeout")
		}
	}()
	// A client may ask for each kind of encryption once.
	for range 3 {
		packet, err := c.readBody(4, maxStartupLen)
		if err != nil {
			return err
		}
		switch code, body := binary.BigEndian.Uint32(packet), packet[4:]; {
		case code == sslRequest:
			err = c.encrypt()
		case code == gssRequest:
			err = c.decline()
		case code == cancelRequest:
			if len(body) == 8 {
				c.server.Engine.Cancel(binary.BigEndian.Uint32(body), binary.BigEndian.Uint32(body[4:]))
			}
			return io.EOF
		case code>>16 == protocolMajor:
			return c.connect(ctx, uint16(code), string(body))
		default:
			return sqlerr.New(sqlerr.FeatureNotSupported, "unsupported frontend protocol %d.%d: server supports 3.0 to 3.0", code>>16, uint16(code))
		}
		if err != nil {
			return err
		}
	}
	return violation("too many encryption requests")
}

func (c *conn) connect(ctx context.Context, minor uint16, body string) error {
	fields := strings.Split(body, "\x00")
	if len(fields)%2 != 0 || !strings.HasSuffix("\x00"+body, "\x00\x00") {
		return violation("invalid startup packet layout: expected terminator as last byte")
	}
	params := map[string]string{}
	var unknown []string
	for ; len(fields) > 2; fields = fields[2:] {
		if strings.HasPrefix(fields[0], "_pq_.") {
			unknown = append(unknown, fields[0])
		} else {
			params[fields[0]] = fields[1]
		}
	}
	if minor > 0 || unknown != nil {
		c.send(&pgproto3.NegotiateProtocolVersion{NewestMinorProtocol: protocolMajor << 16, UnrecognizedOptions: unknown})
	}
	// Identifiers are cut to their limit, here as in SQL.
	params["user"], params["database"] = parser.Clip(params["user"], parser.MaxNameLen), parser.Clip(params["database"], parser.MaxNameLen)
	if err := c.authenticate(ctx, params["user"]); err != nil {
		return err
	}
	c.send(&pgproto3.AuthenticationOk{})
	session, err := c.server.Engine.Connect(ctx, params, c)
	if err != nil {
		return err
	}
	c.session = session
	pid, secret := session.CancelKey()
	c.send(&pgproto3.BackendKeyData{ProcessID: pid, SecretKey: binary.BigEndian.AppendUint32(nil, secret)})
	return nil
}
