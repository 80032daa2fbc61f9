"""A small application, and then the catalog calls that Power BI and Excel make."""
import datetime
import decimal
import os

import pyodbc

MIGRATIONS = [
    """CREATE TABLE customer (id serial PRIMARY KEY, email varchar(80) NOT NULL UNIQUE);
       CREATE TABLE sale (customer_id int REFERENCES customer, n int, total numeric(8, 2), PRIMARY KEY (customer_id, n))""",
    """ALTER TABLE sale ADD day date, ADD note text;
       CREATE INDEX sale_day ON sale (day);
       CREATE VIEW totals AS SELECT customer_id, sum(total) AS total FROM sale GROUP BY 1;
       CREATE FUNCTION twice(n int) RETURNS int LANGUAGE sql AS 'SELECT 2 * n'""",
]


def expect(rows, columns, want):
    got = [tuple(getattr(row, column) for column in columns.split()) for row in rows]
    assert got == want, f"got {got}, want {want}"


db = pyodbc.connect(
    driver="PostgreSQL Unicode", server=os.environ["PGHOST"], port=os.environ["PGPORT"],
    uid=os.environ["PGUSER"], database=os.environ["PGDATABASE"], UseDeclareFetch=1, Fetch=64)
cursor = db.cursor()
for migration in MIGRATIONS:
    cursor.execute(migration)
    db.commit()

day = datetime.date(2024, 3, 10)
cursor.execute("INSERT INTO customer (email) VALUES (?)", "a@example.com")
try:
    # The driver puts each statement behind a savepoint, so the transaction goes on.
    cursor.execute("INSERT INTO customer (email) VALUES (?)", "a@example.com")
    raise AssertionError("the duplicate was accepted")
except pyodbc.IntegrityError as violation:
    assert violation.args[0] == "23505", violation
cursor.executemany("INSERT INTO sale VALUES (1, ?, ?, ?, ?)", [(n, decimal.Decimal("0.25"), day, "größe") for n in range(200)])
db.commit()

expect(cursor.execute("SELECT n, day, note FROM sale WHERE day = {d '2024-03-10'} ORDER BY n"), "n day note", [(n, day, "größe") for n in range(200)])
expect(cursor.execute("SELECT {fn UCASE(email)} AS email, total FROM {oj customer LEFT JOIN totals ON id = customer_id} WHERE id = ?", 1),
       "email total", [("A@EXAMPLE.COM", decimal.Decimal("50.00"))])

expect(cursor.tables(schema="public"), "table_name table_type", [("customer", "TABLE"), ("sale", "TABLE"), ("totals", "VIEW")])
expect(cursor.columns("sale"), "column_name type_name nullable",
       [("customer_id", "int4", 0), ("n", "int4", 0), ("total", "numeric", 1), ("day", "date", 1), ("note", "text", 1)])
expect(cursor.columns("sale", column="total"), "column_size decimal_digits", [(8, 2)])
expect(cursor.primaryKeys("sale"), "column_name key_seq pk_name", [("customer_id", 1, "sale_pkey"), ("n", 2, "sale_pkey")])
for keys in ({"foreignTable": "sale"}, {"table": "customer"}):
    expect(cursor.foreignKeys(**keys), "pktable_name pkcolumn_name fktable_name fkcolumn_name", [("customer", "id", "sale", "customer_id")])
expect(cursor.statistics("sale"), "index_name non_unique column_name", [("sale_pkey", 0, "customer_id"), ("sale_pkey", 0, "n"), ("sale_day", 1, "day")])
expect(cursor.rowVerColumns("sale"), "column_name", [("xmin",)])
expect(cursor.procedures("twice"), "procedure_name", [("twice",)])
expect(cursor.getTypeInfo(pyodbc.SQL_NUMERIC), "type_name", [("numeric",)])
print("psqlODBC passed")
