-- Results, tenants and releases. Older rows get their values from the rebuild that follows an upgrade.

ALTER TABLE threads
    -- The result that the thread has once it is quiet. It is 'open' for as long as its status is 'pending'.
    ADD COLUMN IF NOT EXISTS quiet_result Enum8('completed' = 1, 'declined' = 2, 'unanswered' = 3, 'failed' = 4)
        DEFAULT multiIf(quiet_status = 'error', 'failed', quiet_status = 'stalled', 'unanswered', 'completed'),
    ADD COLUMN IF NOT EXISTS tenants Array(LowCardinality(String)),
    -- One element for each release that reported, with when the collector first heard from it on this thread.
    ADD COLUMN IF NOT EXISTS releases Array(LowCardinality(String)),
    ADD COLUMN IF NOT EXISTS release_heard_ms Array(Int64) CODEC(Delta, ZSTD(1)),
    -- One element a hop: whether its handler has failed to send the message, and is still trying.
    ADD COLUMN IF NOT EXISTS hop_retrying Array(Bool) DEFAULT arrayMap(handler -> false, hop_handler) CODEC(ZSTD(1));

ALTER TABLE ending_rollups
    ADD COLUMN IF NOT EXISTS declined UInt64 CODEC(T64, ZSTD(1));

ALTER TABLE peer_rollups
    ADD COLUMN IF NOT EXISTS failed UInt64 CODEC(T64, ZSTD(1));

ALTER TABLE endpoint_rollups
    -- Up to two of the handlers that reported next on what was sent there.
    ADD COLUMN IF NOT EXISTS receivers Array(String) CODEC(ZSTD(1));

CREATE TABLE IF NOT EXISTS result_rollups
(
    slice_ms Int64 CODEC(Delta, ZSTD(1)),
    slice_id UInt64 CODEC(Delta, ZSTD(1)),
    -- The start of the UTC day on which the threads were first heard of.
    day_ms Int64 CODEC(Delta, ZSTD(1)),
    protocol LowCardinality(String),
    tenants Array(LowCardinality(String)),
    quiet_status Enum8('ok' = 1, 'error' = 2, 'stalled' = 3, 'unconfirmed' = 4) CODEC(ZSTD(1)),
    quiet_result Enum8('completed' = 1, 'declined' = 2, 'unanswered' = 3, 'failed' = 4) CODEC(ZSTD(1)),
    threads UInt64 CODEC(T64, ZSTD(1)),
    first_ms Int64 CODEC(ZSTD(1)),
    -- One element for each thread that is open until it has gone quiet.
    last_heard Array(DateTime64(3, 'UTC')) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(slice_id)
ORDER BY (slice_ms, day_ms, protocol, tenants, quiet_status, quiet_result)
SETTINGS old_parts_lifetime = 1, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

CREATE TABLE IF NOT EXISTS release_rollups
(
    slice_ms Int64 CODEC(Delta, ZSTD(1)),
    slice_id UInt64 CODEC(Delta, ZSTD(1)),
    release LowCardinality(String),
    protocol LowCardinality(String),
    threads UInt64 CODEC(T64, ZSTD(1)),
    first_ms Int64 CODEC(ZSTD(1)),
    last_ms Int64 CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(slice_id)
ORDER BY (slice_ms, release, protocol)
SETTINGS old_parts_lifetime = 1, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- The totals of threads that retention has dropped or soon will. They hold no id of a thread, message or connection.
CREATE TABLE IF NOT EXISTS result_history
(
    -- The threads were first heard of in this stretch of time, which lies within one UTC day.
    from_ms Int64 CODEC(Delta, ZSTD(1)),
    to_ms Int64 CODEC(Delta, ZSTD(1)),
    protocol LowCardinality(String),
    tenants Array(LowCardinality(String)),
    result Enum8('completed' = 1, 'declined' = 2, 'unanswered' = 3, 'failed' = 4) CODEC(ZSTD(1)),
    threads UInt64 CODEC(T64, ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toStartOfMonth(fromUnixTimestamp64Milli(from_ms, 'UTC'))
ORDER BY (from_ms, protocol, tenants, result)
SETTINGS old_parts_lifetime = 1, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- Threads in result_history that have later reports too. What retention leaves of them must not be counted again.
CREATE TABLE IF NOT EXISTS counted_threads
(
    -- cityHash64 of the thread's id, and the day of its latest report.
    key UInt64,
    day Date
)
ENGINE = ReplacingMergeTree
PARTITION BY day
ORDER BY key
SETTINGS old_parts_lifetime = 1, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
