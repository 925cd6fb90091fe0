import { DAY_MS } from '../../../protocol/time.ts'
import { COUNTED_IN_RESULTS } from '../table/result-history.ts'
import { LAST_STEP_AT } from '../table/thread-table.ts'
import { collectPercentiles, combinePercentiles } from './percentiles.ts'

/** Totals of `threads` that can be added up across slices. Stored slices and live rows go through the same SELECT. */
export interface Rollup {
  table: string
  /** The table's columns after `slice_ms` and `slice_id`, in order. Those of `groupBy` come first. */
  columns: string
  /** The columns after those of `groupBy`, made from several rows of the table. */
  merged: string
  arrayJoin?: string
  where?: string
  groupBy: string
}

export const HEARD_MS = 'toUnixTimestamp64Milli(first_heard_at)'

export const handlerRollup: Rollup = {
  table: 'handler_rollups',
  columns: `handler,
    countIf(kind != 'loose') AS threads,
    countIf(kind = 'thread' AND quiet_status = 'error') AS error_threads,
    countIf(kind = 'loose') AS loose_reports,
    countIf(kind = 'forward') AS unjoined_forwards,
    min(${HEARD_MS}) AS first_ms,
    max(toUnixTimestamp64Milli(last_heard_at) - 1000 * silent_s) AS last_seen_ms,
    maxIf((${HEARD_MS}, clock_offsets_ms[handler]), clock_offsets_ms[handler] != 0) AS clock_offset,
    max(toUnixTimestamp64Milli(started_at)) AS last_start_ms`,
  merged: `sum(threads), sum(error_threads), sum(loose_reports), sum(unjoined_forwards), min(first_ms),
    max(last_seen_ms), max(clock_offset), max(last_start_ms)`,
  arrayJoin: 'handlers AS handler, handler_silent_s AS silent_s',
  groupBy: 'handler',
}

export const hopRollup: Rollup = {
  table: 'hop_rollups',
  columns: `handler,
    min(${HEARD_MS}) AS first_ms,
    countIf(hop_kind = 'send') AS sent,
    countIf(hop_kind = 'forward') AS forwarded,
    countIf(hop_kind = 'receive') AS received,
    countIf(hop_outcome = 'ERR' OR hop_retrying) AS errors,
    countIf(hop_queued) AS queued,
    countIf(hop_kind != 'receive' AND NOT has_next) AS last_to_report,
    ${collectPercentiles('handling', 'hop_handling_ms')},
    ${collectPercentiles('queueing', 'hop_pickup_ms')}`,
  merged: `min(first_ms), sum(sent), sum(forwarded), sum(received), sum(errors), sum(queued), sum(last_to_report),
    ${combinePercentiles('handling')}, ${combinePercentiles('queueing')}`,
  arrayJoin: `hop_handler AS handler, hop_kind, hop_outcome, hop_retrying, hop_queued, hop_handling_ms, hop_pickup_ms,
    arrayShiftLeft(arrayMap(name -> toUInt8(name != ''), hop_from), 1) AS has_next`,
  groupBy: 'handler',
}

export const edgeRollup: Rollup = {
  table: 'edge_rollups',
  columns: `handler, from_handler,
    countIf(nth = 1) AS threads,
    count() AS messages,
    countIf(hop_outcome = 'ERR') AS errors,
    ${collectPercentiles('transit', 'hop_transit_ms')},
    ${collectPercentiles('queueing', 'pickup_before_ms')}`,
  merged: `sum(threads), sum(messages), sum(errors), ${combinePercentiles('transit')}, ${combinePercentiles('queueing')}`,
  // Each name is hashed alone, since that is done once for each entry of its dictionary.
  arrayJoin: `hop_handler AS handler, hop_from AS from_handler, hop_outcome, hop_transit_ms,
    arrayShiftRight(hop_pickup_ms, 1) AS pickup_before_ms,
    arrayEnumerateUniq(arrayMap((a, b) -> 31 * cityHash64(a) + cityHash64(b), hop_handler, hop_from)) AS nth`,
  where: "from_handler != ''",
  groupBy: 'handler, from_handler',
}

/** The times by which threads that are not yet quiet can be told from the rest. */
const LAST_HEARD = "groupArrayIf(last_heard_at, quiet_status IN ('stalled', 'unconfirmed')) AS last_heard"
const IN_A_PROTOCOL = "kind = 'thread' AND protocol != ''"

export const endingRollup: Rollup = {
  table: 'ending_rollups',
  columns: `protocol, protocol_version,
    step_name[${LAST_STEP_AT}] AS step,
    quiet_status,
    count() AS threads,
    ${LAST_HEARD},
    ${collectPercentiles('duration', "if(quiet_status = 'ok' AND quiet_result = 'completed', duration_ms, NULL)")},
    countIf(quiet_result = 'declined') AS declined`,
  merged: `sum(threads), groupArrayArray(last_heard), ${combinePercentiles('duration')}, sum(declined)`,
  where: IN_A_PROTOCOL,
  groupBy: 'protocol, protocol_version, step, quiet_status',
}

export const stepRollup: Rollup = {
  table: 'step_rollups',
  columns: `protocol, protocol_version, step,
    countIf(nth = 1) AS threads,
    sumIf(place, nth = 1) AS places,
    ${collectPercentiles('time', 'step_ms')}`,
  merged: `sum(threads), sum(places), ${combinePercentiles('time')}`,
  arrayJoin: 'step_name AS step, step_ms, arrayEnumerateUniq(step_name) AS nth, arrayEnumerate(step_name) AS place',
  where: `${IN_A_PROTOCOL} AND step != ''`,
  groupBy: 'protocol, protocol_version, step',
}

const EACH_ENDPOINT =
  'endpoint_origin AS endpoint, endpoint_from AS handler, endpoint_to, endpoint_state, endpoint_reply_ms'

export const endpointRollup: Rollup = {
  table: 'endpoint_rollups',
  columns: `endpoint,
    count() AS threads,
    countIf(endpoint_state = 'replied') AS replied,
    countIf(endpoint_state = 'waiting') AS waiting,
    countIf(endpoint_state = 'failed') AS failed,
    countIf(endpoint_to != '') AS traced,
    maxIf(toUnixTimestamp64Milli(started_at), endpoint_state = 'replied') AS last_replied_ms,
    ${collectPercentiles('reply', 'endpoint_reply_ms')},
    groupUniqArrayIf(2)(toString(endpoint_to), endpoint_to != '') AS receivers`,
  merged: `sum(threads), sum(replied), sum(waiting), sum(failed), sum(traced), max(last_replied_ms),
    ${combinePercentiles('reply')}, groupUniqArrayArray(2)(receivers)`,
  arrayJoin: EACH_ENDPOINT,
  groupBy: 'endpoint',
}

export const peerRollup: Rollup = {
  table: 'peer_rollups',
  columns: "handler, endpoint, count() AS threads, countIf(endpoint_state = 'failed') AS failed",
  merged: 'sum(threads), sum(failed)',
  arrayJoin: EACH_ENDPOINT,
  where: "endpoint_to = ''",
  groupBy: 'handler, endpoint',
}

export const resultRollup: Rollup = {
  table: 'result_rollups',
  columns: `intDiv(${HEARD_MS}, ${DAY_MS}) * ${DAY_MS} AS day_ms, protocol, tenants, quiet_status, quiet_result,
    count() AS threads, min(${HEARD_MS}) AS first_ms, ${LAST_HEARD}`,
  merged: 'sum(threads), min(first_ms), groupArrayArray(last_heard)',
  where: COUNTED_IN_RESULTS,
  groupBy: 'day_ms, protocol, tenants, quiet_status, quiet_result',
}

export const releaseRollup: Rollup = {
  table: 'release_rollups',
  columns: 'release, protocol, count() AS threads, min(heard_ms) AS first_ms, max(heard_ms) AS last_ms',
  merged: 'sum(threads), min(first_ms), max(last_ms)',
  arrayJoin: 'releases AS release, release_heard_ms AS heard_ms',
  where: 'NOT imported',
  groupBy: 'release, protocol',
}

const PROBLEM = 'cause_id, problem_kind, problem_endpoint, problem_cause, problem_handler, protocol, quiet_status'

/** It keeps each thread's times, since a thread that will stall is no problem until it has gone quiet. */
export const problemRollup: Rollup = {
  table: 'problem_rollups',
  columns: `${PROBLEM}, groupArray((first_heard_at, started_at, last_heard_at)) AS times,
    groupUniqArray(2)(toString(problem_instance)) AS instances, countIf(kind = 'loose') AS loose_reports,
    groupArray((missed_keys, trouble_heard_ms, trouble_ms)) AS troubles`,
  merged: 'groupArrayArray(times), groupUniqArrayArray(2)(instances), sum(loose_reports), groupArrayArray(troubles)',
  where: "(cause_id != '' OR notEmpty(missed_keys))",
  groupBy: PROBLEM,
}

export const rollups = [
  handlerRollup,
  hopRollup,
  edgeRollup,
  endingRollup,
  stepRollup,
  endpointRollup,
  peerRollup,
  resultRollup,
  releaseRollup,
  problemRollup,
]

/** The rollup's rows for the threads that meet `where`, apart for each value of `slice.ms`. */
export function selectRollup(rollup: Rollup, slice: { ms: string; id: string }, where: string): string {
  return `SELECT toInt64(${slice.ms}) AS slice_ms, toUInt64(${slice.id}) AS slice_id, ${rollup.columns}
    FROM threads FINAL ${rollup.arrayJoin ? `ARRAY JOIN ${rollup.arrayJoin}` : ''}
    WHERE ${where} AND ${rollup.where ?? 1}
    GROUP BY slice_ms, ${rollup.groupBy}`
}
