-- What release 0.1.0 made and published: pg_dump --inserts, without its comments and settings.

CREATE SCHEMA fieldhand;

CREATE TABLE fieldhand.events (
    "time" timestamp with time zone NOT NULL,
    site text NOT NULL,
    kind text NOT NULL,
    subject text NOT NULL,
    message text NOT NULL,
    data jsonb NOT NULL
);

CREATE TABLE fieldhand.point (
    id integer NOT NULL,
    site text NOT NULL,
    name text NOT NULL,
    unit text NOT NULL
);

ALTER TABLE fieldhand.point ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME fieldhand.point_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE fieldhand.sample (
    "time" timestamp with time zone NOT NULL,
    value double precision,
    point integer NOT NULL,
    quality smallint NOT NULL,
    text text
);

CREATE VIEW fieldhand.samples AS
 SELECT sample."time",
    point.site,
    point.name AS point,
    sample.value,
    sample.text,
    NULLIF(point.unit, ''::text) AS unit,
    (ARRAY['good'::text, 'missing'::text, 'error'::text])[(sample.quality + 1)] AS quality
   FROM (fieldhand.sample
     JOIN fieldhand.point ON ((point.id = sample.point)));

CREATE TABLE fieldhand.source (
    site text NOT NULL,
    database text NOT NULL,
    reading bigint DEFAULT 0 NOT NULL,
    reading_time bigint DEFAULT 0 NOT NULL,
    event bigint DEFAULT 0 NOT NULL
);

CREATE TABLE fieldhand.version (
    version integer NOT NULL
);

INSERT INTO fieldhand.events VALUES ('2026-12-24 12:16:16.148+00', 'north', 'start', '', 'fieldhand 0.1.0 started', '{"version": "0.1.0"}');
INSERT INTO fieldhand.events VALUES ('2026-12-24 12:16:16.166+00', 'north', 'alarm', 'oven/ch0.value', 'high raised at 190.0 °C, with the limit at 180 °C', '{"unit": "°C", "level": "high", "limit": 180, "since": "2026-12-24T12:16:16.166Z", "value": 190.0, "active": true, "change": "raised", "subject": "oven/ch0.value", "acknowledged": false}');
INSERT INTO fieldhand.events VALUES ('2026-12-24 12:16:19.06+00', 'north', 'stop', '', 'fieldhand stopped', '{}');

INSERT INTO fieldhand.point OVERRIDING SYSTEM VALUE VALUES (1, 'north', '记录仪/ch1.alarm', '');
INSERT INTO fieldhand.point OVERRIDING SYSTEM VALUE VALUES (2, 'north', 'oven/ch0.value', '°C');
INSERT INTO fieldhand.point OVERRIDING SYSTEM VALUE VALUES (3, 'north', 'oven/ch0.sensor', '');
INSERT INTO fieldhand.point OVERRIDING SYSTEM VALUE VALUES (4, 'north', 'oven/ch1.value', '°C');

INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:16.165+00', 0, 1, 0, '[]');
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:16.166+00', 190, 2, 0, NULL);
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:16.166+00', NULL, 4, 1, NULL);
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:16.159+00', 0, 3, 0, 'Pt100-3851');
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:17.153+00', 0, 1, 0, '[]');
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:17.154+00', 190, 2, 0, NULL);
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:17.154+00', NULL, 4, 1, NULL);
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:17.154+00', 0, 3, 0, 'Pt100-3851');
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:18.153+00', NULL, 1, 2, NULL);
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:18.154+00', 190, 2, 0, NULL);
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:18.154+00', NULL, 4, 1, NULL);
INSERT INTO fieldhand.sample VALUES ('2026-12-24 12:16:18.154+00', 0, 3, 0, 'Pt100-3851');

INSERT INTO fieldhand.source VALUES ('north', '7fb483956537bb8bc34c0e5abbd21e61', 9, 1798114578154, 3);

INSERT INTO fieldhand.version VALUES (1);

SELECT pg_catalog.setval('fieldhand.point_id_seq', 4, true);

ALTER TABLE ONLY fieldhand.point
    ADD CONSTRAINT point_pkey PRIMARY KEY (id);

ALTER TABLE ONLY fieldhand.point
    ADD CONSTRAINT point_site_name_unit_key UNIQUE (site, name, unit);

ALTER TABLE ONLY fieldhand.source
    ADD CONSTRAINT source_pkey PRIMARY KEY (site, database);

CREATE INDEX events_site_time_idx ON fieldhand.events USING btree (site, "time" DESC);

CREATE INDEX sample_point_time_idx ON fieldhand.sample USING btree (point, "time" DESC);
