CREATE TABLE fieldhand.version (version integer NOT NULL);
INSERT INTO fieldhand.version VALUES (1);

-- How far each local database has been copied. It moves in the transaction that copies.
CREATE TABLE fieldhand.source (
    site text NOT NULL,
    database text NOT NULL,
    reading bigint NOT NULL DEFAULT 0,
    reading_time bigint NOT NULL DEFAULT 0,
    event bigint NOT NULL DEFAULT 0,
    PRIMARY KEY (site, database)
);

CREATE TABLE fieldhand.point (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    name text NOT NULL,
    unit text NOT NULL,
    UNIQUE (site, name, unit)
);

-- With no unique index and no foreign key, it can become a hypertable or be partitioned by time.
CREATE TABLE fieldhand.sample (
    time timestamptz NOT NULL,
    value double precision,
    point integer NOT NULL,
    quality smallint NOT NULL,
    text text
);
CREATE INDEX ON fieldhand.sample (point, time DESC);

CREATE TABLE fieldhand.events (
    time timestamptz NOT NULL,
    site text NOT NULL,
    kind text NOT NULL,
    subject text NOT NULL,
    message text NOT NULL,
    data jsonb NOT NULL
);
CREATE INDEX ON fieldhand.events (site, time DESC);

CREATE VIEW fieldhand.samples AS
SELECT time, site, name AS point, value, text, nullif(unit, '') AS unit,
    (ARRAY['good', 'missing', 'error'])[quality + 1] AS quality
FROM fieldhand.sample JOIN fieldhand.point ON point.id = sample.point;
