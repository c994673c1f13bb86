CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT UNIQUE, name TEXT, role TEXT, hash TEXT);
CREATE TABLE tickets (
  id INTEGER PRIMARY KEY, author INTEGER, title TEXT, priority TEXT, state TEXT DEFAULT 'open', created_at TEXT
);
CREATE TABLE comments (id INTEGER PRIMARY KEY, ticket INTEGER, author INTEGER, body TEXT);
