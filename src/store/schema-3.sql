-- A sealed batch. `record` and `digests` are JSON, and `signature` is over the text of `record`.
CREATE TABLE batch (
    id INTEGER PRIMARY KEY,
    first_time INTEGER NOT NULL,
    last_time INTEGER NOT NULL,
    number TEXT NOT NULL,
    record TEXT NOT NULL,
    digests TEXT NOT NULL,
    signature TEXT NOT NULL
);
CREATE UNIQUE INDEX batch_by_number ON batch (number, first_time, last_time);

-- A release, a rejection or a correction. `batch` is the fingerprint of the batch's seal.
CREATE TABLE remark (
    id INTEGER PRIMARY KEY,
    batch TEXT NOT NULL,
    time INTEGER NOT NULL,
    record TEXT NOT NULL,
    signature TEXT NOT NULL
);
CREATE INDEX remark_by_batch ON remark (batch, time);
