-- The threads that have failed, or will have stalled once they are quiet. As in the other rollups, a negative slice_ms
-- marks the rows of a block, which adds up a run of slices.
CREATE TABLE IF NOT EXISTS problem_rollups
(
    slice_ms Int64 CODEC(Delta, ZSTD(1)),
    slice_id UInt64 CODEC(Delta, ZSTD(1)),
    cause_id LowCardinality(String),
    problem_kind LowCardinality(String),
    problem_endpoint LowCardinality(String),
    problem_cause LowCardinality(String),
    problem_handler LowCardinality(String),
    protocol LowCardinality(String),
    quiet_status Enum8('ok' = 1, 'error' = 2, 'stalled' = 3, 'unconfirmed' = 4) CODEC(ZSTD(1)),
    -- One element a thread: its first_heard_at, started_at and last_heard_at.
    times Array(Tuple(DateTime64(3, 'UTC'), DateTime64(3, 'UTC'), DateTime64(3, 'UTC'))) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(slice_id)
ORDER BY (slice_ms, cause_id, problem_kind, problem_endpoint, problem_cause, problem_handler, protocol, quiet_status)
SETTINGS old_parts_lifetime = 1, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
