-- `active`, `suspended`, or `deleted` until the last of the user's files is freed.
ALTER TABLE users ADD COLUMN state TEXT NOT NULL DEFAULT 'active';
-- The tier that an admin has picked. Empty leaves it to the role and the groups.
ALTER TABLE users ADD COLUMN tier TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN group_names TEXT NOT NULL DEFAULT '[]';
-- An admin or an identity provider has said that the address is this person's.
ALTER TABLE users ADD COLUMN vouched BIGINT NOT NULL DEFAULT 1;
-- The identity provider, and its name for the user.
ALTER TABLE users ADD COLUMN sso TEXT;
CREATE UNIQUE INDEX users_by_sso ON users (sso);
ALTER TABLE users ADD COLUMN sealed_totp TEXT;
-- Of the last code that was accepted, so that none works twice.
ALTER TABLE users ADD COLUMN totp_step BIGINT NOT NULL DEFAULT 0;
-- The wrong codes since then, and when the last was.
ALTER TABLE users ADD COLUMN totp_failures BIGINT NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN totp_failed_at BIGINT NOT NULL DEFAULT 0;
-- The user's own keys, by connection.
ALTER TABLE users ADD COLUMN sealed_keys TEXT NOT NULL DEFAULT '{}';
-- A device that is at an earlier revision must start over, as after a restore.
ALTER TABLE users ADD COLUMN restored_rev BIGINT NOT NULL DEFAULT 0;

ALTER TABLE files ADD COLUMN bytes BIGINT NOT NULL DEFAULT 0;
UPDATE files SET bytes = json_extract(info, '$.bytes') WHERE info IS NOT NULL;

-- Invitations and reset links, by their SHA-256.
CREATE TABLE links (
    hash       TEXT PRIMARY KEY NOT NULL,
    kind       TEXT NOT NULL,
    -- Empty in an invitation that anyone may use, and more than once.
    email      TEXT NOT NULL,
    placement  TEXT NOT NULL,
    -- It ends when this user is an admin no more. Empty for the command line.
    made_by    TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- One for each run of a reply. Like the ledger it outlives chats, and holds none of their words.
CREATE TABLE requests (
    id             TEXT PRIMARY KEY NOT NULL,
    at             BIGINT NOT NULL,
    user_id        TEXT NOT NULL,
    chat_id        TEXT NOT NULL,
    message_id     TEXT NOT NULL,
    model          TEXT NOT NULL,
    -- Empty until it has ended, and for ever if Natter dies in it.
    status         TEXT NOT NULL DEFAULT '',
    error          TEXT,
    first_token_ms BIGINT,
    ms             BIGINT,
    -- 1, -1, or 0 for none.
    rating         BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX requests_by_time ON requests (at);
CREATE INDEX requests_by_user ON requests (user_id, at);
CREATE INDEX requests_by_reply ON requests (user_id, chat_id, message_id);

-- One for each paid call, written before it begins.
CREATE TABLE ledger (
    id      BIGINT PRIMARY KEY NOT NULL,
    at      BIGINT NOT NULL,
    user_id TEXT NOT NULL,
    request TEXT NOT NULL,
    purpose TEXT NOT NULL,
    model   TEXT NOT NULL,
    -- `reserved` while it runs under `lease`; then `reported` or `estimate`.
    state   TEXT NOT NULL,
    lease   BIGINT NOT NULL,
    input   BIGINT NOT NULL,
    output  BIGINT NOT NULL,
    -- In billionths of a US dollar. It is 0 unless `priced`.
    cost    BIGINT NOT NULL,
    priced  BIGINT NOT NULL,
    -- Paid with the user's own key, and so not from any budget.
    own_key BIGINT NOT NULL,
    note    TEXT NOT NULL
);
CREATE INDEX ledger_by_time ON ledger (at);
CREATE INDEX ledger_by_user ON ledger (user_id, at);
CREATE INDEX ledger_by_request ON ledger (request);
CREATE INDEX ledger_reserved ON ledger (lease) WHERE state = 'reserved';

-- The ledger's sums, so that checking a budget reads one row for each hour, and not for each call.
CREATE TABLE spending (
    -- A user, the digest of a deleted one's address, or empty for the whole site.
    scope         TEXT NOT NULL,
    hour          BIGINT NOT NULL,
    tokens        BIGINT NOT NULL,
    cost          BIGINT NOT NULL,
    credit_tokens BIGINT NOT NULL,
    credit_cost   BIGINT NOT NULL,
    PRIMARY KEY (scope, hour)
);

-- What moderation has caught, until an admin has reviewed it.
CREATE TABLE flags (
    id      BIGINT PRIMARY KEY NOT NULL,
    at      BIGINT NOT NULL,
    user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    request TEXT NOT NULL,
    finding TEXT NOT NULL
);
CREATE INDEX flags_by_time ON flags (at);

CREATE INDEX audit_by_user ON audit (user_id, at);
CREATE INDEX chats_by_age ON chats (active_at);
