-- Documents that are searched together. Anyone on the site may search one that is shared.
CREATE TABLE collections (
    id      TEXT PRIMARY KEY NOT NULL,
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    name    TEXT NOT NULL,
    shared  BIGINT NOT NULL
);
CREATE INDEX collections_by_user ON collections (user_id);
CREATE INDEX collections_shared ON collections (id) WHERE shared = 1;

-- A list of ids. A chat's own are in its settings.
ALTER TABLE folders ADD COLUMN collections TEXT;

-- The bytes are in the object store. The row is written before them and deleted after them, so that
-- no crash leaves bytes that nothing knows of.
CREATE TABLE files (
    -- Random. It names the objects.
    number        BIGINT PRIMARY KEY NOT NULL,
    user_id       TEXT NOT NULL REFERENCES users,
    -- Null until the file is whole, and again once it is to be freed.
    id            TEXT,
    collection_id TEXT,
    info          TEXT,
    created_at    BIGINT NOT NULL,
    -- When to free it, unless a message has it by then.
    expires_at    BIGINT,
    -- Indexing: how much of the text is cut into passages, and where that stands.
    text_bytes    BIGINT NOT NULL DEFAULT 0,
    cut_bytes     BIGINT NOT NULL DEFAULT 0,
    bookmark      TEXT,
    passages      BIGINT NOT NULL DEFAULT 0,
    -- The model that gave the first `embedded` passages their vectors.
    embedder      TEXT NOT NULL DEFAULT '',
    embedded      BIGINT NOT NULL DEFAULT 0,
    -- When to take the next step. Null if none is wanted, or if it has failed for good.
    due_at        BIGINT,
    failures      BIGINT NOT NULL DEFAULT 0,
    error         TEXT,
    UNIQUE (user_id, id)
);
CREATE INDEX files_by_collection ON files (collection_id) WHERE collection_id IS NOT NULL;
CREATE INDEX files_expiring ON files (expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX files_due ON files (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE file_uses (
    user_id    TEXT NOT NULL,
    chat_id    TEXT NOT NULL,
    message_id TEXT NOT NULL,
    file       BIGINT NOT NULL REFERENCES files ON DELETE CASCADE,
    PRIMARY KEY (user_id, chat_id, message_id, file),
    FOREIGN KEY (user_id, chat_id, message_id) REFERENCES messages ON DELETE CASCADE
);
CREATE INDEX file_uses_by_file ON file_uses (file);

CREATE TABLE passages (
    file    BIGINT NOT NULL REFERENCES files ON DELETE CASCADE,
    ordinal BIGINT NOT NULL,
    place   TEXT NOT NULL,
    text    TEXT NOT NULL,
    PRIMARY KEY (file, ordinal)
);

-- `server/knowledge/` says what is in the data of these. A row is about the passages from `ordinal` on.
CREATE TABLE passage_words (
    file    BIGINT NOT NULL REFERENCES files ON DELETE CASCADE,
    bucket  BIGINT NOT NULL,
    ordinal BIGINT NOT NULL,
    data    BYTEA NOT NULL,
    PRIMARY KEY (file, bucket, ordinal)
);
CREATE TABLE passage_signs (
    file    BIGINT NOT NULL REFERENCES files ON DELETE CASCADE,
    ordinal BIGINT NOT NULL,
    data    BYTEA NOT NULL,
    PRIMARY KEY (file, ordinal)
);
CREATE TABLE passage_vectors (
    file    BIGINT NOT NULL REFERENCES files ON DELETE CASCADE,
    ordinal BIGINT NOT NULL,
    data    BYTEA NOT NULL,
    PRIMARY KEY (file, ordinal)
);

-- A search reads many of these, so they stay in their rows, and are not compressed.
ALTER TABLE passage_words SET (toast_tuple_target = 8160);
ALTER TABLE passage_signs SET (toast_tuple_target = 8160);
ALTER TABLE passage_vectors SET (toast_tuple_target = 8160);
