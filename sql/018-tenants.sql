-- What is kept for each tenant, and what finds a person. Older threads get their rows from the rebuild that follows an upgrade.
-- An *audience* is the tenant that a row is for, or '' for the platform.

-- From here on, a column of handlers holds a tenant's agent as ' TENANT LABEL', with the tenant percent-encoded.
ALTER TABLE threads ADD COLUMN IF NOT EXISTS audience LowCardinality(String);

ALTER TABLE threads
    -- Every `name=value` that any agent set. `tags` has only the last value of each name.
    ADD COLUMN IF NOT EXISTS tag_pairs Array(String) CODEC(ZSTD(1)),
    -- In a thread with tags, the connections to the person whom it is with.
    ADD COLUMN IF NOT EXISTS tag_connections Array(String) CODEC(ZSTD(1)),
    -- When the collector last got one of its reports by an import, or 0.
    ADD COLUMN IF NOT EXISTS last_imported_ms Int64 CODEC(ZSTD(1)),
    -- A hop's whole wait for pickup, once it is over. `hop_queued_ms` is the part of it between the hop's reports.
    ADD COLUMN IF NOT EXISTS hop_pickup_ms Array(Nullable(Int64))
        DEFAULT arrayMap(handler -> CAST(NULL, 'Nullable(Int64)'), hop_handler) CODEC(ZSTD(1));

ALTER TABLE threads
    ADD INDEX IF NOT EXISTS by_tag tag_pairs TYPE bloom_filter(0.01) GRANULARITY 1,
    ADD INDEX IF NOT EXISTS by_connection connection_keys TYPE bloom_filter(0.01) GRANULARITY 1;

-- Each thread as each of its tenants may see it. A thread with several has one more row, as they see it together, whose
-- audience is a space and the first of them. A column that is added to `threads` must be added here too.
CREATE TABLE IF NOT EXISTS tenant_threads AS threads
ENGINE = ReplacingMergeTree(version, deleted)
PARTITION BY toDate(first_heard_at)
ORDER BY (audience, first_heard_at, id)
SETTINGS index_granularity = 1024, merge_selector_base = 10, merge_max_block_size = 1024, max_compress_block_size = 262144,
    old_parts_lifetime = 1, cleanup_delay_period = 5, max_cleanup_delay_period = 20,
    fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

ALTER TABLE handler_rollups
    -- When its latest thread started, which tells the newer of two labels that were last heard from together.
    ADD COLUMN IF NOT EXISTS last_start_ms Int64 CODEC(ZSTD(1));

ALTER TABLE hop_rollups
    ADD COLUMN IF NOT EXISTS queueing_samples UInt64 CODEC(T64, ZSTD(1)),
    ADD COLUMN IF NOT EXISTS queueing AggregateFunction(quantilesBFloat16(0.5, 0.95, 0.99), Int64) CODEC(ZSTD(1));

ALTER TABLE edge_rollups
    -- The waits for pickup at `from_handler`.
    ADD COLUMN IF NOT EXISTS queueing_samples UInt64 CODEC(T64, ZSTD(1)),
    ADD COLUMN IF NOT EXISTS queueing AggregateFunction(quantilesBFloat16(0.5, 0.95, 0.99), Int64) CODEC(ZSTD(1));

ALTER TABLE problem_lives
    -- A tenant's rows have it in their key too.
    ADD COLUMN IF NOT EXISTS audience LowCardinality(String);

ALTER TABLE alert_log
    ADD COLUMN IF NOT EXISTS audience LowCardinality(String),
    -- The tenant of the handler that an alert or an occurrence is about, or ''.
    ADD COLUMN IF NOT EXISTS tenant LowCardinality(String);

ALTER TABLE alert_controls
    -- A silence with any holds back only the alerts that are kept for them.
    ADD COLUMN IF NOT EXISTS tenants Array(String);

-- These views go on giving labels.
CREATE OR REPLACE VIEW thread_view AS
WITH
    (SELECT argMax(value, version) FROM state WHERE name = 'settings') AS saved,
    JSONExtract(assumeNotNull(saved), 'stallAfter', 'byProtocolMs', 'Map(String, Int64)') AS own_ms,
    if(mapContains(own_ms, protocol), own_ms[protocol], JSONExtractInt(assumeNotNull(saved), 'stallAfter', 'defaultMs')) AS stall_ms
SELECT
    id,
    parent_id,
    protocol,
    protocol_version,
    if(quiet_status IN ('stalled', 'unconfirmed') AND addMilliseconds(last_heard_at, stall_ms) > now64(3),
        'pending', toString(quiet_status)) AS status,
    first_heard_at,
    last_heard_at,
    started_at,
    duration_ms,
    report_count,
    imported,
    CAST(arrayMap(key -> replaceRegexpOne(key, '^ [^ ]* ', ''), threads.handlers), 'Array(LowCardinality(String))') AS handlers,
    JSONExtractString(summary, 'findings', 1, 'kind') AS finding_kind,
    JSONExtractString(summary, 'findings', 1, 'text') AS finding
FROM threads FINAL
WHERE kind = 'thread' AND first_heard_at >= fromUnixTimestamp64Milli(JSONExtractInt(assumeNotNull(saved), 'keptFromMs'));

CREATE OR REPLACE VIEW hop_view AS
WITH (SELECT JSONExtractInt(argMax(value, version), 'keptFromMs') FROM state WHERE name = 'settings') AS kept_from_ms
SELECT
    id AS thread_id,
    first_heard_at,
    last_heard_at,
    imported,
    protocol,
    protocol_version,
    hop_message AS message,
    replaceRegexpOne(hop_handler, '^ [^ ]* ', '') AS handler,
    replaceRegexpOne(hop_from, '^ [^ ]* ', '') AS from_handler,
    toString(hop_kind) AS kind,
    toString(hop_outcome) AS outcome,
    hop_queued AS queued,
    hop_handling_ms AS handling_ms,
    hop_transit_ms AS transit_ms
FROM threads FINAL
ARRAY JOIN hop_message, hop_handler, hop_from, hop_kind, hop_outcome, hop_queued, hop_handling_ms, hop_transit_ms
WHERE first_heard_at >= fromUnixTimestamp64Milli(assumeNotNull(kept_from_ms));
