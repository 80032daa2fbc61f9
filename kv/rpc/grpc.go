package rpc

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"log/slog"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"

	"github.com/meridian-sql/meridian/kv/codec"
)

const (
	// maxQueued bounds the bytes that wait for one peer.
	maxQueued       = 64 << 20
	handshakeWithin = 10 * time.Second
	redialAfter     = 100 * time.Millisecond
	// window is fixed, which also spares gRPC's bandwidth probes.
	window = 16 << 20
)

var linkStream = grpc.StreamDesc{StreamName: "Link", ClientStreams: true}

const linkService = "meridian.Node"

// hello is the first message of a stream. Each later one is a run of frames, each after its length.
type hello struct {
	Version  uint32
	Identity Identity
}

// rawCodec hands gRPC bytes that are already encoded.
type rawCodec struct{}

func (rawCodec) Name() string { return "raw" }

func (rawCodec) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(*v.(*[]byte))}, nil
}

func (rawCodec) Unmarshal(data mem.BufferSlice, v any) error {
	*v.(*[]byte) = data.Materialize()
	return nil
}

// GRPC is the real Network: one gRPC stream to each peer carries every frame for it.
type GRPC struct {
	log      *slog.Logger
	security credentials.TransportCredentials
	server   *grpc.Server
	listener net.Listener
	session  atomic.Pointer[session]
}

// A session lasts from Start to Close.
type session struct {
	self    Identity
	ctx     context.Context
	cancel  context.CancelFunc
	senders sync.WaitGroup

	// receiving is held for writing to end the calls of receive.
	receiving sync.RWMutex
	receive   func(Identity, []byte)

	mu    sync.Mutex
	links map[string]*link
}

// NewGRPC serves on listener until Shutdown. It can be started again after Close,
// as when a node that has joined takes on its identity. Mutual, unless nil, secures both directions.
func NewGRPC(listener net.Listener, mutual *tls.Config, log *slog.Logger) *GRPC {
	n := &GRPC{log: log, listener: listener, security: insecure.NewCredentials()}
	if mutual != nil {
		n.security = credentials.NewTLS(mutual)
	}
	n.server = grpc.NewServer(
		grpc.Creds(n.security), grpc.ConnectionTimeout(handshakeWithin),
		grpc.ForceServerCodecV2(rawCodec{}),
		grpc.MaxRecvMsgSize(math.MaxInt32),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second}),
	)
	stream := linkStream
	stream.Handler = func(_ any, s grpc.ServerStream) error { return n.accept(s) }
	n.server.RegisterService(&grpc.ServiceDesc{ServiceName: linkService, Streams: []grpc.StreamDesc{stream}}, nil)
	go func() { _ = n.server.Serve(listener) }() // fails only once the listener is closed
	return n
}

// Start implements Network.
func (n *GRPC) Start(self Identity, receive func(Identity, []byte)) {
	s := &session{self: self, receive: receive, links: map[string]*link{}}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	n.session.Store(s)
}

// Close implements Network.
func (n *GRPC) Close() {
	s := n.session.Swap(nil)
	if s == nil {
		return
	}
	s.receiving.Lock()
	s.receive = func(Identity, []byte) {}
	s.receiving.Unlock()
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.senders.Wait()
}

// Shutdown gives up the listener.
func (n *GRPC) Shutdown() {
	n.Close()
	n.server.Stop()
	_ = n.listener.Close() // Stop has closed it, unless Serve had yet to run
}

func (n *GRPC) accept(stream grpc.ServerStream) error {
	var message []byte
	if err := stream.RecvMsg(&message); err != nil {
		return err
	}
	peer, err := codec.Decode[hello](message)
	if err != nil || peer.Version != ProtocolVersion {
		return status.Errorf(codes.FailedPrecondition, "this node speaks protocol version %d, not %d", ProtocolVersion, peer.Version)
	}
	for {
		if err := stream.RecvMsg(&message); err != nil {
			return err
		}
		for s := n.session.Load(); s != nil && len(message) > 0; {
			size, width := binary.Uvarint(message)
			if width <= 0 || size > uint64(len(message)-width) {
				return status.Error(codes.InvalidArgument, errShortFrame.Error())
			}
			message = message[width:]
			s.receiving.RLock()
			s.receive(peer.Identity, message[:size:size])
			s.receiving.RUnlock()
			message = message[size:]
		}
	}
}

// A link is the queue of frames for one peer.
type link struct {
	wake chan struct{}

	mu     sync.Mutex
	queued []byte
	down   bool
}

// Send implements Network.
func (n *GRPC) Send(addr string, frame []byte) bool {
	s := n.session.Load()
	if s == nil {
		return false
	}
	s.mu.Lock()
	l := s.links[addr]
	if l == nil && s.ctx.Err() == nil {
		l = &link{wake: make(chan struct{}, 1)}
		s.links[addr] = l
		s.senders.Go(func() { n.keepLinked(s, addr, l) })
	}
	s.mu.Unlock()
	return l != nil && l.push(frame)
}

func (l *link) push(frame []byte) bool {
	l.mu.Lock()
	ok := !l.down && len(l.queued) < maxQueued
	if ok {
		l.queued = append(binary.AppendUvarint(l.queued, uint64(len(frame))), frame...)
	}
	l.mu.Unlock()
	select {
	case l.wake <- struct{}{}:
	default:
	}
	return ok
}

// take empties the queue, and says whether the link takes more.
func (l *link) take(down bool) []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	queued := l.queued
	l.queued, l.down = nil, down
	return queued
}

func (n *GRPC) keepLinked(s *session, addr string, l *link) {
	for refusals := 0; ; {
		reason := refusal(s.stream(addr, l, n.security))
		// A node that stops during a handshake looks like one that refuses it, but only once.
		if refusals++; reason == "" {
			refusals = 0
		} else if refusals == 3 {
			n.log.Error("cannot connect to a node", "addr", addr, "reason", reason)
		}
		l.take(true)
		select {
		case <-time.After(redialAfter):
		case <-s.ctx.Done():
			return
		}
		// The next frame is queued, and dialled for.
		select {
		case <-l.wake:
		default:
		}
		l.take(false)
		select {
		case <-l.wake:
		case <-s.ctx.Done():
			return
		}
	}
}

// refusal says why a connection failed, if the cause may be how the nodes are set up. gRPC has only text for that.
func refusal(err error) string {
	switch text := status.Convert(err).Message(); {
	case status.Code(err) == codes.FailedPrecondition:
		return text
	case status.Code(err) == codes.Unavailable && !strings.Contains(text, "while dialing"):
		return text + "; every node needs a certificate from the same authority, or else none"
	}
	return ""
}

// stream sends a link's frames until the connection fails.
func (s *session) stream(addr string, l *link, security credentials.TransportCredentials) error {
	conn, err := grpc.NewClient("passthrough:///"+addr,
		grpc.WithTransportCredentials(security),
		grpc.WithNoProxy(),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(rawCodec{})),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 5 * time.Second}),
	)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	stream, err := conn.NewStream(s.ctx, &linkStream, "/"+linkService+"/"+linkStream.StreamName)
	if err != nil {
		return err
	}
	// The peer sends nothing but its reason for ending the stream.
	ended := make(chan error, 1)
	go func() { ended <- stream.RecvMsg(new([]byte)) }()
	for message := codec.Encode(&hello{ProtocolVersion, s.self}); ; message = l.take(false) {
		if len(message) > 0 {
			if stream.SendMsg(&message) != nil {
				return <-ended
			}
			continue
		}
		select {
		case <-l.wake:
		case err := <-ended:
			return err
		}
	}
}
