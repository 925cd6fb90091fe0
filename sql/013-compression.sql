-- Together these take about a twentieth off the disk. Older parts change as they are merged.

-- The reports of neighbouring threads have much text in common, which a larger block can use.
ALTER TABLE reports MODIFY COLUMN body MODIFY SETTING min_compress_block_size = 262144;

-- A merge has two buffers of this size for each of over a hundred files.
ALTER TABLE threads MODIFY SETTING max_compress_block_size = 262144;

ALTER TABLE threads
    MODIFY COLUMN handlers CODEC(ZSTD(1)),
    MODIFY COLUMN protocol CODEC(ZSTD(1)),
    MODIFY COLUMN finding_kinds CODEC(ZSTD(1)),
    MODIFY COLUMN step_name CODEC(ZSTD(1)),
    MODIFY COLUMN hop_message CODEC(ZSTD(1)),
    MODIFY COLUMN hop_handler CODEC(ZSTD(1)),
    MODIFY COLUMN hop_from CODEC(ZSTD(1)),
    MODIFY COLUMN endpoint_origin CODEC(ZSTD(1)),
    MODIFY COLUMN endpoint_from CODEC(ZSTD(1)),
    MODIFY COLUMN endpoint_to CODEC(ZSTD(1));
