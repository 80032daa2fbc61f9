import java.math.BigDecimal;
import java.sql.*;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** A small application, and then the calls that BI tools make to look around. */
public class Shop {
    public static void main(String[] args) throws SQLException {
        var env = System.getenv();
        var url = "jdbc:postgresql://%s:%s/%s".formatted(env.get("PGHOST"), env.get("PGPORT"), env.get("PGDATABASE"));
        try (var db = DriverManager.getConnection(url, env.get("PGUSER"), "")) {
            db.setAutoCommit(false);
            migrate(db);
            write(db);
            fetchInBatches(db);
            lookAround(db.getMetaData());
        }
        System.out.println("pgJDBC passed");
    }

    static void migrate(Connection db) throws SQLException {
        for (var migration : List.of("""
                CREATE SCHEMA shop;
                CREATE TYPE shop.size AS ENUM ('small', 'large');
                CREATE DOMAIN shop.price AS numeric(8, 2) CHECK (VALUE >= 0);
                CREATE TABLE shop.customer (id serial PRIMARY KEY, email varchar(80) NOT NULL UNIQUE, token uuid);
                CREATE TABLE shop.sale (customer_id int REFERENCES shop.customer ON DELETE CASCADE, n int, total numeric(8, 2), PRIMARY KEY (customer_id, n))
                """, """
                ALTER TABLE shop.sale ADD at timestamptz DEFAULT now(), ADD size shop.size, ADD tags text[];
                CREATE INDEX sale_recent ON shop.sale (at DESC) WHERE total > 0;
                CREATE VIEW shop.totals AS SELECT customer_id, sum(total) AS total FROM shop.sale GROUP BY 1;
                CREATE FUNCTION shop.twice(n int) RETURNS int LANGUAGE sql AS 'SELECT 2 * n';
                CREATE PROCEDURE shop.clear(customer int) LANGUAGE sql AS 'DELETE FROM shop.sale WHERE customer_id = customer';
                COMMENT ON TABLE shop.sale IS 'one purchase'; COMMENT ON COLUMN shop.sale.total IS 'in euros'
                """)) {
            db.createStatement().execute(migration);
            db.commit();
        }
    }

    static void write(Connection db) throws SQLException {
        var customer = db.prepareStatement("INSERT INTO shop.customer (email, token) VALUES (?, ?)", Statement.RETURN_GENERATED_KEYS);
        customer.setString(1, "a@example.com");
        customer.setObject(2, new UUID(1, 2));
        customer.executeUpdate();
        expect(customer.getGeneratedKeys(), "id token", "1 00000000-0000-0001-0000-000000000002");
        var savepoint = db.setSavepoint();
        try {
            customer.executeUpdate();
            throw new AssertionError("the duplicate was accepted");
        } catch (SQLException violation) {
            check(violation.getSQLState(), "23505");
            db.rollback(savepoint);
        }
        var sale = db.prepareStatement("INSERT INTO shop.sale VALUES (1, ?, ?, ?, ?, ?)");
        for (int n = 0; n < 1000; n++) {
            sale.setInt(1, n);
            sale.setBigDecimal(2, new BigDecimal("0.25"));
            sale.setObject(3, OffsetDateTime.parse("2024-03-10T09:59:59Z").plusSeconds(n));
            sale.setObject(4, "large", Types.OTHER);
            sale.setArray(5, db.createArrayOf("text", new String[] {"x", "y z"}));
            sale.addBatch();
        }
        check(sale.executeBatch().length, 1000);
        db.commit();
        var call = db.prepareCall("{? = call shop.twice(?)}");
        call.registerOutParameter(1, Types.INTEGER);
        call.setInt(2, 21);
        call.execute();
        check(call.getInt(1), 42);
    }

    static void fetchInBatches(Connection db) throws SQLException {
        var query = db.prepareStatement("SELECT email, s.* FROM shop.sale s JOIN shop.customer c ON c.id = customer_id WHERE n >= ? ORDER BY n");
        query.setFetchSize(64);
        // The driver turns to a named statement and binary results at the fifth run.
        for (int run = 0; run < 6; run++) {
            query.setInt(1, 0);
            var rows = query.executeQuery();
            var total = BigDecimal.ZERO;
            for (int n = 0; rows.next(); n++) {
                check(rows.getObject("at", OffsetDateTime.class).toEpochSecond(), 1710064799L + n);
                check(((String[]) rows.getArray("tags").getArray())[1], "y z");
                total = total.add(rows.getBigDecimal("total"));
            }
            check(total, new BigDecimal("250.00"));
            var meta = rows.getMetaData();
            check(List.of(meta.getTableName(1), meta.isNullable(1), meta.getPrecision(4), meta.getScale(4)), List.of("customer", 0, 8, 2));
        }
    }

    static void lookAround(DatabaseMetaData meta) throws SQLException {
        check(List.of(meta.getDatabaseMajorVersion(), meta.getMaxTableNameLength(), meta.getMaxColumnsInIndex()), List.of(15, 63, 32));
        check(meta.getSQLKeywords().contains("ilike") && meta.getDefaultTransactionIsolation() > 0, true);
        expect(meta.getCatalogs(), "TABLE_CAT", System.getenv("PGDATABASE"));
        expect(meta.getSchemas(null, "sh%"), "TABLE_SCHEM", "shop");
        expect(meta.getTables(null, "shop", "%", new String[] {"TABLE", "VIEW", "SEQUENCE"}), "TABLE_NAME TABLE_TYPE REMARKS",
                "customer_id_seq SEQUENCE null", "customer TABLE null", "sale TABLE one purchase", "totals VIEW null");
        expect(meta.getColumns(null, "shop", "customer", "%"), "COLUMN_NAME TYPE_NAME IS_NULLABLE IS_AUTOINCREMENT",
                "id serial NO YES", "email varchar NO NO", "token uuid YES NO");
        expect(meta.getColumns(null, "shop", "sale", "%t%"), "COLUMN_NAME DATA_TYPE DECIMAL_DIGITS COLUMN_DEF REMARKS",
                "customer_id 4 0 null null", "total 2 2 null in euros", "at 93 6 now() null", "tags 2003 0 null null");
        expect(meta.getPrimaryKeys(null, "shop", "sale"), "COLUMN_NAME KEY_SEQ PK_NAME", "customer_id 1 sale_pkey", "n 2 sale_pkey");
        expect(meta.getBestRowIdentifier(null, "shop", "sale", 0, false), "COLUMN_NAME", "customer_id", "n");
        for (var keys : List.of(meta.getImportedKeys(null, "shop", "sale"), meta.getExportedKeys(null, "shop", "customer"),
                meta.getCrossReference(null, "shop", "customer", null, "shop", "sale"))) {
            expect(keys, "PKTABLE_NAME PKCOLUMN_NAME FKCOLUMN_NAME DELETE_RULE FK_NAME", "customer id customer_id 0 sale_customer_id_fkey");
        }
        expect(meta.getIndexInfo(null, "shop", "sale", false, true), "INDEX_NAME NON_UNIQUE COLUMN_NAME ASC_OR_DESC FILTER_CONDITION",
                "sale_pkey f customer_id A null", "sale_pkey f n A null", "sale_recent t at D (total > (0)::numeric)");
        expect(meta.getUDTs(null, "shop", "%", new int[] {Types.DISTINCT}), "TYPE_NAME BASE_TYPE", "price 2");
        expect(meta.getFunctions(null, "shop", "%"), "FUNCTION_NAME", "twice");
        expect(meta.getFunctionColumns(null, "shop", "twice", "%"), "COLUMN_NAME TYPE_NAME", "returnValue int4", "n int4");
        expect(meta.getProcedures(null, "shop", "%"), "PROCEDURE_NAME", "clear");
        check(cells(meta.getProcedureColumns(null, "shop", "clear", "%"), "COLUMN_NAME").contains("customer"), true);
        check(cells(meta.getTablePrivileges(null, "shop", "sale"), "PRIVILEGE").contains("SELECT"), true);
        check(cells(meta.getColumnPrivileges(null, "shop", "sale", "n"), "PRIVILEGE").contains("UPDATE"), true);
        check(cells(meta.getTableTypes(), "TABLE_TYPE").contains("VIEW"), true);
        check(cells(meta.getTypeInfo(), "TYPE_NAME DATA_TYPE").containsAll(List.of("int8 -5", "timestamptz 93", "_text 2003", "size 12")), true);
    }

    static List<String> cells(ResultSet rows, String columns) throws SQLException {
        var lines = new ArrayList<String>();
        while (rows.next()) {
            var line = new ArrayList<String>();
            for (var column : columns.split(" ")) line.add(rows.getString(column));
            lines.add(String.join(" ", line));
        }
        return lines;
    }

    static void expect(ResultSet rows, String columns, String... want) throws SQLException {
        check(cells(rows, columns), List.of(want));
    }

    static void check(Object got, Object want) {
        if (!got.equals(want)) throw new AssertionError("got " + got + ", want " + want);
    }
}
