-- The tables that a server of store version 1 made in PostgreSQL, as pg_dump writes them.
CREATE SCHEMA batten;
CREATE TABLE batten.blobs (
    hash bytea NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE batten.names (
    name text NOT NULL COLLATE pg_catalog."C",
    last_number bigint NOT NULL
);
CREATE TABLE batten.parts (
    revision bigint NOT NULL,
    ordinal bigint NOT NULL,
    hash bytea NOT NULL
);
CREATE TABLE batten.pieces (
    upload text NOT NULL,
    start bigint NOT NULL,
    data bytea NOT NULL
);
ALTER TABLE ONLY batten.pieces ALTER COLUMN data SET STORAGE EXTERNAL;
CREATE TABLE batten.receipts (
    write_key text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    number bigint NOT NULL,
    create_micros bigint NOT NULL
);
CREATE TABLE batten.revisions (
    id bigint NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    number bigint NOT NULL,
    create_micros bigint NOT NULL,
    digest bytea NOT NULL,
    bytes bigint NOT NULL,
    delete_micros bigint NOT NULL,
    base bigint NOT NULL
);
CREATE TABLE batten.state (
    format bigint NOT NULL,
    writes bigint NOT NULL
);
CREATE TABLE batten.uploads (
    id text NOT NULL,
    size bigint NOT NULL,
    touch_micros bigint NOT NULL,
    taken bigint NOT NULL
);
ALTER TABLE ONLY batten.blobs
    ADD CONSTRAINT blobs_pkey PRIMARY KEY (hash);
ALTER TABLE ONLY batten.names
    ADD CONSTRAINT names_pkey PRIMARY KEY (name);
ALTER TABLE ONLY batten.parts
    ADD CONSTRAINT parts_pkey PRIMARY KEY (revision, ordinal);
ALTER TABLE ONLY batten.pieces
    ADD CONSTRAINT pieces_pkey PRIMARY KEY (upload, start);
ALTER TABLE ONLY batten.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (write_key, name);
ALTER TABLE ONLY batten.revisions
    ADD CONSTRAINT revisions_name_number_key UNIQUE (name, number);
ALTER TABLE ONLY batten.revisions
    ADD CONSTRAINT revisions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY batten.uploads
    ADD CONSTRAINT uploads_pkey PRIMARY KEY (id);
CREATE INDEX deleted_revisions ON batten.revisions USING btree (id) WHERE (delete_micros > 0);
CREATE INDEX parts_by_hash ON batten.parts USING btree (hash);
CREATE INDEX revisions_by_base ON batten.revisions USING btree (base);
ALTER TABLE ONLY batten.pieces
    ADD CONSTRAINT pieces_upload_fkey FOREIGN KEY (upload) REFERENCES batten.uploads(id) ON DELETE CASCADE;
