-- What problems are worked out from, and their lives.

ALTER TABLE threads
    -- One element for each rate that the thread counts in. A series is its kind, protocol and name, a line each.
    ADD COLUMN IF NOT EXISTS trial_series Array(LowCardinality(String)),
    -- How long it took to succeed; or -1 if it went unanswered, and -2 if it failed.
    ADD COLUMN IF NOT EXISTS trial_ms Array(Int32) CODEC(T64, ZSTD(1)),
    -- The keys of the series in which it went unanswered.
    ADD COLUMN IF NOT EXISTS missed_keys Array(UInt64) CODEC(ZSTD(1)),
    -- When its trouble was heard of, and when it happened, which a backlog makes earlier. 0 for none, and for an import.
    ADD COLUMN IF NOT EXISTS trouble_heard_ms Int64 CODEC(ZSTD(1)),
    ADD COLUMN IF NOT EXISTS trouble_ms Int64 CODEC(ZSTD(1));

ALTER TABLE problem_rollups
    -- For each of `times`: the thread's missed_keys, trouble_heard_ms and trouble_ms.
    ADD COLUMN IF NOT EXISTS troubles Array(Tuple(Array(UInt64), Int64, Int64)) CODEC(ZSTD(1));

-- All that is stored of problems. Their counts and sentences come from `threads`.
CREATE TABLE IF NOT EXISTS problem_lives
(
    kind Enum8('episode' = 1, 'recovery' = 2, 'resolution' = 3),
    key String,
    version UInt64,
    -- JSON. Empty once it has been taken back.
    record String CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(version)
ORDER BY (kind, key)
SETTINGS old_parts_lifetime = 1, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

ALTER TABLE alert_controls
    -- A silence with this holds back the alerts of one problem.
    ADD COLUMN IF NOT EXISTS problem_id Nullable(String);
