import type { Thread } from '../../reconstruct/model/thread.ts'

/** A run of threads whose rate of success is compared with its own past. */
export interface Series {
  /**
   * `endpoint`: what is sent there gets a reply. `answers` and `qr`: what a handler sends first, or shows as a QR code,
   * is seen through. `verifies`: presentations to it verify. `handling`: it takes its usual time. `reports`: it reports.
   */
  kind: 'endpoint' | 'answers' | 'qr' | 'verifies' | 'handling' | 'reports'
  /** Empty for `endpoint` and `reports`. */
  protocol: string
  /** An origin, or an agent's key. For `reports` it is a label. */
  name: string
}

/** A trial is the time that a thread took to succeed in a series, or one of these. */
export const MISSED = -1
export const FAILED = -2

export interface Trials {
  series: string[]
  ms: number[]
}

const MAX_MS = 2 ** 31 - 1
const MAX_TIMED_HANDLERS = 8

export function seriesText(kind: Series['kind'], protocol: string, name: string): string {
  return `${kind}\n${protocol}\n${name}`
}

export function parseSeries(text: string): Series {
  const [kind, protocol = '', ...name] = text.split('\n')
  return { kind: kind as Series['kind'], protocol, name: name.join('\n') }
}

/** How a thread fares in each series that it is part of, once it is quiet. */
export function trialsOf(thread: Thread, keyFor: (handler: string) => string): Trials {
  const { result, messages, problem } = thread
  const trials: Trials = { series: [], ms: [] }
  const protocol = thread.protocol?.name ?? ''
  const add = (kind: Series['kind'], name: string, ms: number): void => {
    trials.series.push(kind === 'endpoint' ? seriesText(kind, '', name) : seriesText(kind, protocol, keyFor(name)))
    trials.ms.push(Math.min(Math.round(ms), MAX_MS))
  }
  const heardForMs = Date.parse(thread.lastHeardAt) - Date.parse(thread.firstHeardAt)
  // Reports' clocks may be wrong, and their delivery may be late, so the shorter time is nearer to the truth.
  const within = (ms: number | null): number => Math.max(0, Math.min(heardForMs, ms ?? Infinity))

  for (const { endpoint, state, replyMs } of thread.endpoints) {
    if (state === 'replied') add('endpoint', endpoint, within(replyMs))
    else if (state === 'failed') add('endpoint', endpoint, FAILED)
    else if (state === 'waiting' && result === 'unanswered') add('endpoint', endpoint, MISSED)
  }
  if (!protocol) return trials

  const opener = messages[0]?.hops.find(({ kind }) => kind !== 'forward')
  if (opener) {
    const ms = result === 'unanswered' ? MISSED : result === 'failed' ? FAILED : within(thread.durationMs)
    add(messages[0]?.offered ? 'qr' : 'answers', opener.handler, ms)
  }

  if (problem?.kind === 'not-verified' && problem.handler) add('verifies', problem.handler, FAILED)
  else for (const { handler, verified } of thread.records) if (verified) add('verifies', handler, 0)

  for (const [handler, ms] of longestHandling(thread)) add('handling', handler, ms)
  return trials
}

function longestHandling({ messages }: Thread): Map<string, number> {
  const longest = new Map<string, number>()
  for (const { hops } of messages) {
    for (const { handler, handlingMs, outcome } of hops) {
      if (handlingMs === null || outcome !== 'OK') continue
      const before = longest.get(handler)
      if (before !== undefined || longest.size < MAX_TIMED_HANDLERS)
        longest.set(handler, Math.max(before ?? 0, handlingMs))
    }
  }
  return longest
}
