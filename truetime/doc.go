// Package truetime is an interval clock that needs no special hardware.
//
// It keeps one promise: an Earliest read on any node never exceeds a Latest read
// on any node at a later moment.
//
// Every node runs a master clock, and a Config names the odd number of them that
// count. The daemon on each node polls those masters and keeps, for each, an
// interval that must hold that master's reading now. Earliest is the greatest time
// that a majority have certainly passed, and Latest the least that a majority
// certainly have not. Two majorities share a master, and a master never goes back.
//
// That proof rests on four rules:
//   - While it answers, a master runs within the drift bound of every other node's
//     oscillator. A node that sees the bound broken distrusts the culprit, which may
//     be itself.
//   - A master steps only forwards, and only after a silence long enough for every
//     sample of it to expire. A restart is such a step: a ceiling on disk covers
//     whatever was extrapolated from its last answer.
//   - The set of masters changes through a joint Config, in which both sets count.
//   - A machine that was suspended forgets its samples and restarts its master.
//
// In reference mode a master reports an outside source's time and error bound
// instead, and the same majority rule outvotes one that lies. Any such majority bounds the
// true time, so a node also asks its neighbours, and takes what both majorities allow.
//
// Readers take no lock: they load an immutable view that the daemon replaces under
// Clock.mu.
package truetime
