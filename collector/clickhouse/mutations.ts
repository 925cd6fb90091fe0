import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { backoffMs } from '../base/backoff.ts'
import { HOUR_MS, SECOND_MS } from '../base/clock.ts'
import type { StoreError } from './errors.ts'
import { onCluster } from './migrate.ts'
import type { Parameters, Pool } from './pool.ts'
import { databaseOf, onAllReplicas, SKIP_THOSE_DOWN } from './replicas.ts'

const MAX_WAIT_MS = HOUR_MS
const POLLS = { firstMs: 20, lastMs: 2000 }

/**
 * Deletes rows on a server, and waits until they are gone.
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
      const { type } = error as StoreError
      // A proxy's error has no type. An outage fails at once.
      const wasCutShort = (!type || type === 'TIMEOUT_EXCEEDED') && performance.now() - askedAtMs > SECOND_MS
      if (!wasCutShort || performance.now() > endMs) throw error
    }
  }
}

/**
 * The same on a cluster, where it waits for every replica that is up. The others delete when they are back. A statement
 * `ON CLUSTER` that waited for its mutation would wait for those too, and then fail.
 */
export async function deleteOnCluster(
  pool: Pool,
  { cluster, table }: { cluster: string; table: string },
  where: string,
  parameters: Parameters,
): Promise<void> {
  // A replica learns of a mutation a moment later, so it is done only once it lists this very one as done.
  const marker = randomUUID()
  await pool.command(
    `ALTER TABLE ${table} ${onCluster(cluster)} DELETE WHERE (${where}) AND notEmpty('${marker}') SETTINGS mutations_sync = 0`,
    parameters,
  )
  const subject = { database: await databaseOf(pool), table, marker }
  const read = async <Row>(select: string, system: string, rest: string): Promise<Row[]> =>
    pool.rows<Row>(
      `SELECT ${select} FROM ${onAllReplicas(cluster, system)} WHERE database = {database: String} AND ${rest} ${SKIP_THOSE_DOWN}`,
      subject,
    )
  for (let polls = 1, endMs = performance.now() + MAX_WAIT_MS; performance.now() < endMs; polls++) {
    await sleep(backoffMs(POLLS, polls))
    const mutations = await read<{ isDone: number; failure: string }>(
      'is_done AS isDone, latest_fail_reason AS failure',
      'mutations',
      'table = {table: String} AND position(command, {marker: String}) > 0',
    )
    const failed = mutations.find(({ isDone, failure }) => !isDone && failure)
    if (failed) throw new Error(`A deletion from ${table} fails: ${failed.failure}`)
    const up = await read('name', 'tables', 'name = {table: String}')
    // One that has lost its coordinator answers, and can change nothing.
    const cutOff = await read('table', 'replicas', 'table = {table: String} AND is_readonly')
    if (mutations.filter(({ isDone }) => isDone).length >= Math.max(1, up.length - cutOff.length)) return
  }
  throw new Error(`A deletion from ${table} has not finished in an hour. See system.mutations.`)
}
