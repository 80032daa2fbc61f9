// Package rpc carries calls and messages between nodes.
//
// A Network moves frames, and may lose, repeat or reorder them. An Endpoint builds
// calls on that. A call waits for as long as the other node shows that it is still
// at work on it, and otherwise ends with NoAnswer, which leaves open whether it ran.
// Every handler must therefore be safe to run twice, and late.
//
// A call to the Endpoint's own node is a function call and serialises nothing, so
// neither side may change a request or a reply after handing it over.
package rpc
