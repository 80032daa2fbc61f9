package pgwire

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/member"
	"github.com/meridian-sql/meridian/planner"
	"github.com/meridian-sql/meridian/truetime"
)

// script is a client that sends some bytes, hangs up, and keeps what it is sent.
type script struct {
	net.Conn
	sent     *bytes.Reader
	received bytes.Buffer
}

func (s *script) Read(p []byte) (int, error)     { return s.sent.Read(p) }
func (s *script) Write(p []byte) (int, error)    { return s.received.Write(p) }
func (*script) Close() error                     { return nil }
func (*script) LocalAddr() net.Addr              { return nil }
func (*script) RemoteAddr() net.Addr             { return nil }
func (*script) SetReadDeadline(time.Time) error  { return nil }
func (*script) SetWriteDeadline(time.Time) error { return nil }

// offline is the network of a universe of one.
type offline struct{}

func (offline) Start(rpc.Identity, func(rpc.Identity, []byte)) {}
func (offline) Send(string, []byte) bool                       { return false }
func (offline) Close()                                         {}

func startServer(t testing.TB) *Server {
	log := slog.New(slog.DiscardHandler)
	m, err := member.Start(t.Context(), member.Config{
		FS: vfs.NewMem(), Dir: "data", Zone: "a", RPCAddr: "self", Network: offline{}, Source: truetime.Machine(), Log: log,
		CacheBytes: 1 << 20, Layouts: planner.Layouts(),
	})
	if err != nil {
		t.Fatal(err)
	}
	engine, err := planner.NewEngine(t.Context(), planner.Config{DB: m.DB, Admin: m.Admin, Logger: log, MaxSessions: 1})
	if err != nil {
		t.Fatal(err)
	}
	s := NewServer(Config{Engine: engine, Log: log, MaxSessions: 1, LoginTimeout: time.Minute})
	t.Cleanup(func() {
		s.Close()
		engine.Close()
		if err := m.Stop(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// converse serves one connection, and returns all that the server said. A panic is not caught.
func converse(s *Server, sent []byte) []byte {
	client := &script{sent: bytes.NewReader(sent)}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second) // the bytes may spell a slow query
	defer cancel()
	c := newConn(s, client, cancel)
	c.end(c.serve(ctx))
	return client.received.Bytes()
}

func login(user string, messages ...pgproto3.FrontendMessage) []byte {
	packet := "\x00\x03\x00\x00user\x00" + user + "\x00database\x00postgres\x00\x00"
	data := append(binary.BigEndian.AppendUint32(nil, uint32(4+len(packet))), packet...)
	for _, m := range messages {
		data, _ = m.Encode(data)
	}
	return data
}

// FuzzConnection gives a real engine any bytes as a whole connection. Whatever they are, the answers
// must be well formed, none may be an internal error, and no session or memory may be left behind.
func FuzzConnection(f *testing.F) {
	s := startServer(f)
	converse(s, login("postgres", &pgproto3.Query{String: `CREATE USER open; CREATE USER shut PASSWORD 'secret'; CREATE TYPE pair AS (a int, b text);
		CREATE TABLE t (k int, v text, n numeric[]); GRANT INSERT ON t TO open; REVOKE TEMP ON DATABASE postgres FROM PUBLIC`}))
	// Most changes to a startup packet end the connection, so it can also be left as it is.
	openings := [][]byte{nil, login("open"), login("shut")}
	sync, inBinary := &pgproto3.Sync{}, []int16{1}
	for _, seed := range [][]byte{
		login("open", &pgproto3.Query{String: "SELECT 1; BEGIN; LISTEN c"}, &pgproto3.FunctionCall{Function: 1}, &pgproto3.Terminate{}),
		login("open", &pgproto3.Parse{Name: "s", Query: "SELECT $1, $2::pair FROM generate_series(1, 3)", ParameterOIDs: []uint32{23}}, &pgproto3.Describe{ObjectType: 'S', Name: "s"},
			&pgproto3.Bind{DestinationPortal: "p", PreparedStatement: "s", Parameters: [][]byte{[]byte("7"), []byte("(1,x)")}, ResultFormatCodes: inBinary},
			&pgproto3.Describe{ObjectType: 'P', Name: "p"}, &pgproto3.Execute{Portal: "p", MaxRows: 2}, &pgproto3.Flush{}, &pgproto3.Close{ObjectType: 'P', Name: "p"}, sync),
		login("open", &pgproto3.Parse{Query: "SELECT $1", ParameterOIDs: []uint32{1007}},
			&pgproto3.Bind{ParameterFormatCodes: inBinary, Parameters: [][]byte{{0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 23, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 4, 0, 0, 0, 9}}}, &pgproto3.Execute{}, sync),
		login("open", &pgproto3.Query{String: "BEGIN; COPY t FROM STDIN"}, &pgproto3.CopyData{Data: []byte("1\tone\t{1.5}\n")}, &pgproto3.CopyDone{}),
		login("open", &pgproto3.Query{String: "BEGIN; COPY t (k) FROM STDIN BINARY"},
			&pgproto3.CopyData{Data: []byte("PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x04\x00\x00\x00\x01")}, &pgproto3.CopyFail{Message: "enough"}),
		login("shut", &pgproto3.SASLInitialResponse{AuthMechanism: "SCRAM-SHA-256", Data: []byte("n,,n=,r=nonce")},
			&pgproto3.SASLResponse{Data: []byte("c=biws,r=nonce,p=" + strings.Repeat("A", 43) + "=")}),
		append([]byte("\x00\x00\x00\x08\x04\xd2\x16\x30\x00\x00\x00\x08\x04\xd2\x16\x2f"), login("open")...),
		[]byte("\x00\x00\x00\x10\x04\xd2\x16\x2e\x00\x00\x00\x01\x00\x00\x00\x02"),
	} {
		f.Add(uint8(0), seed)
		for i, opening := range openings[1:] {
			if rest, ok := bytes.CutPrefix(seed, opening); ok {
				f.Add(uint8(i+1), rest)
			}
		}
	}
	f.Fuzz(func(t *testing.T, opening uint8, sent []byte) {
		answers := converse(s, slices.Concat(openings[int(opening)%len(openings)], sent))
		// Each request for encryption is declined with one byte. A notice also begins with N, but its length with zero.
		for len(answers) > 0 && answers[0] == 'N' && (len(answers) == 1 || answers[1] != 0) {
			answers = answers[1:]
		}
		for frontend, left := pgproto3.NewFrontend(bytes.NewReader(answers), io.Discard), answers; len(left) > 0; {
			message, err := frontend.Receive()
			if err != nil {
				t.Fatalf("%v in %q", err, answers)
			}
			if report, ok := message.(*pgproto3.ErrorResponse); ok && strings.HasPrefix(report.Code, "XX") {
				t.Fatalf("%+v", report)
			}
			if status, ok := message.(*pgproto3.ParameterStatus); ok && status.Value == "shut" && status.Name == "session_authorization" {
				t.Fatal("it logged in without the password")
			}
			left = left[1+binary.BigEndian.Uint32(left[1:]):]
		}
		if _, sessions := s.Engine.Usage(); sessions > 0 || !s.receiving.TryAcquire(maxReceiving) {
			t.Fatalf("%d sessions, or the memory of a message, were left behind", sessions)
		}
		s.receiving.Release(maxReceiving)
	})
}

func TestLargeMessagesShareOneBudget(t *testing.T) {
	s := startServer(t)
	large := login("postgres", &pgproto3.Query{String: "SELECT length('" + strings.Repeat("x", 3*largeLen) + "')"})
	if !s.receiving.TryAcquire(maxReceiving - 2*largeLen) {
		t.Fatal("a new server has no budget")
	}
	if answers := converse(s, large); !bytes.Contains(answers, []byte("C53200")) {
		t.Errorf("beyond the budget: %q", answers)
	}
	s.receiving.Release(maxReceiving - 2*largeLen)
	if answers := converse(s, large); !bytes.Contains(answers, fmt.Append(nil, 3*largeLen)) || !s.receiving.TryAcquire(maxReceiving) {
		t.Errorf("within the budget: %q", answers)
	}
}
