package rpc

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv/codec"
)

const (
	probeEvery = 150 * time.Millisecond
	// patience is how many probes in a row may go unanswered.
	patience = 4
	// bytesPerProbe is the slowest link allowed for: a large call gets one more probe for each.
	bytesPerProbe = 512 << 10
	maxIdle       = 64
)

// JoinMethod is the only method that a node outside the universe may call.
const JoinMethod = "join"

// An Endpoint is a node's end of the network.
type Endpoint struct {
	self     Identity
	network  Network
	services map[string]service
	messages func(from uint32, body []byte)

	ctx      context.Context // of the handlers
	cancel   context.CancelFunc
	handlers sync.WaitGroup
	// requests is what idle handlers wait on.
	requests chan request
	idle     atomic.Int32
	// required is the version that a node must run to be served.
	required atomic.Int64

	mu struct {
		sync.Mutex
		addrs    map[uint32]string
		lastCall uint64
		waiting  map[uint64]chan frame
		running  map[remoteCall]struct{}
	}
}

type remoteCall struct {
	addr string
	call uint64
}

// NewEndpoint returns an Endpoint that does not yet listen.
func NewEndpoint(self Identity, network Network) *Endpoint {
	e := &Endpoint{self: self, network: network, services: map[string]service{}, requests: make(chan request)}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	e.mu.addrs = map[uint32]string{self.Node: self.Addr}
	e.mu.lastCall = rand.Uint64() // so that no reply to an earlier process is taken for ours
	e.mu.waiting = map[uint64]chan frame{}
	e.mu.running = map[remoteCall]struct{}{}
	return e
}

// Node returns the id of the Endpoint's own node.
func (e *Endpoint) Node() uint32 { return e.self.Node }

// Newest returns the newest version of the universe that the Endpoint's own node can run.
func (e *Endpoint) Newest() int { return e.self.Newest }

// Require refuses the calls, and drops the messages, of nodes that cannot run a version.
func (e *Endpoint) Require(version int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.required.Store(max(e.required.Load(), int64(version)))
}

// Outdated is the refusal of a node that cannot run the universe's version.
func Outdated(version int) error {
	const why = "the universe is at version %d, and this program is too old for it: upgrade the node"
	return Errorf(Failed, why, version)
}

// HandleMessages registers the receiver of one-way messages, which must not block.
func (e *Endpoint) HandleMessages(receive func(from uint32, body []byte)) { e.messages = receive }

// Listen starts to take frames from the network.
func (e *Endpoint) Listen() { e.network.Start(e.self, e.receive) }

// Close leaves the network, ends the running handlers and waits for them.
func (e *Endpoint) Close() {
	e.network.Close()
	e.cancel()
	e.handlers.Wait()
}

// Learn records a node's address. What a node says of itself when it connects overrides this.
func (e *Endpoint) Learn(node uint32, addr string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if node != e.self.Node {
		e.mu.addrs[node] = addr
	}
}

// Addr returns a node's address.
func (e *Endpoint) Addr(node uint32) (string, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	addr, ok := e.mu.addrs[node]
	return addr, ok
}

// Nodes returns the nodes whose addresses are known, this one included, in order.
func (e *Endpoint) Nodes() []uint32 {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Sorted(maps.Keys(e.mu.addrs))
}

// Send sends a one-way message. It reports false if it was dropped at once.
func (e *Endpoint) Send(node uint32, body []byte) bool {
	addr, ok := e.Addr(node)
	return ok && e.network.Send(addr, frame{kind: kindMessage, body: body}.encode())
}

func (e *Endpoint) call(ctx context.Context, node uint32, addr, method string, body []byte) ([]byte, error) {
	answers := make(chan frame, 2*patience)
	e.mu.Lock()
	e.mu.lastCall++
	id := e.mu.lastCall
	e.mu.waiting[id] = answers
	e.mu.Unlock()
	defer func() {
		e.mu.Lock()
		delete(e.mu.waiting, id)
		e.mu.Unlock()
	}()

	ticker := time.NewTicker(probeEvery)
	defer ticker.Stop()
	probesLeft := patience + len(body)/bytesPerProbe
	sent := e.network.Send(addr, frame{kindCall, id, node, method, body}.encode())
	for sent && probesLeft >= 0 {
		select {
		case answer := <-answers:
			switch answer.kind {
			case kindReply:
				return answer.body, nil
			case kindError:
				failure, err := codec.Decode[Error](answer.body)
				if err != nil {
					return nil, err
				}
				return nil, failure
			case kindRunning:
				probesLeft = patience
			default:
				probesLeft = -1
			}
		case <-ticker.C:
			probesLeft--
			sent = e.network.Send(addr, frame{kind: kindProbe, call: id}.encode())
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-e.ctx.Done():
			probesLeft = -1
		}
	}
	return nil, Errorf(NoAnswer, "no answer from %s to %s", addr, method)
}

func (e *Endpoint) receive(from Identity, data []byte) {
	f, err := decodeFrame(data)
	if err != nil {
		return
	}
	member := from.Universe == e.self.Universe
	remote := remoteCall{from.Addr, f.call}
	e.mu.Lock()
	if member && from.Node != e.self.Node {
		e.mu.addrs[from.Node] = from.Addr
	}
	_, running := e.mu.running[remote]
	if f.kind == kindCall {
		e.mu.running[remote] = struct{}{}
	}
	answers := e.mu.waiting[f.call]
	e.mu.Unlock()

	switch f.kind {
	case kindMessage:
		if member && e.messages != nil && from.Runs(int(e.required.Load())) {
			e.messages(from.Node, f.body)
		}
	case kindCall:
		if !running {
			e.dispatch(request{from, f})
		}
	case kindProbe:
		answer := frame{kind: kindLost, call: f.call}
		if running {
			answer.kind = kindRunning
		}
		e.network.Send(from.Addr, answer.encode())
	default:
		select {
		case answers <- f:
		default: // the caller has gone
		}
	}
}

// A request is a call that has arrived.
type request struct {
	from Identity
	call frame
}

// dispatch prefers a goroutine that has served before, whose stack has grown already.
func (e *Endpoint) dispatch(r request) {
	select {
	case e.requests <- r:
		return
	default:
	}
	e.handlers.Go(func() {
		for e.serve(r.from, r.call); e.idle.Add(1) <= maxIdle; e.serve(r.from, r.call) {
			select {
			case r = <-e.requests:
				e.idle.Add(-1)
			case <-e.ctx.Done():
				return
			}
		}
		e.idle.Add(-1)
	})
}

func (e *Endpoint) serve(from Identity, call frame) {
	answer := frame{kind: kindReply, call: call.call}
	required := int(e.required.Load())
	var err error
	switch service, ok := e.services[call.method]; {
	case from.Universe != e.self.Universe && (from.Universe != "" || call.method != JoinMethod):
		err = Errorf(NoAnswer, "the node at %s belongs to another universe", e.self.Addr)
	case call.to != 0 && call.to != e.self.Node:
		err = Errorf(NoAnswer, "the node at %s is no longer node %d", e.self.Addr, call.to)
	case !from.Runs(required):
		err = Outdated(required)
	case !ok:
		err = Errorf(NoAnswer, "the node at %s does not serve %s", e.self.Addr, call.method)
	default:
		answer.body, err = service.serve(e.ctx, call.body)
	}
	if err != nil && e.ctx.Err() != nil {
		err = Errorf(NoAnswer, "the node at %s is stopping", e.self.Addr)
	}
	if err != nil {
		answer.kind, answer.body = kindError, codec.Encode(AsError(err))
	}
	e.network.Send(from.Addr, answer.encode())
	e.mu.Lock()
	delete(e.mu.running, remoteCall{from.Addr, call.call})
	e.mu.Unlock()
}
