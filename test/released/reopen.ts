import { createHash } from 'node:crypto'
import type { Collector } from '../support/collector.ts'
import type { Deployment } from './deployment.ts'

/** How a fixture's folder is taken into use again. The release and today's build are treated alike. */
export interface Reopening {
  config: string
  at: string
  /** Posted once the journal is replayed. */
  reports: unknown[]
  /** Read at the end. */
  paths: string[]
}

export interface Outcome {
  /** Every stored report and every row of the list, and the ids on the page that the list gives by default. */
  stored: { reports: Digest; threads: Digest; firstPage: string[] }
  answers: Record<string, unknown>
  notifications: unknown[]
  spans: unknown[]
}

interface Digest {
  count: number
  sha256: string
}

interface ThreadPage {
  threads: { id: string; status: string; reportCount: number }[]
  next: string | null
}

/** Any version may word these differently, or find more to say. */
const PROSE = new Set(['findings', 'finding', 'text', 'title', 'error'])
/** A time beyond this, such as the end of a silence, comes from the folder and not from the run. */
const LONGEST_RUN_MS = 30 * 60_000
const ISO_TIME = /^\d{4}-\d\d-\d\dT[\d:.]+Z$/

/** The part of a value that every run must repeat: no prose, and no time or random id from after the reopening. */
function pinned(value: unknown, reopenedAt: string): unknown {
  const isLater = (time: unknown): boolean => {
    const sinceMs = typeof time === 'string' && ISO_TIME.test(time) ? Date.parse(time) - Date.parse(reopenedAt) : NaN
    return sinceMs >= 0 && sinceMs < LONGEST_RUN_MS
  }
  return JSON.parse(JSON.stringify(value), function (this: Record<string, unknown>, key, field: unknown) {
    if (isLater(field)) return '(later)'
    if (key === 'id' && (isLater(this.openedAt) || isLater(this.createdAt))) return '(random)'
    if (key === 'alertId' && field !== null) return '(random)'
    if (PROSE.has(key) && typeof field !== 'number') return '(prose)'
    // The cause of a stall is a finding's sentence. That of an error is the report's own text.
    if (key === 'cause' && this.rule === 'stuck') return '(prose)'
    return field
  })
}

function digest(lines: string[]): Digest {
  return { count: lines.length, sha256: createHash('sha256').update(lines.toSorted().join('\n')).digest('hex') }
}

export async function readStored(collector: Collector): Promise<Outcome['stored']> {
  const exported = await (await fetch(`${collector.url}/api/export`)).text()
  const rows: string[] = []
  for (let cursor: string | null = ''; cursor !== null;) {
    const page: ThreadPage = await collector.get(`/api/threads?limit=500${cursor && `&cursor=${cursor}`}`)
    rows.push(...page.threads.map(({ id, status, reportCount }) => `${id} ${status} ${reportCount}`))
    cursor = page.next && encodeURIComponent(page.next)
  }
  const firstPage = (await collector.get<ThreadPage>('/api/threads')).threads.map(({ id }) => id)
  return { reports: digest(exported.trimEnd().split('\n')), threads: digest(rows), firstPage }
}

export async function readAnswers(collector: Collector, { paths, at }: Reopening): Promise<Outcome['answers']> {
  const answers: Outcome['answers'] = {}
  for (const path of paths) answers[path] = pinned(withoutUnreachedSteps(await collector.get(path)), at)
  return answers
}

/** Releases left a step that nobody reached out of its funnel, which was wrong. */
function withoutUnreachedSteps(answer: { protocols?: { steps: { threads: number }[] }[] }): object {
  for (const funnel of answer.protocols ?? []) funnel.steps = funnel.steps.filter(({ threads }) => threads > 0)
  return answer
}

function sortedBy<Item>(items: Item[], keyOf: (item: Item) => string): Item[] {
  return items.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b), 'en'))
}

export function readNotifications({ webhook }: Deployment, { at }: Reopening): unknown[] {
  const sorted = sortedBy(webhook.taken, ({ alert, reason }) => `${alert.rule} ${alert.handler} ${reason}`)
  return sorted.map(({ id: _id, ...notification }) => pinned(notification, at))
}

export function readSpans({ otlp }: Deployment): unknown[] {
  return sortedBy(otlp.spans, ({ traceId, spanId }) => traceId + spanId).map(
    ({ traceId, spanId, parentSpanId, name, startTimeUnixNano, tags }) => ({
      traceId,
      spanId,
      ...(parentSpanId && { parentSpanId }),
      name,
      startTimeUnixNano,
      tags: Object.fromEntries(
        Object.entries(tags).filter(([key]) => /^(didcomm|messaging)\.|^service\.name$/.test(key)),
      ),
    }),
  )
}

export async function resume({ collector }: Deployment, { reports }: Reopening): Promise<void> {
  await collector.settle()
  await collector.post(reports)
  await collector.settle()
}
