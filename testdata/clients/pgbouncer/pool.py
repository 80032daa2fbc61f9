"""pgbouncer in transaction mode: twelve clients, each with its own settings, share two connections."""
import concurrent.futures
import os
import pathlib
import socket
import subprocess
import sys
import time

import psycopg2

program, work = sys.argv[1], pathlib.Path(sys.argv[2])
with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]
(work / "pool.ini").write_text("""
[databases]
{PGDATABASE} = host={PGHOST} port={PGPORT} user={PGUSER}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_reset_query_always = 1
""".format(port=port, **os.environ))


def connect(**settings):
    for _ in range(100):
        try:
            return psycopg2.connect(host="127.0.0.1", port=port, **settings)
        except psycopg2.OperationalError:
            time.sleep(0.05)
    raise TimeoutError("pgbouncer did not start")


def client(n):
    conn = connect(application_name=f"client {n}")
    for _ in range(20):
        with conn, conn.cursor() as cur:
            cur.execute("CREATE TEMP TABLE scratch (a int); UPDATE counter SET n = n + 1")
            cur.execute("SHOW application_name")
            assert cur.fetchone() == (f"client {n}",)


pool = subprocess.Popen([program, "-q", *(["-u", "nobody"] if os.getuid() == 0 else []), work / "pool.ini"])
try:
    admin = connect()
    admin.autocommit = True
    cur = admin.cursor()
    cur.execute("CREATE TABLE counter AS SELECT 0 AS n")
    with concurrent.futures.ThreadPoolExecutor(12) as threads:
        list(threads.map(client, range(12)))
    cur.execute("TABLE counter")
    assert cur.fetchone() == (240,)
finally:
    pool.terminate()
    pool.wait()
