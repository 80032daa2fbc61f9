import assert from 'node:assert/strict';
import test from 'node:test';
import knex from 'knex';
import { withDatabase } from './database.js';

const migrations = {
  '1-create': {
    up: (db) => db.schema
      .createTable('author', (t) => {
        t.increments();
        t.string('email').notNullable().unique();
        t.enu('role', ['reader', 'writer'], { useNative: true, enumName: 'role' }).defaultTo('reader');
      })
      .createTable('post', (t) => {
        t.bigIncrements();
        t.integer('author_id').notNullable().references('author.id').onDelete('CASCADE');
        t.string('name', 40);
        t.timestamps(true, true);
      }),
    down: (db) => db.schema.dropTable('post').dropTable('author').raw('DROP TYPE role'),
  },
  '2-change': {
    up: (db) => db.schema
      .alterTable('post', (t) => t.renameColumn('name', 'title'))
      .alterTable('post', (t) => {
        t.text('title').notNullable().alter();
        t.decimal('price', 8, 2).defaultTo(1.5).comment('in euros');
        t.index(['author_id', 'title']);
      }),
    down: (db) => db.schema.alterTable('post', (t) => t.dropColumn('price')),
  },
};

const migrationSource = {
  getMigrations: async () => Object.keys(migrations),
  getMigrationName: (name) => name,
  getMigration: async (name) => migrations[name],
};

test('Knex', () => withDatabase(async (connection) => {
  const db = knex({ client: 'pg', connection, migrations: { migrationSource } });
  try {
    await db.migrate.up();
    await db.migrate.latest();
    assert.equal(await db.migrate.status(), 0);

    await db.transaction(async (outer) => {
      const [{ id }] = await outer('author').insert({ email: 'a@example.com' }).returning('id');
      await assert.rejects(outer.transaction(async (inner) => {
        await inner('post').insert({ author_id: id, title: 'undone' });
        await inner('author').insert({ email: 'a@example.com' });
      }), { code: '23505', constraint: 'author_email_unique' });
      await outer('post').insert(['first', 'second'].map((title) => ({ author_id: id, title })));
      await outer('author').insert({ email: 'a@example.com', role: 'writer' }).onConflict('email').merge();
    });
    assert.deepEqual(
      await db('author').join('post', 'author.id', 'author_id').select('role').count({ posts: '*' }).sum({ total: 'price' }).groupBy('role'),
      [{ role: 'writer', posts: '2', total: '3.00' }]);

    const columns = Object.entries(await db('post').columnInfo()).map(([name, c]) => `${name} ${c.type} ${c.nullable} ${c.defaultValue}`);
    assert.deepEqual(columns.sort(), [
      'author_id integer false null',
      'created_at timestamp with time zone false CURRENT_TIMESTAMP',
      "id bigint false nextval('post_id_seq'::regclass)",
      'price numeric true 1.5',
      'title text false null',
      'updated_at timestamp with time zone false CURRENT_TIMESTAMP',
    ]);
    await db.migrate.rollback(undefined, true);
    assert.equal(await db.schema.hasTable('post'), false);
  } finally {
    await db.destroy();
  }
}));
