// The contexts of ucontext.h and anonymous mappings are both outside the C standard.
#define _XOPEN_SOURCE 700
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE

#include "call.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <ucontext.h>

// The part of the library's public interface that is used here. Its header is in another
// module, where cgo cannot include it. A test holds these to the library's own Go functions.
typedef struct {
	char *message, *function, *file;
	int line, position;
	char *context;
} library_error;

typedef struct {
	size_t len;
	char *data;
} library_bytes;

typedef struct {
	library_bytes tree;
	char *warnings;
	library_error *error;
} library_parsed;

typedef struct {
	char *text;
	library_error *error;
} library_deparsed;

library_parsed pg_query_parse_protobuf(const char *text);
library_deparsed pg_query_deparse_protobuf(library_bytes tree);
void pg_query_free_error(library_error *error);

// GUARD_BYTES below the stack are never accessible, so that a wrong bound is a fault and not silent damage.
enum { GUARD_BYTES = 64 << 10 };

// current passes the call to enter, since makecontext can pass only ints.
static __thread grammar_call *current;

static void enter(void) {
	grammar_call *call = current;
	library_error *error;
	if (call->deparse) {
		library_deparsed result = pg_query_deparse_protobuf((library_bytes){call->input_len, call->input});
		call->output = result.text;
		call->output_len = result.text ? strlen(result.text) : 0;
		error = result.error;
	} else {
		library_parsed result = pg_query_parse_protobuf(call->input);
		call->output = result.tree.data;
		call->output_len = result.tree.len;
		error = result.error;
		free(result.warnings);
	}
	if (error) {
		call->message = error->message;
		call->position = error->position;
		error->message = NULL;
		pg_query_free_error(error);
	}
}

static int enter_on(char *stack, size_t bytes) {
	ucontext_t caller, callee;
	if (getcontext(&callee) != 0) {
		return -1;
	}
	callee.uc_stack.ss_sp = stack;
	callee.uc_stack.ss_size = bytes;
	callee.uc_link = &caller;
	makecontext(&callee, enter, 0);
	return swapcontext(&caller, &callee);
}

int grammar_run(grammar_call *call, size_t stack_bytes) {
	current = call;
	if (stack_bytes == 0) {
		enter();
		return 0;
	}
	size_t size = GUARD_BYTES + stack_bytes;
	char *region = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON | MAP_NORESERVE, -1, 0);
	if (region == MAP_FAILED) {
		return -1;
	}
#ifdef MADV_NOHUGEPAGE
	// Most calls touch a few pages, and a huge one would have to be cleared whole.
	madvise(region, size, MADV_NOHUGEPAGE);
#endif
	int outcome = mprotect(region, GUARD_BYTES, PROT_NONE);
	if (outcome == 0) {
		outcome = enter_on(region + GUARD_BYTES, stack_bytes);
	}
	munmap(region, size);
	return outcome;
}

size_t grammar_thread_stack(void) {
	// The runtime gives its threads the default size, and the first thread has what the process's limit allows.
	pthread_attr_t defaults;
	struct rlimit first;
	size_t bytes = 0;
	if (getrlimit(RLIMIT_STACK, &first) != 0 || pthread_attr_init(&defaults) != 0) {
		return 0;
	}
	pthread_attr_getstacksize(&defaults, &bytes);
	pthread_attr_destroy(&defaults);
	return first.rlim_cur < bytes ? first.rlim_cur : bytes;
}

void grammar_free(grammar_call *call) {
	free(call->input);
	free(call->output);
	free(call->message);
}
