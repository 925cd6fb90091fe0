import { STEP_TOLERANCE_MS } from '../../../base/clock.ts'
import type { AssembledThread } from '../../../threads/assemble/assemble-tree.ts'
import type { ThreadFeed } from '../../../threads/feed/feed.ts'
import { waitsIn } from '../../../threads/feed/quiet-threads.ts'
import { timeOfDay } from '../../../threads/problems/sentence.ts'
import { readEndpointHistories, type EndpointHistory } from '../../../threads/totals/endpoint-history.ts'
import type { AlertRecord } from '../model/alert-record.ts'
import { alertLimits } from '../model/limits.ts'
import { clipName } from '../model/text.ts'
import type { Violation, Measure } from './measure.ts'
import { baselineOf, isSilent, RUN_TEST, type Baseline } from './unanswered-run.ts'

/** What is remembered of an endpoint: enough to tell when its history is worth reading. */
interface Watch {
  /** When its latest thread with a reply was first heard of. */
  repliedMs: number
  /** The same for its latest unanswered threads, oldest first. One that has changed may be there twice. */
  missedMs: number[]
  /** Its threads have changed since `history` was read. */
  isStale: boolean
  /** It has too few threads before its run, which only a reply can change. */
  isUnproven: boolean
  history?: EndpointHistory & { baseline: Baseline }
  violation?: Violation
}

/** After a read, the next waits this many times as long as it took, up to `MAX_REST_MS`. */
const REST_FACTOR = 4
const MAX_REST_MS = 15_000

function noteMiss({ missedMs }: Watch, heardMs: number): void {
  missedMs.splice(missedMs.findLastIndex((ms) => ms <= heardMs) + 1, 0, heardMs)
  if (missedMs.length > RUN_TEST.minRun) missedMs.shift()
}

function sentenceOf(
  { endpoint, runLength, runStartedMs, baseline }: NonNullable<Watch['history']>,
  nowMs: number,
): string {
  const { threads, replyTimesMs } = baseline
  const before =
    threads < RUN_TEST.minEarlier ? '' : `; before that, ${Math.round((100 * replyTimesMs.length) / threads)}%`
  return `${clipName(endpoint)} has answered none of its last ${runLength.toLocaleString('en')} threads, since ${timeOfDay(runStartedMs, nowMs)}${before}.`
}

/** Finds the endpoints that have stopped answering. It follows the feed, and reads the store only for one that may have. */
export class SilentEndpoints implements Measure {
  readonly lookBackMs: number
  readonly #feed: ThreadFeed
  /** The least recently used first. */
  readonly #watches = new Map<string, Watch>()
  #isAllStale = true
  #restUntilMs = 0

  constructor(feed: ThreadFeed) {
    this.#feed = feed
    this.lookBackMs = Math.min(...waitsIn(feed.threads.scope.stallAfter))
    feed.onChange((threads) => threads.forEach((thread) => this.#note(thread)))
  }

  invalidate(): void {
    this.#isAllStale = true
  }

  hasLapsed({ endpoint }: AlertRecord): boolean {
    return endpoint !== undefined && !this.#watches.get(endpoint)?.history
  }

  async violations(nowMs: number, firing: AlertRecord[]): Promise<Violation[]> {
    const suspects = [...this.#watches].filter(([, watch]) => this.#isWorthReading(watch, nowMs))
    if (!this.#isAllStale && suspects.length && this.#feed.threads.scope.store.clock.elapsedMs() >= this.#restUntilMs)
      await this.#read(suspects.slice(0, 500).map(([endpoint]) => endpoint))
    while (this.#isAllStale) await this.#read()

    const alerts = new Map(firing.map((alert) => [alert.endpoint, alert]))
    const { keptFromMs } = this.#feed.threads.scope.retention
    const violations = []
    for (const [endpoint, watch] of this.#watches) {
      if (!watch.isStale && (watch.history?.runEndMs.at(-1) ?? Infinity) < keptFromMs) watch.history = undefined
      const earlier = watch.violation ?? alerts.get(endpoint)
      if (earlier || !watch.isStale) watch.violation = judge(watch, earlier?.lastReply, nowMs)
      if (watch.violation) violations.push(watch.violation)
    }
    return violations
  }

  #note({ kind, head, isImported }: AssembledThread): void {
    if (kind !== 'thread' || !head.endpoints.length || isImported) return
    const heardMs = Date.parse(head.firstHeardAt)
    for (const { endpoint, state } of head.endpoints) {
      // A thread that needs no reply may have seemed to, while its reports were coming in.
      if (state === 'sent' && !this.#watches.has(endpoint)) continue
      const watch = this.#watch(endpoint)
      watch.isStale = true
      if (state === 'replied')
        Object.assign(watch, { repliedMs: Math.max(watch.repliedMs, heardMs), isUnproven: false })
      else if (state !== 'sent') noteMiss(watch, heardMs)
    }
  }

  #watch(endpoint: string): Watch {
    const watch = this.#watches.get(endpoint) ?? { repliedMs: 0, missedMs: [], isStale: false, isUnproven: false }
    this.#watches.delete(endpoint)
    this.#watches.set(endpoint, watch)
    if (this.#watches.size > alertLimits.watchedEndpoints) {
      const idle = [...this.#watches].filter(([, other]) => !other.violation && other !== watch)
      for (const [oldest] of idle.slice(0, alertLimits.watchedEndpoints / 10)) this.#watches.delete(oldest)
    }
    return watch
  }

  /** It is silent and may have answered, or its run may be long enough and old enough. */
  #isWorthReading({ isStale, violation, isUnproven, missedMs, repliedMs }: Watch, nowMs: number): boolean {
    if (!isStale || violation) return isStale
    const isLong = missedMs.filter((ms) => ms >= repliedMs).length >= RUN_TEST.minRun
    return isLong && !isUnproven && repliedMs + this.lookBackMs <= nowMs
  }

  /** Reads the histories of these endpoints, or of all. */
  async #read(endpoints?: string[]): Promise<void> {
    const { clock } = this.#feed.threads.scope.store
    const startedMs = clock.elapsedMs()
    // What changes during the read is noted on top of what it finds.
    if (!endpoints) this.#isAllStale = false
    const watches = (endpoints ?? [...this.#watches.keys()]).flatMap((endpoint) => this.#watches.get(endpoint) ?? [])
    for (const watch of watches)
      Object.assign(watch, { isStale: false, repliedMs: 0, missedMs: [], history: undefined })
    const query = { ...RUN_TEST, maxEndpoints: alertLimits.watchedEndpoints, ...(endpoints && { endpoints }) }
    const histories = await readEndpointHistories(this.#feed.threads, query).catch((error: unknown) => {
      this.invalidate()
      throw error
    })
    for (const history of histories) {
      const watch = this.#watch(history.endpoint)
      watch.history = { ...history, baseline: baselineOf(history.replies) }
      watch.isUnproven = history.earlier < RUN_TEST.minEarlier && !watch.repliedMs
      watch.repliedMs = Math.max(watch.repliedMs, history.lastReply[0])
      for (const heardMs of history.runEndMs) noteMiss(watch, heardMs)
    }
    this.#restUntilMs = clock.elapsedMs() + Math.min(REST_FACTOR * (clock.elapsedMs() - startedMs), MAX_REST_MS)
  }
}

/** `silentAfter` is the last reply of an endpoint that was found silent. It stays so until a later thread is answered. */
function judge({ history }: Watch, silentAfter: Violation['lastReply'], nowMs: number): Violation | undefined {
  if (!history?.runLength) return undefined
  const { endpoint, baseline, run, runEndMs, lastReply, threadIds } = history
  // A reply that was heard of under a fast clock would be later than every other.
  if (silentAfter && silentAfter[0] > nowMs + STEP_TOLERANCE_MS) silentAfter = undefined
  const isStillSilent = silentAfter && (lastReply[0] - silentAfter[0] || lastReply[1] - silentAfter[1]) <= 0
  if (!isStillSilent && !isSilent(baseline, run, nowMs)) return undefined
  const cause = `${clipName(endpoint)} has stopped answering`
  const text = sentenceOf(history, nowMs)
  const heardMs = run[0]?.lastHeardMs ?? runEndMs[0]
  return {
    handler: null,
    cause,
    text,
    threadIds,
    heardMs,
    endpoint,
    lastReply: isStillSilent ? silentAfter : lastReply,
  }
}
