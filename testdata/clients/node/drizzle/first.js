import { integer, pgEnum, pgTable, serial, text, varchar } from 'drizzle-orm/pg-core';

export const state = pgEnum('state', ['draft', 'live']);

export const authors = pgTable('authors', {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  email: varchar({ length: 80 }).notNull().unique(),
});

export const posts = pgTable('posts', {
  id: serial().primaryKey(),
  authorId: integer().notNull().references(() => authors.id, { onDelete: 'cascade' }),
  title: text(),
  state: state().notNull().default('draft'),
});
