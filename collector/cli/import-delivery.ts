import { setTimeout as sleep } from 'node:timers/promises'
import { ingestAnswerSchema, readinessSchema, type IngestAnswer } from '../http/schemas.ts'
import type { Call, CollectorClient } from './client.ts'
import { showStatus, warn } from './terminal.ts'

const POLL_MS = 100
/** Other senders can keep a backlog above zero for good, so the wait also ends when it stops reaching new lows. */
const NO_PROGRESS_MS = 10_000

export interface Posting extends Pick<Call, 'retryForMs' | 'signal'> {
  /** History raises no alerts, and its threads age by their own times. */
  isHistory: boolean
}

/** Posts reports to ingest, and gives those that it refused. */
export async function postReports(
  client: CollectorClient,
  reports: string[],
  posting: Posting,
): Promise<IngestAnswer['rejected']> {
  const { isHistory, ...waiting } = posting
  const path = isHistory ? '/v1/reports?imported=true' : '/v1/reports'
  const body = `${reports.join('\n')}\n`
  const answer = await client.answerOf(
    await client.send({ path, body, token: client.settings.ingestToken, ...waiting }),
  )
  // A proxy may have a lower limit than the collector.
  if (answer.status === 413) {
    if (reports.length === 1) return [{ index: 0, reason: 'The report is too large for the collector or its proxy.' }]
    const half = reports.length >> 1
    const first = await postReports(client, reports.slice(0, half), posting)
    const second = await postReports(client, reports.slice(half), posting)
    return [...first, ...second.map(({ index, reason }) => ({ index: index + half, reason }))]
  }
  const { data } = ingestAnswerSchema.safeParse(answer.body)
  if (!data || data.accepted + data.rejected.length < reports.length) throw client.refusal(answer, '--ingest-token')
  return data.rejected
}

/** Waits until what was posted can be read, or says why it can't be yet. */
export async function awaitStored(client: CollectorClient): Promise<void> {
  let lowest = Infinity
  let loweredAtMs = performance.now()
  for (;;) {
    const answer = await client.send({ path: '/readyz' }).then(
      (response) => client.answerOf(response),
      () => undefined,
    )
    const { backlog, error } = readinessSchema.safeParse(answer?.body).data ?? {}
    if (backlog === 0) return
    if (backlog === undefined)
      return warn('The reports were accepted, but /readyz does not say whether they are stored.')
    if (backlog < lowest) [lowest, loweredAtMs] = [backlog, performance.now()]
    else if (performance.now() - loweredAtMs > NO_PROGRESS_MS) {
      return warn(`The reports were accepted, but the collector still has ${backlog} to store. ${error ?? ''}`.trim())
    }
    showStatus(`Storing: ${backlog} to go`)
    await sleep(POLL_MS)
  }
}
