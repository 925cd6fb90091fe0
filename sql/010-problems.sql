-- Endpoints, problems and the operator's ids. Older rows get them from the rebuild that follows an upgrade.

ALTER TABLE threads
    -- One element for each origin that the thread's messages were sent to. endpoint_to is '' where no handler reported
    -- taking them, and 'sent' means that no reply was due.
    ADD COLUMN IF NOT EXISTS endpoint_origin Array(LowCardinality(String)),
    ADD COLUMN IF NOT EXISTS endpoint_from Array(LowCardinality(String)),
    ADD COLUMN IF NOT EXISTS endpoint_to Array(LowCardinality(String)),
    ADD COLUMN IF NOT EXISTS endpoint_state Array(Enum8('sent' = 1, 'replied' = 2, 'waiting' = 3, 'failed' = 4)) CODEC(ZSTD(1)),
    ADD COLUMN IF NOT EXISTS endpoint_reply_ms Array(Nullable(Int64)) CODEC(T64, ZSTD(1)),
    -- Why the thread failed, or would stall. cause_id is a hash of the kind, endpoint and cause; '' if all is well.
    ADD COLUMN IF NOT EXISTS cause_id LowCardinality(String),
    ADD COLUMN IF NOT EXISTS problem_kind LowCardinality(String),
    ADD COLUMN IF NOT EXISTS problem_handler LowCardinality(String),
    ADD COLUMN IF NOT EXISTS problem_endpoint LowCardinality(String),
    ADD COLUMN IF NOT EXISTS problem_cause LowCardinality(String),
    -- Hashes, as in `reports`: of connection ids, and of record ids, tag values and trace ids.
    ADD COLUMN IF NOT EXISTS connection_keys Array(UInt64) CODEC(ZSTD(1)),
    ADD COLUMN IF NOT EXISTS other_keys Array(UInt64) CODEC(ZSTD(1)),
    ADD COLUMN IF NOT EXISTS tags Map(LowCardinality(String), String) CODEC(ZSTD(1)),
    -- One element for each message that still waits for pickup. The connection is '' where the handler names none.
    ADD COLUMN IF NOT EXISTS queued_handler Array(LowCardinality(String)),
    ADD COLUMN IF NOT EXISTS queued_connection Array(String) CODEC(ZSTD(1)),
    ADD COLUMN IF NOT EXISTS queued_since_ms Array(Int64) CODEC(ZSTD(1)),
    -- One element a hop: its time from first to last, less hop_handling_ms.
    ADD COLUMN IF NOT EXISTS hop_queued_ms Array(Int64) DEFAULT arrayMap(kind -> 0, hop_kind) CODEC(T64, ZSTD(1));

ALTER TABLE threads ADD INDEX IF NOT EXISTS by_start started_at TYPE minmax GRANULARITY 1;

CREATE TABLE IF NOT EXISTS endpoint_rollups
(
    slice_ms Int64 CODEC(Delta, ZSTD(1)),
    slice_id UInt64 CODEC(Delta, ZSTD(1)),
    endpoint String CODEC(ZSTD(1)),
    threads UInt64 CODEC(T64, ZSTD(1)),
    replied UInt64 CODEC(T64, ZSTD(1)),
    waiting UInt64 CODEC(T64, ZSTD(1)),
    failed UInt64 CODEC(T64, ZSTD(1)),
    -- Threads in which a handler reported taking what was sent there.
    traced UInt64 CODEC(T64, ZSTD(1)),
    -- The start of the latest thread that got a reply, or 0.
    last_replied_ms Int64 CODEC(ZSTD(1)),
    reply_samples UInt64 CODEC(T64, ZSTD(1)),
    reply AggregateFunction(quantilesBFloat16(0.5, 0.95, 0.99), Int64) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(slice_id)
ORDER BY (slice_ms, endpoint)
SETTINGS old_parts_lifetime = 5, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- Who sent to an endpoint where no handler reported taking it.
CREATE TABLE IF NOT EXISTS peer_rollups
(
    slice_ms Int64 CODEC(Delta, ZSTD(1)),
    slice_id UInt64 CODEC(Delta, ZSTD(1)),
    handler String CODEC(ZSTD(1)),
    endpoint String CODEC(ZSTD(1)),
    threads UInt64 CODEC(T64, ZSTD(1))
)
ENGINE = ReplacingMergeTree(slice_id)
ORDER BY (slice_ms, handler, endpoint)
SETTINGS old_parts_lifetime = 5, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
