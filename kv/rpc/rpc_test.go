package rpc

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"
)

const echo Method[string, string] = "echo"

func listen(t *testing.T, universe string, node uint32) *Endpoint {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	network := NewGRPC(listener, nil, slog.Default())
	e := NewEndpoint(Identity{Universe: universe, Node: node, Addr: listener.Addr().String()}, network)
	echo.Handle(e, func(_ context.Context, request *string) (*string, error) {
		switch *request {
		case "refuse":
			return nil, &Error{Code: NotLeader, Message: "ask another", Leader: 9}
		case "dawdle":
			time.Sleep(2 * patience * probeEvery)
		}
		return request, nil
	})
	e.Listen()
	t.Cleanup(func() {
		e.Close()
		network.Shutdown()
	})
	return e
}

func TestCallsOverGRPC(t *testing.T) {
	caller, callee := listen(t, "ours", 1), listen(t, "ours", 2)
	caller.Learn(2, callee.self.Addr)
	for _, request := range []string{"hello", "not \xff UTF-8", "dawdle", strings.Repeat("large", 2<<20)} {
		if reply, err := echo.Call(t.Context(), caller, 2, &request); err != nil || *reply != request {
			t.Errorf("%.10q: %v", request, err)
		}
	}
	if _, err := echo.Call(t.Context(), caller, 2, new("refuse")); !Is(err, NotLeader) || AsError(err).Leader != 9 {
		t.Errorf("an error came back as %#v", err)
	}
	// The callee has learned the caller's address from its calls.
	if _, err := echo.Call(t.Context(), callee, 1, new("back")); err != nil {
		t.Error(err)
	}
	caller.Learn(3, callee.self.Addr)
	if _, err := echo.Call(t.Context(), caller, 3, new("is that 3?")); !Is(err, NoAnswer) {
		t.Errorf("a node answered for another that had its address: %v", err)
	}
	callee.Close()
	if _, err := echo.Call(t.Context(), caller, 2, new("anyone?")); !Is(err, NoAnswer) {
		t.Errorf("a call to a closed endpoint: %v", err)
	}
}

func TestAnotherUniverseIsRefused(t *testing.T) {
	callee := listen(t, "ours", 1)
	for _, universe := range []string{"theirs", ""} {
		_, err := echo.CallAddr(t.Context(), listen(t, universe, 2), callee.self.Addr, new("hello"))
		if _, learned := callee.Addr(2); err == nil || !strings.Contains(err.Error(), "another universe") || learned {
			t.Errorf("from %q: %v, and its address was learned: %v", universe, err, learned)
		}
	}
}

func TestAnOutdatedNodeIsRefused(t *testing.T) {
	caller, callee := listen(t, "ours", 1), listen(t, "ours", 2)
	caller.Learn(2, callee.self.Addr)
	callee.Require(1)
	if _, err := echo.Call(t.Context(), caller, 2, new("hello")); err != nil {
		t.Errorf("a node that names no version is not taken for version 1: %v", err)
	}
	callee.Require(2)
	callee.Require(1)
	_, err := echo.Call(t.Context(), caller, 2, new("hello"))
	if err == nil || !strings.Contains(err.Error(), "too old") {
		t.Errorf("got %v", err)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(frame{kindCall, 7, 2, "echo", []byte("body")}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if decoded, err := decodeFrame(data); err == nil && !bytes.Equal(decoded.encode(), data) {
			t.Errorf("%x became %x", data, decoded.encode())
		}
	})
}
