#include <stddef.h>

// grammar_call is one call of the library. The caller sets the first fields, and ends with grammar_free.
typedef struct {
	// input is SQL that ends in a zero byte or, with deparse, a tree as a protobuf message.
	char *input;
	size_t input_len;
	int deparse;

	char *output;
	size_t output_len;
	// message is set if the call failed. Position counts characters from 1, or is 0.
	char *message;
	int position;
} grammar_call;

// grammar_run makes the call on a new stack of so many bytes, or with 0 on the present one.
// It returns 0, or -1 if there is no room for the stack.
int grammar_run(grammar_call *call, size_t stack_bytes);

// grammar_thread_stack returns the least size of the stack of any thread that Go runs on.
size_t grammar_thread_stack(void);

void grammar_free(grammar_call *call);
