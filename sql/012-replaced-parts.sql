-- `forget` waits until the parts that it replaced have left the disk, which is this many seconds later at the earliest.
-- A part that replaces others is synced, so they are not needed after a loss of power.

ALTER TABLE reports MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE threads MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE links MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE pending MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE exported_spans MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE handler_rollups MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE hop_rollups MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE edge_rollups MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE ending_rollups MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE step_rollups MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE endpoint_rollups MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE peer_rollups MODIFY SETTING old_parts_lifetime = 1;
ALTER TABLE state MODIFY SETTING old_parts_lifetime = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
ALTER TABLE alert_log MODIFY SETTING old_parts_lifetime = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
ALTER TABLE alert_controls MODIFY SETTING old_parts_lifetime = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
