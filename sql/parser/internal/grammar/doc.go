// Package grammar is the only caller of libpg_query, the C library with PostgreSQL's parser and a deparser.
//
// The library walks trees by recursion and never checks its depth, and an overflow of a C stack kills
// the process. So a call that could need more than a little stack runs on one of its own, whose size is an upper
// bound for any input of that length. The bound does not depend on understanding the text. The stack is only
// address space until it is used, so a long flat list costs no memory for it.
//
// The library's Go functions run on the thread's stack, which is why this package calls the C ones itself.
package grammar
