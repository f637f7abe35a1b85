-- What one node has to tell another. The one with this lease deletes the row once it has acted.
CREATE TABLE notices (
    seq   INTEGER PRIMARY KEY,
    id    BIGINT NOT NULL,
    lease BIGINT NOT NULL,
    body  TEXT NOT NULL
);

-- The run that its user has stopped, so that no node takes it over.
ALTER TABLE messages ADD COLUMN stopped_run BIGINT;
