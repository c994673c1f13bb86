CREATE TABLE plans (id INTEGER PRIMARY KEY, name TEXT NOT NULL, seats INTEGER NOT NULL);
INSERT INTO plans (name, seats) VALUES ('free', 1), ('team', 10), ('company', 500);
