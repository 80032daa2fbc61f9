"""psycopg 2 and 3, asyncpg and pandas, each on what it does in its own way."""
import asyncio
import datetime
import decimal
import io
import uuid

import asyncpg
import pandas
import psycopg
import psycopg2
import psycopg2.errors
import psycopg2.extras
import sqlalchemy

NOON = datetime.datetime(2024, 2, 29, 12, tzinfo=datetime.timezone.utc)
ITEM = (uuid.uuid4(), "crème", decimal.Decimal("19.90"), ["a", None], NOON, datetime.timedelta(days=1, seconds=5), b"\x00\xff")


def use_psycopg2():
    with psycopg2.connect("") as conn, conn.cursor() as cur:
        cur.execute("""
            CREATE TYPE state AS ENUM ('open', 'paid');
            CREATE TYPE size AS (width int, unit text);
            CREATE TABLE item (id uuid PRIMARY KEY, name varchar(20) UNIQUE, price numeric(6, 2), tags text[],
                               added timestamptz, keeps interval, photo bytea);
            CREATE TABLE sale (id serial PRIMARY KEY, item uuid REFERENCES item, state state DEFAULT 'open', note jsonb)""")
        psycopg2.extras.register_uuid()
        psycopg2.extras.register_composite("size", cur)
        cur.execute("INSERT INTO item VALUES (%s, %s, %s, %s, %s, %s, %s) RETURNING *, (3, 'cm')::size", ITEM)
        row = cur.fetchone()
        assert row[:6] == ITEM[:6] and bytes(row[6]) == ITEM[6] and row[7].unit == "cm", row
        psycopg2.extras.execute_values(cur, "INSERT INTO sale (item) VALUES %s", [(ITEM[0],)] * 250)
        cur.copy_from(io.StringIO("paid\n"), "sale", columns=["state"])
        cur.execute("SAVEPOINT attempt")
        try:
            cur.execute("INSERT INTO item (id, name) VALUES (%s, 'crème')", [uuid.uuid4()])
            raise AssertionError("a duplicate was accepted")
        except psycopg2.errors.UniqueViolation as e:
            assert e.diag.constraint_name == "item_name_key"
            cur.execute("ROLLBACK TO attempt")
        with conn.cursor("stream") as stream:
            stream.itersize = 100
            stream.execute("SELECT id FROM sale ORDER BY id")
            assert [r[0] for r in stream] == list(range(1, 252))


def use_psycopg3():
    with psycopg.connect() as conn:
        for _ in range(8):  # it prepares a statement after five uses
            assert conn.execute("SELECT * FROM item WHERE id = %b AND price > %s", [ITEM[0], 1], binary=True).fetchone() == ITEM
        with conn.pipeline():
            conn.cursor().executemany("UPDATE sale SET note = %s WHERE id = %s", [(psycopg.types.json.Jsonb({"n": i}), i) for i in range(1, 20)])
        with conn.transaction():
            conn.execute("DELETE FROM sale")
            raise psycopg.Rollback
        with conn.cursor().copy("COPY sale (id, item) FROM STDIN (FORMAT binary)") as copy:
            copy.set_types(["int4", "uuid"])
            copy.write_row((1000, ITEM[0]))
        with conn.cursor("stream", scrollable=True) as stream:
            stream.execute("SELECT note FROM sale WHERE id < %s ORDER BY id", [10])
            stream.scroll(4)
            assert stream.fetchone() == ({"n": 5},)
        assert psycopg.types.enum.EnumInfo.fetch(conn, "state").labels == ["open", "paid"]


async def use_asyncpg():
    conn, listener = await asyncpg.connect(), await asyncpg.connect()
    assert tuple(await conn.fetchrow("SELECT * FROM item WHERE id = ANY ($1)", [ITEM[0]])) == ITEM
    # Types of the user's make it read the catalog.
    assert await conn.fetchval("SELECT count(*) FROM sale WHERE state = ANY ($1)", ["paid"]) == 1
    assert (await conn.fetchval("SELECT $1::size", (3, "cm")))["width"] == 3
    await conn.copy_records_to_table("sale", records=[(1001, "paid")], columns=["id", "state"])
    async with conn.transaction():
        assert len([r async for r in conn.cursor("SELECT * FROM sale", prefetch=64)]) == 253
    # It prepares a statement again when told that its result has changed.
    await conn.fetch("SELECT * FROM item")
    await conn.execute("ALTER TABLE item ADD stock int DEFAULT 4")
    assert (await conn.fetch("SELECT * FROM item"))[0]["stock"] == 4
    heard = asyncio.Queue()
    await listener.add_listener("sales", lambda *args: heard.put_nowait(args[3]))
    await conn.execute("SELECT pg_notify('sales', $1)", "new")
    assert await asyncio.wait_for(heard.get(), 10) == "new"
    await conn.reset()


def use_pandas():
    engine = sqlalchemy.create_engine("postgresql+psycopg2://")
    frame = pandas.DataFrame({"n": [1, 2], "x": [0.5, None], "s": ["a", "b"], "at": pandas.to_datetime(["2024-01-01", "2024-06-01"])})
    for _ in range(2):
        frame.to_sql("frame", engine, index=False, if_exists="replace")
    pandas.testing.assert_frame_equal(pandas.read_sql_table("frame", engine).sort_values("n"), frame)


use_psycopg2()
use_psycopg3()
asyncio.run(use_asyncpg())
use_pandas()
