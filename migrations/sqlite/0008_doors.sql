-- An API token's name, and its scopes as a JSON list. Without a list it has all.
ALTER TABLE credentials ADD COLUMN name TEXT;
ALTER TABLE credentials ADD COLUMN scopes TEXT;

-- Its messages up to this revision were imported with it. Devices fetch those, and are not sent them.
ALTER TABLE chats ADD COLUMN imported_rev BIGINT NOT NULL DEFAULT 0;

-- The report is committed with each batch of chats, so it stays true through a crash.
CREATE TABLE imports (
    id      BIGINT PRIMARY KEY NOT NULL,
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    name    TEXT NOT NULL,
    at      BIGINT NOT NULL,
    is_open BIGINT NOT NULL,
    report  TEXT NOT NULL
);
CREATE INDEX imports_by_user ON imports (user_id, at);

-- A public assistant. Its user, whose state is `public`, has its visitors' chats and pays for them.
CREATE TABLE publications (
    user_id       TEXT PRIMARY KEY NOT NULL REFERENCES users ON DELETE CASCADE,
    slug          TEXT NOT NULL UNIQUE,
    assistant_id  TEXT NOT NULL,
    terms         TEXT NOT NULL,
    sealed_secret TEXT NOT NULL
);

-- One for each visitor's message of the last day. `visitor` is a keyed digest of an address or a name.
CREATE TABLE visits (
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    visitor TEXT NOT NULL,
    at      BIGINT NOT NULL
);
CREATE INDEX visits_by_visitor ON visits (user_id, visitor, at);
