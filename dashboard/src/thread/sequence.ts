import { originOf } from '../../../protocol/origin.ts'
import { actorsOf, type Lanes } from './lanes.ts'
import type { Entry, PlacedHop } from './timeline.ts'

/** A pause shorter than this is not worth a line of its own. */
const NOTABLE_WAIT_MS = 1000
/** The waterfall lists them all. */
const MAX_STOPS = 24
const MAX_NOTES = 3
const LINE_PX = 26
const TURN_PX = 48

/** Where a message touches a lane. Without `placed`, the party there did not report it. */
export interface Stop {
  lane: number
  y: number
  placed?: PlacedHop
  /** How the message got here. Where nobody saw that, `endpoint` is the origin that it was sent to. */
  leg?: { from: Stop; look: 'seen' | 'unseen' | 'unreached'; endpoint: string | null }
}

export interface SequenceRow {
  entry: Entry
  height: number
  /** The height of the first arrow. */
  y: number
  stops: Stop[]
  waitMs: number | null
  /** The hops that went wrong or are not done, each with a line for its outcome. */
  notes: { lane: number; y: number; placed: PlacedHop }[]
}

function lookOf(entry: Entry, from: PlacedHop | undefined, to: PlacedHop | undefined): 'seen' | 'unseen' | 'unreached' {
  if (!to && entry.kind === 'message' && !entry.message.arrived) return 'unreached'
  if (!from || !to) return 'unseen'
  return (to.hop.position ?? 0) - (from.hop.position ?? Infinity) > 1 ? 'unseen' : 'seen'
}

function stopsOf(entry: Entry, lanes: Lanes, top: number): Stop[] {
  const hops = entry.kind === 'message' ? entry.hops : []
  const untracedSenders = hops[0]?.hop.kind === 'send' ? 0 : 1
  const stops: Stop[] = []
  for (const [index, actor] of actorsOf(entry).slice(0, MAX_STOPS).entries()) {
    const stop: Stop = { lane: lanes.indexOf(actor), y: top, placed: hops[index - untracedSenders] }
    const last = stops.at(-1)
    stops.push(stop)
    if (!last) continue
    // Two handlers at one position both got the message from the one before.
    const [hop, lastHop] = [stop.placed?.hop, last.placed?.hop]
    const isSibling = hop && hop.kind === lastHop?.kind && hop.position === lastHop.position
    const from = isSibling ? last.leg?.from : last
    const heading = Math.sign(stop.lane - last.lane)
    const goesOn = heading !== 0 && (!last.leg || heading === Math.sign(last.lane - last.leg.from.lane))
    stop.y = last.y + (goesOn && !isSibling ? 0 : TURN_PX)
    if (!from) continue
    const look = lookOf(entry, from.placed, stop.placed)
    stop.leg = { from, look, endpoint: look === 'seen' ? null : originOf(from.placed?.hop.endpoint ?? null) }
  }
  return stops
}

/** Lays out one entry of the sequence diagram: across in lanes, and down in pixels. */
export function sequenceRow(entry: Entry, lanes: Lanes): SequenceRow {
  if (entry.kind === 'event' || entry.kind === 'owed') {
    const height = entry.kind === 'event' ? LINE_PX : 44
    return { entry, height, y: height / 2, stops: stopsOf(entry, lanes, height / 2), waitMs: null, notes: [] }
  }
  const waited = entry.kind === 'message' ? entry.message.waitMs : null
  const waitMs = waited !== null && waited >= NOTABLE_WAIT_MS ? waited : null
  const y = 36 + (waitMs === null ? 0 : LINE_PX)
  const stops = stopsOf(entry, lanes, y)
  const bottom = (stops.at(-1)?.y ?? y) + 32
  const notes = stops
    .flatMap(({ lane, placed }) => (placed && ['ERR', 'PEND'].includes(placed.hop.outcome) ? [{ lane, placed }] : []))
    .slice(-MAX_NOTES)
    .map((note, index) => ({ ...note, y: bottom + index * LINE_PX }))
  return { entry, height: bottom + notes.length * LINE_PX + (notes.length > 0 ? 6 : 0), y, stops, waitMs, notes }
}
