import { readOutcome } from '../../../protocol/outcome.ts'
import type { Entry, HopDraft, Route } from '../model/draft.ts'
import type { HeardReport } from '../model/heard-report.ts'
import { handlingMsOf } from './hop.ts'
import { isWebhook } from './webhooks.ts'

/** When a thread ran. `startMs` and `endMs` are after clock offsets, and `NaN` if no hop has a time. */
export interface ThreadTimes {
  startMs: number
  endMs: number
  /** As reported, or failing that, as heard. */
  startedAtMs: number
  durationMs: number | null
}

/** Side events count only where no hop has a time: a webhook's retries don't make an exchange slow. */
export function timesOf(routes: Route[], events: Entry[], reports: HeardReport[]): ThreadTimes {
  let first: HopDraft | null = null
  let endMs = -Infinity
  let timedHops = 0
  for (const route of routes) {
    for (const hop of route.hops) {
      if (Number.isNaN(hop.startMs)) continue
      if (first === null || hop.startMs + hop.offsetMs < first.startMs + first.offsetMs) first = hop
      endMs = Math.max(endMs, hop.endMs + hop.offsetMs)
      timedHops++
    }
  }
  if (first) {
    const startMs = first.startMs + first.offsetMs
    const isKnown = timedHops > 1 || handlingMsOf(first) !== null
    return { startMs, endMs, startedAtMs: first.startMs, durationMs: isKnown ? endMs - startMs : null }
  }

  const times = events.flatMap(({ report }) => (report.atMs === null ? [] : [Math.floor(report.atMs)]))
  const startedAtMs = times[0] ?? reports.reduce((earliest, { heardAtMs }) => Math.min(earliest, heardAtMs), Infinity)
  return {
    startMs: NaN,
    endMs: NaN,
    startedAtMs,
    durationMs: times.length > 1 ? (times.at(-1) ?? 0) - startedAtMs : null,
  }
}

/**
 * History ages by its own times, though never from later than it was imported. Webhooks count only in a thread that has
 * nothing else: their retries don't show that the exchange is still under way.
 */
export function heardBetween(reports: HeardReport[]): { firstMs: number; lastMs: number } {
  let firstMs = Infinity
  let lastMs = -Infinity
  let lastWebhookMs = -Infinity
  for (const { report, receivedAtMs, heardAtMs, imported } of reports) {
    firstMs = Math.min(firstMs, receivedAtMs)
    const atMs = imported ? Math.min(report.atMs ?? heardAtMs, receivedAtMs) : receivedAtMs
    if (isWebhook({ report, reading: readOutcome(report.text) })) lastWebhookMs = Math.max(lastWebhookMs, atMs)
    else lastMs = Math.max(lastMs, atMs)
  }
  return { firstMs, lastMs: lastMs === -Infinity ? lastWebhookMs : lastMs }
}
