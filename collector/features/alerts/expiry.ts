import { DAY_MS, formatTime } from '../../../protocol/time.ts'
import type { Rule } from '../../base/config/alert-rules.ts'
import type { Mutex } from '../../base/mutex.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import { readAlerts, type AlertLog } from './alert-log.ts'
import { EXPIRED_CAUSE, OTHER_CAUSES, type AlertRecord, type StoredSample } from './model/alert-record.ts'

/** What is left of samples once the reports before this time have expired. A measure's loses only its thread. */
export function keptSamples(samples: StoredSample[], beforeMs: number): StoredSample[] {
  return samples.flatMap((sample) => {
    if (!sample.rowId || Date.parse(sample.heardAt ?? sample.at) >= beforeMs) return sample
    return sample.key ? [] : { ...sample, rowId: '', threadId: null }
  })
}

/** The parts of an alert that quote reports, without what comes from those before this time. */
export function keptParts(alert: AlertRecord, rules: Rule[], beforeMs: number): Pick<AlertRecord, 'samples' | 'cause'> {
  const when = rules.find(({ name }) => name === alert.rule)?.when
  const isQuote = (when === 'error' || when === 'problem-report') && alert.cause !== OTHER_CAUSES
  const cause = isQuote && Date.parse(alert.lastSeenAt) < beforeMs ? EXPIRED_CAUSE : alert.cause
  return { samples: keptSamples(alert.samples, beforeMs), cause }
}

export interface PurgeOptions {
  store: Store
  alertLog: AlertLog
  active: ActiveAlerts
  rules: Rule[]
  /** Held while alerts are changed. */
  lock: Mutex
}

/**
 * An alert is written again at each change, so it can quote a report in rows of later days than the report's. This
 * removes those rows for the days that have expired. Call it before their partitions are dropped.
 */
export async function purgeAlerts(options: PurgeOptions, beforeMs: number): Promise<void> {
  const { store, alertLog, active, rules, lock } = options
  const dayMs = Math.max(0, Math.floor(beforeMs / DAY_MS) * DAY_MS)
  const isExpiredSample = `JSONExtractString(sample, 'rowId') != ''
    AND JSONExtractString(sample, if(JSONHas(sample, 'heardAt'), 'heardAt', 'at')) < {day: String}`
  const found = await store.background.rows<{ key: string }>(
    `SELECT key FROM alert_log WHERE shard = 0 AND kind = 'alert' GROUP BY key
     HAVING max(written_at) >= fromUnixTimestamp64Milli({dayMs: Int64})
       AND max(last_seen_ms < {dayMs: Int64} OR arrayExists(sample -> ${isExpiredSample}, JSONExtractArrayRaw(body, 'samples')))`,
    { dayMs, day: formatTime(dayMs) },
  )
  for (const ids of chunks(found.map(({ key }) => key))) {
    const version = await lock.run(async () => {
      await alertLog.flush()
      const { version: lastOldVersion } = alertLog
      for (const stored of await readAlerts(store.writes, 'key IN {ids: Array(String)}', { ids })) {
        const alert = active.get(stored.id)
        if (alert) active.quote(alert, keptParts(alert, rules, beforeMs))
        else if (Date.parse(stored.lastSeenAt) >= beforeMs)
          alertLog.putAlert({ ...stored, ...keptParts(stored, rules, beforeMs) })
      }
      await alertLog.flush()
      return lastOldVersion
    })
    const where = "kind = 'alert' AND key IN {ids: Array(String)} AND version <= {version: UInt64}"
    await store.deleteRows('alert_log', where, { ids, version })
  }
}
