import { clockOffset, type Entry, type PlacedHop } from './timeline.ts'

export type Part = 'handling' | 'transit' | 'queueing' | 'waiting' | 'unseen'

export const partLabels: Record<Part, string> = {
  handling: 'Handling',
  transit: 'Transit',
  queueing: 'Queueing',
  waiting: 'Waiting',
  unseen: 'Unseen',
}

export const parts = Object.keys(partLabels) as Part[]

export interface Bar {
  part: Part
  from: number
  to: number
  /** As the collector measured it, whichever clocks place the bar. */
  ms: number | null
}

export interface WaterfallRow {
  entry: Entry
  /** Absent on the row that heads a message, and on a side event's. */
  placed?: PlacedHop
  bars: Bar[]
}

/** What led up to the hop. `before` is the timed hop before it in its thread. */
function approach(placed: PlacedHop, start: number, before: PlacedHop | undefined): Bar | undefined {
  const { hop, message, thread } = placed
  if (hop.kind === 'send' && message.waitMs !== null) {
    return { part: 'waiting', from: start - message.waitMs, to: start, ms: message.waitMs }
  }
  if (!before || before.end === null) return undefined
  if (hop.transitMs !== null) {
    // By reported clocks a message can leave after it arrives, and then there is no transit to draw.
    const unmended = (each: PlacedHop): number => clockOffset(thread, each.hop) - each.offsetMs
    const from = Math.min(start, start - hop.transitMs + unmended(placed) - unmended(before))
    return { part: 'transit', from, to: start, ms: hop.transitMs }
  }
  const isExplained = before.message === message && before.hop.queuedMs !== null
  return before.end < start && !isExplained ? { part: 'unseen', from: before.end, to: start, ms: null } : undefined
}

/** Sets the collector's durations on the time line, around the hop's start and end. */
function barsOf(placed: PlacedHop, before: PlacedHop | undefined): Bar[] {
  const { hop, start, end } = placed
  if (start === null || end === null) return []
  // What is left of a hop after its handling was spent in a queue, which may go on past its last report.
  const queuedAt = Math.min(end, start + (hop.handlingMs ?? Infinity))
  const queuedMs = hop.queuedMs ?? end - queuedAt
  const bars: (Bar | undefined)[] = [
    approach(placed, start, before),
    { part: 'handling', from: start, to: queuedAt, ms: hop.handlingMs },
    { part: 'queueing', from: queuedAt, to: queuedAt + queuedMs, ms: queuedMs },
  ]
  return bars.filter((bar) => bar !== undefined).filter(({ part, ms }) => part === 'handling' || ms !== 0)
}

export function waterfallRows(entries: Entry[]): WaterfallRow[] {
  const rows: WaterfallRow[] = []
  const latest = new Map<string, PlacedHop>()
  for (const entry of entries) {
    if (entry.kind === 'event' || entry.kind === 'message') rows.push({ entry, bars: [] })
    for (const placed of entry.kind === 'message' ? entry.hops : []) {
      rows.push({ entry, placed, bars: barsOf(placed, latest.get(entry.thread.id)) })
      if (placed.end !== null) latest.set(entry.thread.id, placed)
    }
  }
  return rows
}

export function timesOf({ entry, bars }: WaterfallRow): number[] {
  return entry.kind === 'event' && entry.at !== null ? [entry.at] : bars.flatMap(({ from, to }) => [from, to])
}

/** The times in which an agent or the network was at work. A long one is the very thing that a reader looks for. */
export function workOf({ bars }: WaterfallRow): Bar[] {
  return bars.filter(({ part }) => part === 'handling' || part === 'transit')
}
