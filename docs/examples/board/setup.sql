CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT UNIQUE, role TEXT, hash TEXT);
CREATE TABLE notes (id INTEGER PRIMARY KEY, author INTEGER REFERENCES users, text TEXT, image TEXT);

-- The passwords are admin-demo and member-demo. The hashes are from @password.hash.
INSERT INTO users VALUES
  (1, 'admin', 'admin', 'tusk:scrypt:v1:KNuJzRJ9eCGi5jWMimmfeFvK7BZdIsxlbZyM_Yodwc7fdPUOOWXei7G0BO2Guw1T'),
  (2, 'member', 'member', 'tusk:scrypt:v1:Rb3oWbXQcaVR0u02xhzxUlLbHzik83SC-ZjMSACYd_NDlrHCbEyJslHlSwrV3kih');
INSERT INTO notes (author, text) VALUES (1, 'Welcome. Sign in to pin a note with a picture.');
