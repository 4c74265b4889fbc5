-- A point under one unit. Failed readings have a series of their own, of the kind `error`.
CREATE TABLE series (
    id INTEGER PRIMARY KEY,
    point TEXT NOT NULL,
    unit TEXT NOT NULL,
    kind TEXT NOT NULL,
    UNIQUE (point, unit, kind)
);

-- The series that come together in one reply.
CREATE TABLE layout (
    id INTEGER PRIMARY KEY,
    device_id INTEGER NOT NULL,
    series TEXT NOT NULL,
    UNIQUE (device_id, series)
);

CREATE TABLE slot (
    series INTEGER NOT NULL,
    layout INTEGER NOT NULL,
    place INTEGER NOT NULL,
    PRIMARY KEY (series, layout, place)
) WITHOUT ROWID;

CREATE TABLE failure (id INTEGER PRIMARY KEY, text TEXT NOT NULL UNIQUE);

-- One row for each reply, in the order of arrival, so that a commit touches only the last pages.
-- `data` is a JSON array with an item for each slot; an enum or flags are [names, number].
CREATE TABLE reading (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    layout INTEGER NOT NULL,
    data TEXT,
    failure INTEGER
);
CREATE INDEX reading_by_time ON reading (time, layout);

-- Ordered by time ahead of series, for the same reason. Both `minutes` and `start` are in minutes.
CREATE TABLE rollup (
    minutes INTEGER NOT NULL,
    start INTEGER NOT NULL,
    series INTEGER NOT NULL,
    good INTEGER NOT NULL,
    bad INTEGER NOT NULL,
    min,
    max,
    sum,
    PRIMARY KEY (minutes, start, series)
) WITHOUT ROWID;

CREATE TABLE event (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    message TEXT NOT NULL,
    data TEXT NOT NULL
);
CREATE INDEX event_by_time ON event (time);

-- What must outlast a restart: alarm states, cursors, the last sign of life.
CREATE TABLE memo (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO memo VALUES ('identity', lower(hex(randomblob(16))));

CREATE VIEW samples AS
SELECT
    strftime('%Y-%m-%dT%H:%M:%fZ', time_ms / 1000.0, 'unixepoch') AS time,
    time_ms,
    point,
    CASE json_type(data, path)
        WHEN 'array' THEN json_extract(data, path || '[1]')
        WHEN 'text' THEN NULL
        ELSE json_extract(data, path)
    END AS value,
    CASE json_type(data, path)
        WHEN 'array' THEN json_extract(data, path || '[0]')
        WHEN 'text' THEN json_extract(data, path)
    END AS text,
    nullif(unit, '') AS unit,
    CASE
        WHEN data IS NULL THEN 'error'
        WHEN json_type(data, path) = 'null' THEN 'missing'
        ELSE 'good'
    END AS quality,
    (SELECT text FROM failure WHERE id = failure) AS error
FROM (
    SELECT reading.time AS time_ms, data, failure, point, unit, '$[' || place || ']' AS path
    FROM reading JOIN slot USING (layout) JOIN series ON series.id = slot.series
);

CREATE VIEW rollups AS
SELECT
    minutes,
    strftime('%Y-%m-%dT%H:%M:%SZ', start * 60, 'unixepoch') AS time,
    start AS time_minutes,
    point,
    min,
    1.0 * sum / good AS mean,
    max,
    good AS count,
    nullif(unit, '') AS unit
FROM rollup JOIN series ON series.id = rollup.series
WHERE good > 0 AND kind != 'text';

CREATE VIEW events AS
SELECT
    strftime('%Y-%m-%dT%H:%M:%fZ', time / 1000.0, 'unixepoch') AS time,
    time AS time_ms,
    kind,
    subject,
    message,
    data
FROM event;
