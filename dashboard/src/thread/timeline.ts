import { group } from 'd3-array'
import { clockOffsetOf, type Replica } from '../../../protocol/replicas.ts'
import type {
  Hop,
  InferredMessage,
  Message,
  Party,
  SideEvent,
  Thread,
} from '../../../collector/reconstruct/model/thread.ts'

export interface PlacedHop {
  /** Names the hop in the URL. */
  key: string
  thread: Thread
  message: Message
  hop: Hop
  /** What was added to the handler's times to place it. */
  offsetMs: number
  start: number | null
  end: number | null
}

export type Entry = { thread: Thread; at: number | null } & (
  | { kind: 'message'; message: Message; hops: PlacedHop[] }
  | { kind: 'inferred'; message: InferredMessage }
  | { kind: 'event'; event: SideEvent; times: number }
  | { kind: 'owed'; party: Party }
)

export interface TimelineOptions {
  /** Whether to add each handler's clock offset to its times. */
  corrected: boolean
  events: boolean
}

export function clockOffset(thread: Thread, replica: Replica): number {
  return clockOffsetOf(thread.clockOffsetsMs, replica)
}

function place(thread: Thread, message: Message, hop: Hop, corrected: boolean): PlacedHop {
  const offsetMs = corrected ? clockOffset(thread, hop) : 0
  const shifted = (time: string | null): number | null => (time === null ? null : Date.parse(time) + offsetMs)
  const key = [hop.kind, hop.position, hop.handler, message.id].join(':')
  return { key, thread, message, hop, offsetMs, start: shifted(hop.startedAt), end: shifted(hop.endedAt) }
}

/** Each entry with the corrected time to sort it by, which never goes back: the collector's order beats every clock. */
function* entriesOf(thread: Thread, { corrected, events }: TimelineOptions): Generator<[number, Entry]> {
  const inferred = group(thread.inferredMessages, (message) => message.beforeMessageId)
  let rank = Date.parse(thread.startedAt)
  for (const message of thread.messages) {
    const hops = message.hops.map((hop) => place(thread, message, hop, corrected))
    const first = hops.find(({ start }) => start !== null)
    const at = first?.start ?? null
    if (first && at !== null) rank = Math.max(rank, at - first.offsetMs + clockOffset(thread, first.hop))
    for (const each of inferred.get(message.id) ?? [])
      yield [rank, { kind: 'inferred', thread, at: null, message: each }]
    yield [rank, { kind: 'message', thread, at, message, hops }]
  }
  for (const event of events ? thread.events : []) {
    const reported = Date.parse(event.at)
    const mended = reported + (event.timed ? clockOffset(thread, event) : 0)
    yield [mended, { kind: 'event', thread, at: event.timed ? (corrected ? mended : reported) : null, event, times: 1 }]
  }
  for (const party of thread.status === 'ok' || thread.status === 'error' ? [] : thread.parties) {
    if (party.owes.length > 0) yield [Number.MAX_SAFE_INTEGER, { kind: 'owed', thread, at: null, party }]
  }
}

/** A dead controller fails every webhook and each retry in the same words, which would bury the messages. */
function withoutRepeats(entries: Entry[]): Entry[] {
  const kept: Entry[] = []
  for (const entry of entries) {
    const last = kept.at(-1)
    if (entry.kind === 'event' && last?.kind === 'event' && isRepeat(entry.event, last.event)) last.times += 1
    else kept.push(entry)
  }
  return kept
}

function isRepeat(event: SideEvent, before: SideEvent): boolean {
  return (['handler', 'text', 'type', 'state'] as const).every((field) => event[field] === before[field])
}

/** The messages and side events of related threads, in one order. */
export function timeline(threads: Thread[], options: TimelineOptions): Entry[] {
  const ranked = threads.flatMap((thread) => [...entriesOf(thread, options)]).sort(([a], [b]) => a - b)
  return withoutRepeats(ranked.map(([, entry]) => entry))
}

export function messageName(message: Message | InferredMessage): string {
  return message.name ?? 'message'
}

/** ACA-Py's webhook outcomes differ only in their phase and topic, which a clipped line would lose. */
function describeEvent({ kind, text, type, state, outcome }: SideEvent): string {
  if (state && outcome !== 'ERR') return `Record’s state: ${state}`
  if (kind !== 'webhook') return text || (type ?? 'Event')
  const [, phase, topic] = /\.(START|END)\..*\/topic\/([^/]+)/.exec(text) ?? []
  return phase ? `Webhook ${topic} (${phase.toLowerCase()})` : `Webhook: ${text}`
}

export function eventLabel({ event, times }: Entry & { kind: 'event' }): string {
  return `${times > 1 ? `${times} × ` : ''}${describeEvent(event)}`
}

/** What the handler last said of the hop. */
export function lastWord(hop: Hop): string {
  return hop.reports.findLast((report) => report.outcome === hop.outcome)?.text || hop.outcome
}

export function describeHop({ hop, message }: PlacedHop): string {
  const verb = { send: 'sends', forward: 'forwards', receive: 'receives' }[hop.kind]
  return `${hop.handler} ${verb} ${messageName(message)}: ${hop.outcome}`
}
