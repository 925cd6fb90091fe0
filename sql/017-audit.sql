-- Who did what, and the authors of silences.

CREATE TABLE IF NOT EXISTS audit_log
(
    at_ms Int64 CODEC(Delta, ZSTD(1)),
    -- Tells apart the entries of one millisecond, and makes a repeated insert harmless.
    key String,
    user LowCardinality(String),
    action LowCardinality(String),
    target String CODEC(ZSTD(1)),
    -- The ids in its target, by which `forget` finds it.
    ids Array(String) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toDate(fromUnixTimestamp64Milli(at_ms, 'UTC'))
ORDER BY (at_ms, key)
SETTINGS old_parts_lifetime = 1, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

ALTER TABLE alert_controls
    ADD COLUMN IF NOT EXISTS author Nullable(String);
