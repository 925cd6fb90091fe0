import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { ForgetSubject } from '../../threads/assemble/forget.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import { LISTS_HANDLER, OCCURRENCES, readAlerts, readHandlers, type AlertLog } from './alert-log.ts'
import type { StoredSample } from './model/alert-record.ts'
import { clipName } from './model/text.ts'

export interface ForgetOptions {
  store: Store
  alertLog: AlertLog
  active: ActiveAlerts
}

/** What to remove, as SQL over an occurrence and over a sample's JSON, and as the same test of a sample. */
interface Traces {
  occurrence: string
  sample: string
  parameters: Parameters
  isIn(sample: StoredSample): boolean
  handler?: string
}

function tracesOf(subject: ForgetSubject): Traces[] {
  if ('threadIds' in subject) {
    return idChunks(subject.threadIds).map((ids) => ({
      occurrence: 'thread_id IN {ids: Array(String)}',
      sample: "JSONExtractString(sample, 'rowId') IN {ids: Array(String)}",
      parameters: { ids },
      isIn: ({ rowId }) => ids.includes(rowId),
    }))
  }
  const handler = clipName(subject.handler)
  const sample = "has(JSONExtract(sample, 'handlers', 'Array(String)'), {handler: String})"
  const isIn = ({ handlers }: StoredSample): boolean => handlers.includes(handler)
  return [{ occurrence: 'handler = {handler: String}', sample, parameters: { handler }, isIn, handler }]
}

async function remove({ store, alertLog, active }: ForgetOptions, traces: Traces): Promise<void> {
  const { occurrence, sample, parameters, isIn, handler } = traces
  const counted = await store.background.rows<{ id: string; count: number; open: number }>(
    `SELECT alert_id AS id, count() AS count, countIf(is_open) AS open FROM ${OCCURRENCES} AND ${occurrence} GROUP BY id`,
    parameters,
  )
  // With no FINAL, since an earlier version of an alert may hold a sample that the latest does not.
  const mentioning = await store.background.rows<{ id: string }>(
    `SELECT DISTINCT key AS id FROM alert_log WHERE shard = 0 AND kind = 'alert'
       AND (${occurrence} OR ${handler === undefined ? 'false' : LISTS_HANDLER}
         OR arrayExists(sample -> ${sample}, JSONExtractArrayRaw(body, 'samples')))`,
    parameters,
  )
  // Occurrences go first, so that running a forget that was cut short again takes nothing off a count twice.
  if (counted.length) await store.deleteRows('alert_log', `kind = 'occurrence' AND ${occurrence}`, parameters)

  const losses = new Map(counted.map((loss) => [loss.id, loss]))
  for (const ids of chunks([...new Set([...counted, ...mentioning].map(({ id }) => id))], 1000)) {
    const alerts = await readAlerts(store.background, 'key IN {ids: Array(String)}', { ids })
    const remaining = await readHandlers(store.background, alerts)
    const lastVersion = alertLog.version
    const gone = []
    for (const stored of alerts) {
      const alert = active.get(stored.id) ?? stored
      const { count = 0, open = 0 } = losses.get(alert.id) ?? {}
      alert.count -= count
      alert.samples = alert.samples.filter((one) => !isIn(one))
      const names = remaining.get(alert.id) ?? alert.handlers?.filter((name) => name !== handler) ?? []
      active.setHandlers(alert, names)
      if (alert.count <= 0 || alert.handler === handler) {
        active.drop(alert)
        gone.push(alert.id)
      } else {
        if (open) active.recover(alert, open)
        alertLog.putAlert(alert)
      }
    }
    await alertLog.flush()
    await store.deleteRows(
      'alert_log',
      "kind = 'alert' AND key IN {ids: Array(String)} AND (version <= {lastVersion: UInt64} OR key IN {gone: Array(String)})",
      { ids, gone, lastVersion },
    )
  }
}

/** Takes a thread or a handler out of alerts' counts and samples. An alert that is left with nothing goes too. */
export async function forget(options: ForgetOptions, subject: ForgetSubject): Promise<void> {
  await options.alertLog.flush()
  for (const traces of tracesOf(subject)) await remove(options, traces)
  if ('handler' in subject) await options.store.deleteRows('alert_controls', 'handler = {handler: String}', subject)
}
