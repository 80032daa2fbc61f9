package rpc

import (
	"context"

	"github.com/meridian-sql/meridian/kv/codec"
)

// A Method is one kind of call. Its value is its name on the network.
type Method[Request, Reply any] string

// A Handler serves a Method.
type Handler[Request, Reply any] func(context.Context, *Request) (*Reply, error)

// A service is a Handler with its types hidden.
type service interface {
	serve(ctx context.Context, body []byte) ([]byte, error)
}

func (h Handler[Request, Reply]) serve(ctx context.Context, body []byte) ([]byte, error) {
	request, err := codec.Decode[Request](body)
	if err != nil {
		return nil, err
	}
	reply, err := h(ctx, request)
	if err != nil {
		return nil, err
	}
	return codec.Encode(reply), nil
}

// None is the request or reply of a call that needs none.
type None struct{}

// Handle registers the handler. All are registered before the Endpoint listens.
func (m Method[Request, Reply]) Handle(e *Endpoint, h Handler[Request, Reply]) {
	e.services[string(m)] = h
}

// Call runs the method on a node.
func (m Method[Request, Reply]) Call(ctx context.Context, e *Endpoint, node uint32, request *Request) (*Reply, error) {
	if node == e.self.Node {
		return e.services[string(m)].(Handler[Request, Reply])(ctx, request)
	}
	addr, ok := e.Addr(node)
	if !ok {
		return nil, Errorf(NoAnswer, "the address of node %d is not known", node)
	}
	return m.call(ctx, e, node, addr, request)
}

// CallAddr runs the method on whichever node has the address.
func (m Method[Request, Reply]) CallAddr(ctx context.Context, e *Endpoint, addr string, request *Request) (*Reply, error) {
	return m.call(ctx, e, 0, addr, request)
}

func (m Method[Request, Reply]) call(ctx context.Context, e *Endpoint, node uint32, addr string, request *Request) (*Reply, error) {
	sent := codec.Encode(request)
	body, err := e.call(ctx, node, addr, string(m), sent)
	TrafficOf(ctx).Add(1, int64(len(sent)+len(body)))
	if err != nil {
		return nil, err
	}
	return codec.Decode[Reply](body)
}
