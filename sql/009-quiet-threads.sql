-- What the feed of quiet threads selects by. Rows from before this migration get their values when they are read.

ALTER TABLE threads ADD COLUMN IF NOT EXISTS finding_kinds Array(LowCardinality(String))
    DEFAULT arrayMap(finding -> JSONExtractString(finding, 'kind'), JSONExtractArrayRaw(summary, 'findings'));

-- False for a row that no new report led to, as in a rebuild.
ALTER TABLE threads ADD COLUMN IF NOT EXISTS is_news Bool DEFAULT true CODEC(ZSTD(1));

ALTER TABLE threads ADD INDEX IF NOT EXISTS by_last_heard last_heard_at TYPE minmax GRANULARITY 1;

ALTER TABLE threads MATERIALIZE INDEX by_last_heard;
