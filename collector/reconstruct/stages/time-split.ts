import type { HopDraft, Route } from '../model/draft.ts'
import type { TimeSplit } from '../model/thread.ts'

type Part = TimeSplit['largest']

const PARTS: Part[] = ['handling', 'transit', 'queueing', 'waiting', 'unseen']

/** Walks the hops in causal order and gives each moment from `startMs` to `endMs` to exactly one part. */
export function splitTime(routes: Route[], startMs: number, endMs: number): TimeSplit {
  const totals = [0, 0, 0, 0, 0]
  let nowMs = startMs
  const spend = (part: Part, untilMs: number): void => {
    if (!(untilMs > nowMs)) return
    const index = PARTS.indexOf(part)
    const reachedMs = Math.min(untilMs, endMs)
    totals[index] = (totals[index] ?? 0) + reachedMs - nowMs
    nowMs = reachedMs
  }
  const spendIn = (hop: HopDraft, untilMs: number): void => {
    const queuedAtMs = hop.queuedAtMs + hop.offsetMs
    if (queuedAtMs < untilMs) {
      spend('handling', queuedAtMs)
      const leftAtMs = Number.isNaN(hop.queuedMs) ? hop.endMs + hop.offsetMs : queuedAtMs + hop.queuedMs
      spend('queueing', Math.min(leftAtMs, untilMs))
    }
    spend('handling', Math.min(hop.endMs + hop.offsetMs, untilMs))
  }

  let last: HopDraft | null = null
  for (const route of routes) {
    for (const hop of route.hops) {
      if (Number.isNaN(hop.startMs)) continue
      const gotMs = hop.startMs + hop.offsetMs
      if (last) spendIn(last, last === hop.previous ? gotMs - (hop.transitMs || 0) : gotMs)
      if (hop !== route.firstTimed) spend(route.isOffered ? 'waiting' : 'transit', gotMs)
      else
        spend(
          hop.kind === 'send' && (last?.kind === 'receive' || (last?.handler === hop.handler && last.kind === 'send'))
            ? 'waiting'
            : 'unseen',
          gotMs,
        )
      last = hop
    }
  }
  if (last) spendIn(last, endMs)
  // An earlier hop may outlast the final one.
  spend('handling', endMs)

  const [handlingMs = 0, transitMs = 0, queueingMs = 0, waitingMs = 0, unseenMs = 0] = totals
  const largest = PARTS[totals.indexOf(Math.max(handlingMs, transitMs, queueingMs, waitingMs, unseenMs))] ?? 'handling'
  return { handlingMs, transitMs, queueingMs, waitingMs, unseenMs, largest }
}
