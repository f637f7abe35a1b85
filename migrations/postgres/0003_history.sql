-- `listed`, `pinned`, `archived` or `temporary`.
ALTER TABLE chats ADD COLUMN place TEXT NOT NULL DEFAULT 'listed';
-- Empty for none, so that one index serves every list.
ALTER TABLE chats ADD COLUMN folder_id TEXT NOT NULL DEFAULT '';
ALTER TABLE chats ADD COLUMN unread BIGINT NOT NULL DEFAULT 0;
CREATE INDEX chats_by_place ON chats (user_id, place, folder_id, active_at, id);
CREATE INDEX chats_temporary ON chats (active_at) WHERE place = 'temporary';

ALTER TABLE users ADD COLUMN preferences TEXT;
-- As the user's browser last said, so that the server groups the sidebar by the same days.
ALTER TABLE users ADD COLUMN minutes_ahead_of_utc BIGINT NOT NULL DEFAULT 0;
-- The revision that last changed the preferences or a folder.
ALTER TABLE users ADD COLUMN profile_rev BIGINT NOT NULL DEFAULT 0;
-- The search index holds everything up to this revision.
ALTER TABLE users ADD COLUMN indexed_rev BIGINT NOT NULL DEFAULT 0;

CREATE TABLE folders (
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    id      TEXT NOT NULL,
    name    TEXT NOT NULL,
    PRIMARY KEY (user_id, id)
);

CREATE TABLE saved_prompts (
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    name    TEXT NOT NULL,
    text    TEXT NOT NULL,
    PRIMARY KEY (user_id, name)
);

CREATE TABLE shares (
    user_id    TEXT NOT NULL,
    chat_id    TEXT NOT NULL,
    token      TEXT NOT NULL UNIQUE,
    -- The revision that the snapshot was taken at.
    rev        BIGINT NOT NULL,
    leaf_id    TEXT,
    title      TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    sheet      TEXT NOT NULL,
    PRIMARY KEY (user_id, chat_id),
    FOREIGN KEY (user_id, chat_id) REFERENCES chats ON DELETE CASCADE
);

-- What the edit with this revision has deleted, for the minutes in which it can be undone.
CREATE TABLE trash (
    user_id    TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    rev        BIGINT NOT NULL,
    chat_id    TEXT NOT NULL,
    deleted_at BIGINT NOT NULL,
    contents   TEXT NOT NULL,
    PRIMARY KEY (user_id, rev, chat_id)
);

-- One for each chat. Natter splits and folds the words itself, so both databases find the same.
CREATE TABLE search_entries (
    id      BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id TEXT NOT NULL,
    chat_id TEXT NOT NULL,
    UNIQUE (user_id, chat_id),
    FOREIGN KEY (user_id, chat_id) REFERENCES chats ON DELETE CASCADE
);
CREATE TABLE search_words (
    id    BIGINT PRIMARY KEY REFERENCES search_entries ON DELETE CASCADE,
    words TSVECTOR NOT NULL
);
-- Every search reads the whole list of pending entries, so that is kept short.
CREATE INDEX search_words_by_word ON search_words USING GIN (words) WITH (gin_pending_list_limit = 512);
