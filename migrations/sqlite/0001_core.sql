-- Times are Unix milliseconds, flags are 0 or 1, and structured values are JSON text.

CREATE TABLE users (
    id            TEXT PRIMARY KEY NOT NULL,
    email         TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL,
    admin         BIGINT NOT NULL,
    -- The model that the user last picked, for new chats.
    model         TEXT,
    -- Raised by each transaction on the user's chats. Its row lock puts them in order.
    rev           BIGINT NOT NULL DEFAULT 0,
    created_at    BIGINT NOT NULL
);

-- Login cookies and API tokens, by their SHA-256.
CREATE TABLE credentials (
    hash       TEXT PRIMARY KEY NOT NULL,
    user_id    TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    kind       TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT
);
CREATE INDEX credentials_by_user ON credentials (user_id);

CREATE TABLE settings (
    name  TEXT PRIMARY KEY NOT NULL,
    value TEXT NOT NULL
);

CREATE TABLE connections (
    name       TEXT PRIMARY KEY NOT NULL,
    protocol   TEXT NOT NULL,
    base_url   TEXT NOT NULL,
    sealed_key TEXT,
    created_at BIGINT NOT NULL
);

CREATE TABLE chats (
    user_id    TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    id         TEXT NOT NULL,
    title      TEXT NOT NULL,
    titled     BIGINT NOT NULL,
    leaf_id    TEXT,
    model      TEXT,
    created_at BIGINT NOT NULL,
    active_at  BIGINT NOT NULL,
    rev        BIGINT NOT NULL,
    PRIMARY KEY (user_id, id)
);
CREATE INDEX chats_by_activity ON chats (user_id, active_at, id);
CREATE INDEX chats_by_rev ON chats (user_id, rev);

CREATE TABLE messages (
    user_id     TEXT NOT NULL,
    chat_id     TEXT NOT NULL,
    id          TEXT NOT NULL,
    -- Empty for a root, so that roots are siblings like any others.
    parent_id   TEXT NOT NULL,
    role        TEXT NOT NULL,
    status      TEXT NOT NULL,
    model       TEXT,
    usage       TEXT,
    finish      TEXT,
    error       TEXT,
    -- While a reply runs: the number of its journal entries, and the lease it runs under.
    run         BIGINT,
    lease       BIGINT,
    created_at  BIGINT NOT NULL,
    created_rev BIGINT NOT NULL,
    rev         BIGINT NOT NULL,
    parts       TEXT NOT NULL,
    PRIMARY KEY (user_id, chat_id, id),
    FOREIGN KEY (user_id, chat_id) REFERENCES chats ON DELETE CASCADE
);
CREATE INDEX messages_by_parent ON messages (user_id, chat_id, parent_id);
CREATE INDEX messages_by_rev ON messages (user_id, rev);
CREATE INDEX messages_running ON messages (user_id, run) WHERE run IS NOT NULL;

CREATE TABLE tombstones (
    user_id    TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    chat_id    TEXT NOT NULL,
    -- Empty for the chat itself.
    message_id TEXT NOT NULL,
    rev        BIGINT NOT NULL,
    PRIMARY KEY (user_id, chat_id, message_id)
);
CREATE INDEX tombstones_by_rev ON tombstones (user_id, rev);

-- One for each server process. A process whose row is gone can write to no reply.
CREATE TABLE leases (
    id         BIGINT PRIMARY KEY NOT NULL,
    node       TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- The last few seconds of running replies: one row for each user and commit.
-- It has no other index, since each would slow every commit.
CREATE TABLE journal (
    seq     INTEGER PRIMARY KEY,
    lease   BIGINT NOT NULL,
    user_id TEXT NOT NULL,
    entries TEXT NOT NULL
);
