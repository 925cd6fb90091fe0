import { HOUR_MS, SECOND_MS } from '../base/clock.ts'
import type { StoreError } from './errors.ts'
import type { Parameters, Pool } from './pool.ts'

const MAX_WAIT_MS = HOUR_MS

/**
 * Deletes rows on a server, and waits until they are gone from every replica that is up.
 *
 * A server says nothing while it waits for a mutation, so a proxy may drop the request, and to send it again would start
 * the work again. So the deletion is only queued. The wait is for an empty mutation behind it, which is cheap to repeat.
 */
export async function deleteOnServer(pool: Pool, table: string, where: string, parameters: Parameters): Promise<void> {
  await pool.command(`ALTER TABLE ${table} DELETE WHERE ${where} SETTINGS mutations_sync = 0`, parameters)
  for (const endMs = performance.now() + MAX_WAIT_MS; ;) {
    const askedAtMs = performance.now()
    try {
      return await pool.command(`ALTER TABLE ${table} DELETE WHERE 0 SETTINGS mutations_sync = 2`)
    } catch (error) {
      const { type, message } = error as StoreError
      // The replicas that are up have finished, and the others will when they are back.
      if (type === 'UNFINISHED' && message.includes('replicas are inactive')) return
      // A proxy's error has no type, and ON CLUSTER has a time limit of its own. An outage fails at once.
      const wasCutShort = (!type || type === 'TIMEOUT_EXCEEDED') && performance.now() - askedAtMs > SECOND_MS
      if (!wasCutShort || performance.now() > endMs) throw error
    }
  }
}
