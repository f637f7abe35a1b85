-- Own instructions, usual tools and whether memory is on.
ALTER TABLE users ADD COLUMN personal TEXT;
-- As a JSON string, since PostgreSQL's text cannot hold every character.
ALTER TABLE folders ADD COLUMN instructions TEXT;

CREATE INDEX messages_waiting ON messages (user_id, chat_id) WHERE status = 'waiting';

CREATE TABLE assistants (
    id      TEXT PRIMARY KEY NOT NULL,
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    shared  BIGINT NOT NULL,
    -- The newest version, and what of it is no secret.
    version BIGINT NOT NULL,
    card    TEXT NOT NULL
);
CREATE INDEX assistants_by_user ON assistants (user_id);
CREATE INDEX assistants_shared ON assistants (id) WHERE shared = 1;

CREATE TABLE assistant_versions (
    assistant_id TEXT NOT NULL REFERENCES assistants ON DELETE CASCADE,
    number       BIGINT NOT NULL,
    saved_at     BIGINT NOT NULL,
    contents     TEXT NOT NULL,
    PRIMARY KEY (assistant_id, number)
);

CREATE TABLE memories (
    user_id  TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    id       TEXT NOT NULL,
    text     TEXT NOT NULL,
    saved_at BIGINT NOT NULL,
    -- The model that gave the vector. Empty until one was needed.
    embedder TEXT NOT NULL,
    vector   BLOB NOT NULL,
    PRIMARY KEY (user_id, id)
);

-- MCP servers that an admin has added.
CREATE TABLE tool_servers (
    name          TEXT PRIMARY KEY NOT NULL,
    everywhere    BIGINT NOT NULL,
    sealed_config TEXT NOT NULL
);

-- It outlives chats, so it holds none of their words. A tool call is written before it begins.
CREATE TABLE audit (
    id      BIGINT PRIMARY KEY NOT NULL,
    at      BIGINT NOT NULL,
    user_id TEXT NOT NULL,
    kind    TEXT NOT NULL,
    subject TEXT NOT NULL,
    -- Where it happened, such as `chat/message`.
    place   TEXT NOT NULL,
    -- Who or what let it happen.
    consent TEXT NOT NULL,
    outcome TEXT NOT NULL,
    ms      BIGINT
);
CREATE INDEX audit_by_time ON audit (at);
