// Package probe counts how often rare paths are taken, so that a fault run can show that it reached them.
//
// A package declares a probe beside the path, and hits it there:
//
//	var rowCacheHit = probe.New("row cache hit")
//	...
//	rowCacheHit.Hit()
//
// The fault runs through SQL fail if a sample of seeds leaves any probe at zero. So a new probe
// needs a workload that reaches it.
//
// Counts are for the whole process. Nothing is counted until a test calls Enable: in the product
// a hit only reads a flag, and cores do not contend for a counter.
package probe
