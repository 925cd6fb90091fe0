-- Replicas and queues. Older rows get their values from the rebuild that follows an upgrade.

-- What threads show of a recipient's queue: that it was empty, that live delivery began, and so on.
-- A thread whose message waits in that queue looks up the event nearest to the time at which it was queued.
CREATE TABLE IF NOT EXISTS pickup_events
(
    -- A hash, as in `reports`, of the kind of event and the connection.
    key UInt64 CODEC(ZSTD(1)),
    -- By the handler's clock.
    at_ms Int64 CODEC(Delta, ZSTD(1)),
    instance LowCardinality(String),
    detail LowCardinality(String),
    handler LowCardinality(String),
    -- A hash of the id of the thread that shows it, and the day of that thread's latest report.
    thread_key UInt64 CODEC(ZSTD(1)),
    day Date CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY day
ORDER BY (key, at_ms, instance, detail)
SETTINGS index_granularity = 1024, merge_selector_base = 10,
    old_parts_lifetime = 1, cleanup_delay_period = 5, max_cleanup_delay_period = 20,
    fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

ALTER TABLE threads
    -- One element for each look-up in pickup_events that the row rests on. An event under that key, at a time between
    -- these two, has the thread assembled again.
    ADD COLUMN IF NOT EXISTS awaited_key Array(UInt64) CODEC(ZSTD(1)),
    ADD COLUMN IF NOT EXISTS awaited_from_ms Array(Int64) CODEC(ZSTD(1)),
    ADD COLUMN IF NOT EXISTS awaited_to_ms Array(Int64) CODEC(ZSTD(1)),
    -- One element for each process that had one of the thread's messages.
    ADD COLUMN IF NOT EXISTS replica_handler Array(LowCardinality(String)),
    ADD COLUMN IF NOT EXISTS replica_instance Array(LowCardinality(String)),
    -- The process of problem_handler in which the thread went wrong, or ''.
    ADD COLUMN IF NOT EXISTS problem_instance LowCardinality(String);

ALTER TABLE problem_rollups
    -- Up to two of its threads' values of problem_instance, which is enough to tell whether they all have one.
    ADD COLUMN IF NOT EXISTS instances Array(String) DEFAULT [''] CODEC(ZSTD(1)),
    -- How many of its `times` are those of a report with no thread.
    ADD COLUMN IF NOT EXISTS loose_reports UInt64 CODEC(T64, ZSTD(1));
