"""Types into psql on a terminal, and checks what Tab completes in the database of schema.sql."""

import os
import pty
import select
import sys

CASES = [
    ("SELECT * FROM cust", "omer"),
    ("SELECT * FROM store.sa", "le"),
    ("UPDATE customer SET ema", "il"),
    ("ALTER TABLE store.sale DROP CONSTRAINT mod", "est"),
    ("DROP INDEX customer_pre", "fix"),
    ("DROP FUNCTION with_", "tax"),
    ("DROP TRIGGER stam", "ped"),
    ("ALTER TYPE state RENAME VALUE 'shi", "pped"),
    ("DROP SCHEMA sto", "re"),
    ("DROP EXTENSION cit", "ext"),
    ("SET search_p", "ath"),
    ("SET timezone TO 'Asia/Kathm", "andu"),
    ("\\dD pri", "ce"),
    ("\\c postg", "res"),
]


def await_text(terminal, wanted):
    seen = b""
    while wanted.encode() not in seen:
        if not select.select([terminal], [], [], 20)[0]:
            sys.exit(f"psql did not print {wanted!r}, only {seen!r}")
        seen += os.read(terminal, 4096)


pid, terminal = pty.fork()
if pid == 0:
    os.execvpe("psql", ["psql", "-X", "-v", "HISTFILE=/dev/null", sys.argv[1]], {**os.environ, "TERM": "dumb"})
await_text(terminal, "=# ")
for typed, rest in CASES:
    os.write(terminal, (typed + "\t").encode())
    await_text(terminal, rest)
    os.write(terminal, b"\x15")  # erases the line
os.write(terminal, b"\\q\n")
os.waitpid(pid, 0)
