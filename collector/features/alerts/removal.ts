import { appendTo } from '../../../protocol/append-to.ts'
import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { shortPseudonymOf } from '../../reconstruct/model/pseudonym.ts'
import type { ForgetSubject } from '../../threads/erase/plan.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import { LISTS_HANDLER, readAlerts, readCursors, readHandlers, readOccurrences, type AlertLog } from './alert-log.ts'
import type { OccurrenceRecord, StoredSample } from './model/alert-record.ts'
import { clipName } from './model/text.ts'

export interface RemovalOptions {
  store: Store
  alertLog: AlertLog
  active: ActiveAlerts
  /** Runs work while no occurrence is being counted. New alerts wait for it, so no deletion is done there. */
  withLock?<Result>(work: () => Promise<Result>): Promise<Result>
}

/** What to remove, as SQL over an occurrence and over a sample's JSON, and as the same test of a sample. */
interface Traces {
  occurrence: string
  sample: string
  parameters: Parameters
  isIn(sample: StoredSample): boolean
  handler?: string
  /** A tenant's id, and its pseudonym in other tenants' alerts. */
  tenantNames?: string[]
  threadIds?: string[]
}

function tracesOf(subject: ForgetSubject): Traces[] {
  if ('threadIds' in subject) {
    return idChunks(subject.threadIds).map((ids) => ({
      occurrence: 'thread_id IN {ids: Array(String)}',
      sample: "JSONExtractString(sample, 'rowId') IN {ids: Array(String)}",
      parameters: { ids },
      isIn: ({ rowId }) => ids.includes(rowId),
      threadIds: ids,
    }))
  }
  if ('tenant' in subject) {
    const { tenant } = subject
    const sample = "has(JSONExtract(sample, 'tenants', 'Array(String)'), {tenant: String})"
    const isIn = ({ tenants = [] }: StoredSample): boolean => tenants.includes(tenant)
    const occurrence = '(audience = {tenant: String} OR tenant IN {tenantNames: Array(String)})'
    const tenantNames = [tenant, shortPseudonymOf(tenant)]
    return [{ occurrence, sample, parameters: { tenant, tenantNames }, isIn, tenantNames }]
  }
  const handler = clipName(subject.handler)
  const sample = "has(JSONExtract(sample, 'handlers', 'Array(String)'), {handler: String})"
  const isIn = ({ handlers }: StoredSample): boolean => handlers.includes(handler)
  return [{ occurrence: 'handler = {handler: String}', sample, parameters: { handler }, isIn, handler }]
}

const OCCURRENCES_PER_TURN = 2000
const ALERTS_PER_TURN = 1000

/** Takes the subject and these occurrences out of alerts, and adds those that are left with nothing to `gone`. */
async function amendAlerts(
  { store, alertLog, active }: RemovalOptions,
  { isIn, handler, tenantNames = [] }: Traces,
  losses: Map<string, OccurrenceRecord[]>,
  gone: Set<string>,
): Promise<void> {
  const ids = [...losses.keys()].filter((id) => !gone.has(id))
  const alerts = await readAlerts(store.writes, 'key IN {ids: Array(String)}', { ids })
  const remaining = await readHandlers(store.writes, alerts)
  for (const stored of alerts) {
    const alert = active.get(stored.id) ?? stored
    const lost = losses.get(alert.id) ?? []
    const open = lost.filter(({ isOpen }) => isOpen).length
    alert.count -= lost.length
    alert.samples = alert.samples.filter((one) => !isIn(one))
    const names = remaining.get(alert.id) ?? alert.handlers ?? []
    active.setHandlers(
      alert,
      names.filter((name) => name !== handler),
    )
    const isTenants = tenantNames.some((name) => name === alert.tenant || name === alert.forTenant)
    if (alert.count <= 0 || alert.handler === handler || isTenants) {
      active.drop(alert)
      gone.add(alert.id)
    } else {
      if (open) active.recover(alert, open)
      alertLog.putAlert(alert)
    }
  }
  // One insert blanks the occurrences and lowers the counts, so that a second run takes nothing off twice.
  for (const { key } of [...losses.values()].flat())
    alertLog.putOccurrence({ key, alertId: '', threadId: '', handler: '', audience: '', tenant: '', isOpen: false })
  await alertLog.flush()
}

async function removeTraces(options: RemovalOptions, traces: Traces): Promise<void> {
  const { store, alertLog, withLock = (work) => work() } = options
  const { occurrence, sample, parameters, handler, threadIds } = traces
  const inTurn = <Result>(work: () => Promise<Result>): Promise<Result> => withLock(() => alertLog.flush().then(work))
  let lastVersion = 0
  const amended = new Set<string>()
  const gone = new Set<string>()

  for (let isDone = false; !isDone;) {
    isDone = await inTurn(async () => {
      const found = await readOccurrences(store.writes, `${occurrence} LIMIT ${OCCURRENCES_PER_TURN}`, parameters)
      const losses = new Map<string, OccurrenceRecord[]>()
      for (const one of found) appendTo(losses, one.alertId, one)
      for (const id of losses.keys()) amended.add(id)
      lastVersion = alertLog.version
      if (found.length) await amendAlerts(options, traces, losses, gone)
      return found.length < OCCURRENCES_PER_TURN
    })
  }
  // With no FINAL, since an earlier version of an alert may hold a sample that the latest does not.
  const mentioning = await store.background.rows<{ id: string }>(
    `SELECT DISTINCT key AS id FROM alert_log WHERE shard = 0 AND kind = 'alert'
       AND (${occurrence} OR ${handler === undefined ? 'false' : LISTS_HANDLER}
         OR arrayExists(sample -> ${sample}, JSONExtractArrayRaw(body, 'samples')))`,
    parameters,
  )
  const alertIds = [...new Set([...amended, ...mentioning.map(({ id }) => id)])]
  for (const ids of chunks(alertIds, ALERTS_PER_TURN)) {
    const before = await inTurn(async () => {
      const { version } = alertLog
      await amendAlerts(options, traces, new Map(ids.map((id) => [id, []])), gone)
      return version
    })
    await store.deleteRows(
      'alert_log',
      "kind = 'alert' AND key IN {ids: Array(String)} AND (version <= {before: UInt64} OR key IN {gone: Array(String)})",
      { ids, before, gone: ids.filter((id) => gone.has(id)) },
    )
  }

  // A rule's cursor names the last thread that it looked at. Without that id, it looks at a few again.
  await inTurn(async () => {
    for (const [key, cursor] of await readCursors<{ id?: string }>(store.writes))
      if (threadIds?.includes(cursor.id ?? '')) alertLog.putCursor(key, { ...cursor, id: '' })
    await alertLog.flush()
  })
  const cursor = threadIds ? "JSONExtractString(body, 'id') IN {ids: Array(String)}" : 'false'
  await store.deleteRows(
    'alert_log',
    `kind = 'occurrence' AND (alert_id = '' OR ${occurrence} AND version <= {lastVersion: UInt64})
       OR kind = 'cursor' AND ${cursor}`,
    { ...parameters, lastVersion },
  )
}

/** Takes a thread, a handler or a tenant out of alerts' counts and samples. An alert that is left with nothing goes too. */
export async function removeFromAlerts(options: RemovalOptions, subject: ForgetSubject): Promise<void> {
  for (const traces of tracesOf(subject)) await removeTraces(options, traces)
  if ('handler' in subject) await options.store.deleteRows('alert_controls', 'handler = {handler: String}', subject)
  if ('tenant' in subject) await options.store.deleteRows('alert_controls', 'has(tenants, {tenant: String})', subject)
  // A blank occurrence that was read meanwhile must not stay in memory, where it would keep its report from alerting.
  await options.withLock?.(() => options.alertLog.flush())
}
