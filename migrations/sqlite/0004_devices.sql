-- Errands that were carried out or called off, so that a repeat does nothing.
CREATE TABLE receipts (
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    id      TEXT NOT NULL,
    -- Zero if nothing was changed.
    rev     BIGINT NOT NULL,
    at      BIGINT NOT NULL,
    PRIMARY KEY (user_id, id)
);
CREATE INDEX receipts_by_age ON receipts (at);

-- The title is the user's own, and not a model's.
ALTER TABLE chats ADD COLUMN renamed BIGINT NOT NULL DEFAULT 0;

-- What is known of a login's browser.
ALTER TABLE credentials ADD COLUMN device TEXT;
ALTER TABLE credentials ADD COLUMN seen_at BIGINT;
-- Its push subscription, as JSON.
ALTER TABLE credentials ADD COLUMN push TEXT;
