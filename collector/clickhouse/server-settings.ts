import type { ClickHouseSettings } from '@clickhouse/client'

const onEveryServer: ClickHouseSettings = {
  // Otherwise an error in mid-result only cuts the connection, and cannot be told from an outage.
  wait_end_of_query: 1,
  // Load balancers drop a connection that stays silent, most of them after a minute.
  send_progress_in_http_headers: 1,
  http_headers_progress_interval_ms: '40000',
  // A forgotten thread that is imported again makes the same blocks again, which a replicated table would drop.
  insert_deduplicate: 0,
}

const onCluster: ClickHouseSettings = {
  // These four make a finished insert visible to whichever replica is asked next, which the assembler relies on.
  distributed_foreground_insert: 1,
  insert_quorum: 'auto',
  insert_quorum_parallel: 0,
  select_sequential_consistency: '1',
  // From 25.7, each shard would keep what it selects, whatever the table's sharding key says.
  parallel_distributed_insert_select: '0',
  // A replica that is down runs the statement when it is back.
  distributed_ddl_output_mode: 'throw_only_active' as ClickHouseSettings['distributed_ddl_output_mode'],
}

/** Gives a `name` and a `value` for those of the settings that tell servers apart which this one has. */
export const TELLING_SETTINGS =
  "SELECT name, value FROM system.settings WHERE name IN ('cloud_mode', 'deduplicate_insert')"

/** What to send with every query. A server refuses a setting that it doesn't know, so some depend on what it has. */
export function serverSettings(has: Record<string, string>, cluster: string | undefined): ClickHouseSettings {
  return {
    ...onEveryServer,
    ...(cluster && onCluster),
    // From 26.2 this overrides insert_deduplicate.
    ...('deduplicate_insert' in has && { deduplicate_insert: 'disable' }),
    // ClickHouse Cloud spreads requests over replicas, which may not have seen the last insert yet.
    ...(has.cloud_mode === '1' && { select_sequential_consistency: '1' }),
  }
}
