-- The id of a preset, which gives the protocol and its dialect.
ALTER TABLE connections RENAME COLUMN protocol TO kind;

ALTER TABLE chats ADD COLUMN settings TEXT;
ALTER TABLE messages ADD COLUMN details TEXT;

-- What the admin has said about a model, by `connection/model`. A connection that a variable sets
-- has no row to refer to.
CREATE TABLE model_settings (
    model    TEXT PRIMARY KEY NOT NULL,
    settings TEXT NOT NULL
);

-- Each stands for all that comes before its message, on that message's branch.
CREATE TABLE summaries (
    user_id    TEXT NOT NULL,
    chat_id    TEXT NOT NULL,
    message_id TEXT NOT NULL,
    text       TEXT NOT NULL,
    PRIMARY KEY (user_id, chat_id, message_id),
    FOREIGN KEY (user_id, chat_id, message_id) REFERENCES messages ON DELETE CASCADE
);

-- The response cache. It points to replies, so deleting one takes it out of the cache too.
CREATE TABLE cached_replies (
    user_id    TEXT NOT NULL,
    request    TEXT NOT NULL,
    chat_id    TEXT NOT NULL,
    message_id TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, request),
    FOREIGN KEY (user_id, chat_id, message_id) REFERENCES messages ON DELETE CASCADE
);
CREATE INDEX cached_replies_by_message ON cached_replies (user_id, chat_id, message_id);
