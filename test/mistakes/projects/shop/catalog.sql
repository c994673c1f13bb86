CREATE TABLE categories (id INTEGER PRIMARY KEY, name TEXT NOT NULL, visible INTEGER NOT NULL);
CREATE TABLE products (id INTEGER PRIMARY KEY, category INTEGER, title TEXT, price REAL);
INSERT INTO categories VALUES (1, 'Tools', 1), (2, 'Drafts', 0);
