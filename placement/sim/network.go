package sim

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/rpc"
)

// Weather is how badly the network treats every frame.
type Weather struct {
	// The chances that a frame is lost, sent twice, or held up for as much as LongDelay.
	Loss, Repeat, Late float64
	// A frame ordinarily takes between Delay and twice that.
	Delay, LongDelay time.Duration
}

// Calm is a healthy local network.
var Calm = Weather{Delay: 100 * time.Microsecond}

type route struct{ from, to string }

// A Network connects the machines.
type Network struct {
	mu      sync.Mutex
	random  *rand.Rand
	weather Weather
	ports   map[string]*port
	cut     map[route]bool
	// held delays every frame to or from an address until a time.
	held map[string]time.Time
	// far adds a delay to a route.
	far map[route]time.Duration
	// tap may drop any frame.
	tap      func(from, to, method string) bool
	inFlight sync.WaitGroup
}

func newNetwork(seed uint64) *Network {
	return &Network{
		random: rand.New(rand.NewPCG(seed, 1)), weather: Calm,
		ports: map[string]*port{}, cut: map[route]bool{}, held: map[string]time.Time{}, far: map[route]time.Duration{},
	}
}

func (n *Network) change(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
}

// SetWeather changes the weather.
func (n *Network) SetWeather(w Weather) { n.change(func() { n.weather = w }) }

// Cut loses every frame from one machine to another.
func (n *Network) Cut(from, to *Machine) {
	n.change(func() { n.cut[route{from.Addr, to.Addr}] = true })
}

// Separate puts a round trip between every two of some machines that are in different regions.
func (n *Network) Separate(machines []*Machine, trip time.Duration) {
	n.change(func() {
		for _, a := range machines {
			for _, b := range machines {
				if a.region != b.region {
					n.far[route{a.Addr, b.Addr}] = trip / 2
				}
			}
		}
	})
}

// Hold keeps a machine's frames back for a while, which is how a paused process looks to the others.
func (n *Network) Hold(m *Machine, d time.Duration) {
	n.change(func() { n.held[m.Addr] = time.Now().Add(d) })
}

// Tap shows drop every frame that is sent, and loses those for which it says so. Method is empty but for a call.
func (n *Network) Tap(drop func(from, to, method string) bool) { n.change(func() { n.tap = drop }) }

// Heal ends every fault of the network.
func (n *Network) Heal() {
	n.change(func() {
		n.weather, n.tap = Calm, nil
		clear(n.cut)
	})
}

// A port is one process's rpc.Network.
type port struct {
	network *Network
	// mu is held for writing to end the calls of receive.
	mu      sync.RWMutex
	self    rpc.Identity
	receive func(rpc.Identity, []byte)
	dead    bool // under Network.mu
}

func (p *port) Start(self rpc.Identity, receive func(rpc.Identity, []byte)) {
	p.mu.Lock()
	p.receive = receive
	p.mu.Unlock()
	p.network.change(func() { p.self, p.network.ports[self.Addr] = self, p })
}

func (p *port) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.receive = nil
}

// unplug stops the port's frames from this very moment.
func (p *port) unplug() { p.network.change(func() { p.dead = true }) }

func (p *port) Send(addr string, frame []byte) bool {
	n := p.network
	n.mu.Lock()
	from, tap := p.self, n.tap
	n.mu.Unlock()
	if tap != nil && tap(from.Addr, addr, rpc.MethodOf(frame)) {
		return true
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	w := n.weather
	if p.dead || n.cut[route{from.Addr, addr}] || n.random.Float64() < w.Loss {
		return true
	}
	for again := true; again; again = n.random.Float64() < w.Repeat {
		delay := w.Delay + time.Duration(n.random.Int64N(int64(w.Delay)))
		if n.random.Float64() < w.Late {
			delay += time.Duration(n.random.Int64N(int64(w.LongDelay)))
		}
		delay += n.far[route{from.Addr, addr}] + max(0, time.Until(n.held[from.Addr]), time.Until(n.held[addr]))
		n.inFlight.Add(1)
		time.AfterFunc(delay, func() { n.deliver(from, addr, frame) })
	}
	return true
}

func (n *Network) deliver(from rpc.Identity, addr string, frame []byte) {
	defer n.inFlight.Done()
	n.mu.Lock()
	p := n.ports[addr]
	n.mu.Unlock()
	if p == nil {
		return
	}
	p.mu.RLock()
	defer p.mu.RUnlock()
	if p.receive != nil {
		p.receive(from, frame)
	}
}
