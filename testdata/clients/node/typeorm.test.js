import assert from 'node:assert/strict';
import test from 'node:test';
import { DataSource, EntitySchema, ILike } from 'typeorm';
import { withDatabase } from './database.js';

function entities(version) {
  const later = (value) => (version > 1 ? value : undefined);
  return [new EntitySchema({
    name: 'author',
    columns: {
      id: { type: 'uuid', primary: true, generated: 'uuid' },
      email: { type: 'varchar', length: 80, unique: true },
      ...later({ profile: { type: 'jsonb', default: {}, comment: 'free form' } }),
    },
    relations: { posts: { type: 'one-to-many', target: 'post', inverseSide: 'author', cascade: true } },
  }), new EntitySchema({
    name: 'post',
    columns: {
      id: { type: 'int', primary: true, generated: true },
      title: { type: 'text', nullable: version === 1 },
      state: { type: 'enum', enum: ['draft', 'live', ...later(['gone']) ?? []], default: 'draft' },
      created: { type: 'timestamptz', createDate: true },
      ...later({ price: { type: 'numeric', precision: 8, scale: 2, default: 0 }, tags: { type: 'text', array: true, nullable: true } }),
    },
    relations: { author: { type: 'many-to-one', target: 'author', inverseSide: 'posts', onDelete: 'CASCADE' } },
    indices: later([{ columns: ['state', 'title'] }]),
    checks: later([{ expression: 'price >= 0' }]),
  })];
}

const pending = async (db) => (await db.driver.createSchemaBuilder().log()).upQueries;

// migrate runs what `typeorm migration:generate` would write for a version of the entities.
async function migrate(url, version) {
  class Generated {
    name = `Version${1700000000000 + version}`;

    async up(runner) {
      for (const { query, parameters } of await pending(runner.connection)) await runner.query(query, parameters);
    }
  }
  const db = await new DataSource({ type: 'postgres', url, entities: entities(version), migrations: [Generated] }).initialize();
  assert.equal((await db.runMigrations()).length, 1);
  return db;
}

test('TypeORM', () => withDatabase(async (url) => {
  const first = await migrate(url, 1);
  await first.getRepository('author').save({ email: 'old@example.com', posts: [{ title: 'from before' }] });
  await first.destroy();
  const db = await migrate(url, 2);
  try {
    await db.transaction(async (outer) => {
      await outer.save('author', { email: 'a@example.com', posts: [{ title: 'first', tags: ['x'] }, { title: 'second', state: 'gone', price: 2.5 }] });
      await assert.rejects(outer.transaction((inner) => inner.insert('author', { email: 'a@example.com' })), { code: '23505' });
    });
    const [authors, count] = await db.getRepository('author').findAndCount({
      where: { email: ILike('%@EXAMPLE.com') }, relations: { posts: true }, order: { email: 'ASC' }, take: 2,
    });
    assert.deepEqual([count, ...authors.map((a) => a.posts.map((p) => `${p.title} ${p.state} ${p.price}`).sort())],
      [2, ['first draft 0.00', 'second gone 2.50'], ['from before draft 0.00']]);
    assert.deepEqual(await pending(db), []);
  } finally {
    await db.destroy();
  }
}));
