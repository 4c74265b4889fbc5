-- A cell's first and last good value, with their times in milliseconds from the cell's start.
-- `carried` is what a counter's wraps and resets add to last - first. Null means not known.
ALTER TABLE rollup ADD COLUMN first_at INTEGER;
ALTER TABLE rollup ADD COLUMN first TEXT;
ALTER TABLE rollup ADD COLUMN last_at INTEGER;
ALTER TABLE rollup ADD COLUMN last TEXT;
ALTER TABLE rollup ADD COLUMN carried;

-- A stretch of the archive, within one UTC day. `archive/span.rs` says what the numbers mean.
CREATE TABLE span (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind INTEGER NOT NULL,
    stage INTEGER NOT NULL,
    first_time INTEGER NOT NULL,
    last_time INTEGER NOT NULL,
    first_reading INTEGER NOT NULL,
    last_reading INTEGER NOT NULL,
    minutes BLOB NOT NULL
);
CREATE INDEX span_by_time ON span (kind, first_time);
CREATE INDEX span_by_reading ON span (kind, last_reading);
CREATE INDEX span_by_stage ON span (stage);

-- One point's samples or roll-ups in a span, or the times of a layout's readings.
CREATE TABLE pack (
    id INTEGER PRIMARY KEY,
    span INTEGER NOT NULL,
    owner INTEGER NOT NULL,
    part INTEGER NOT NULL,
    data BLOB NOT NULL,
    UNIQUE (span, owner, part)
);
