import { idChunks } from '../../clickhouse/chunks.ts'
import { Pool } from '../../clickhouse/pool.ts'
import { readAlerts, readOccurrences } from './alert-log.ts'

/** For each subject, the id of a firing alert that names its endpoint or counts one of its threads, or `null`. */
export async function alertsAbout(
  pool: Pool,
  subjects: { endpoint: string | null; threadIds: string[] }[],
): Promise<(string | null)[]> {
  const firing = subjects.length ? await readAlerts(pool, 'is_open ORDER BY opened_ms') : []
  const firingIds = new Set(firing.map(({ id }) => id))
  const byThread = new Map<string, string>()
  for (const ids of firing.length ? idChunks(subjects.flatMap(({ threadIds }) => threadIds)) : []) {
    for (const { threadId, alertId } of await readOccurrences(pool, 'is_open AND thread_id IN {ids: Array(String)}', {
      ids,
    }))
      if (firingIds.has(alertId)) byThread.set(threadId, alertId)
  }
  return subjects.map(({ endpoint, threadIds }) => {
    const ofEndpoint = firing.find((alert) => endpoint !== null && 'endpoint' in alert && alert.endpoint === endpoint)
    return threadIds.map((id) => byThread.get(id)).find(Boolean) ?? ofEndpoint?.id ?? null
  })
}
