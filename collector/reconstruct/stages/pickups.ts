import { HOUR_MS } from '../../base/clock.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { aliasFor } from '../model/aliases.ts'
import { instanceOf, type Entry, type HopDraft, type Route } from '../model/draft.ts'
import type { AskedQuestion, PickupAnswers, PickupEvent, PickupKind, QueueFate } from '../model/pickups.ts'
import { REPLICA_SKEW_MS } from './clocks.ts'
import { UNNAMED } from './group.ts'

const REQUESTS = new Set(['statusrequest', 'deliveryrequest', 'batchpickup', 'livedeliverychange'])
/** Of a thread's waiting messages, the latest of this many are looked into. */
const MAX_FOLLOWED = 20

function topicOf(kind: PickupKind, handler: string, connectionId: string): string {
  return aliasFor(kind, handler, connectionId)
}

/** What a thread shows of its handlers' queues. */
export function pickupEventsOf(routes: Route[], sideEvents: Entry[]): PickupEvent[] {
  const events: PickupEvent[] = []
  const add = (kind: PickupKind, { report }: Entry, detail = '', atMs = report.atMs): void => {
    const { connectionId, instance = null } = report.operator ?? {}
    const handler = report.handler ?? UNNAMED
    if (connectionId && atMs !== null)
      events.push({ topic: topicOf(kind, handler, connectionId), atMs: Math.floor(atMs), handler, instance, detail })
  }
  const addStated = (entry: Entry): void => {
    const { atMs, elapsedMs, operator } = entry.report
    if (operator === null || atMs === null) return
    // The queue was counted at some moment after the request came.
    if (operator.queueLength === 0) add('empty', entry, '', atMs - (elapsedMs ?? 0))
    if (operator.liveDelivery !== null) add('live', entry, operator.liveDelivery ? 'on' : '')
  }

  for (const entry of sideEvents) addStated(entry)
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hop.connectionId === null) continue
      for (const entry of hop.entries) addStated(entry)
      const step = hop.decidedBy && pickupStepOf(route, hop)
      if (!step || !hop.decidedBy || Number.isNaN(hop.startMs)) continue
      // A handler that names its process says when its queue is empty, so its many polls add nothing.
      if (step !== 'asked' || hop.instance === null) add(step, hop.decidedBy, '', hop.startMs)
      // One event an hour is enough to name a recipient that polls every second.
      if (hop.kind === 'receive' && route.from !== null && route.uri?.foldedFamily === 'messagepickup')
        add('recipient', hop.decidedBy, route.from, hop.startMs - (hop.startMs % HOUR_MS))
    }
  }
  return events
}

function pickupStepOf({ uri }: Route, { kind, outcome }: HopDraft): PickupKind | null {
  // ACA-Py has no pickup protocol, and empties its queue into the answer to a ping.
  if (uri?.foldedName === 'ping') return kind === 'receive' ? 'asked' : null
  if (uri?.foldedFamily !== 'messagepickup') return null
  if (kind === 'send') return uri.foldedName === 'delivery' && outcome === 'OK' ? 'delivery' : null
  return REQUESTS.has(uri.foldedName) ? 'asked' : uri.foldedName === 'messagesreceived' ? 'receipt' : null
}

/**
 * Sets the `fate` of each hop that still seems to have its message in a queue, and returns the questions that those rest
 * on. With no answers it asks every question that it could need.
 */
export function followQueues(routes: Route[], answers: PickupAnswers | undefined): AskedQuestion[] {
  const asked: AskedQuestion[] = []
  let followed = 0
  for (let index = routes.length - 1; index >= 0; index--) {
    for (const hop of (routes[index] as Route).hops) {
      if (hop.kind === 'receive' || hop.movedOn || !hop.decidedBy?.reading.queued) continue
      const { handler, decidedBy } = hop
      const connectionId =
        hop.connectionId ?? hop.entries.find((one) => one.hiddenConnectionId)?.hiddenConnectionId ?? null
      const atMs = Math.floor(decidedBy.report.atMs ?? NaN)
      const mayAsk = ++followed <= MAX_FOLLOWED && connectionId !== null && !Number.isNaN(atMs)
      hop.fate = fateOf(decidedBy, (kind, side) => {
        if (!mayAsk) return undefined
        const question = { topic: topicOf(kind, handler, connectionId), atMs, side }
        const event = answers?.(question)
        const [fromMs, toMs] = side === 'after' ? [atMs + 1, event?.atMs ?? END_OF_TIME_MS] : [event?.atMs ?? 0, atMs]
        asked.push({ ...question, fromMs, toMs })
        return event
      })
      hop.movedOn = hop.fate.kind === 'seems-picked-up'
    }
  }
  return asked
}

type Ask = (kind: PickupKind, side: 'before' | 'after') => PickupEvent | undefined

function fateOf(queued: Entry, ask: Ask): QueueFate {
  if (queued.reading.handover === 'written') return { kind: 'unacknowledged' }
  const instance = instanceOf(queued)
  const hasQueueId = Boolean(queued.report.operator?.queueId)

  // Unless both processes know of queue ids, one can't say that it handed out what the other queued.
  const couldBeThis = (event: PickupEvent | undefined): PickupEvent | undefined =>
    hasQueueId && event?.instance ? undefined : event
  const [delivery, receipt] = [couldBeThis(ask('delivery', 'after')), couldBeThis(ask('receipt', 'after'))]
  if (delivery && receipt) return { kind: 'seems-picked-up', event: receipt }
  if (delivery) return { kind: 'unacknowledged', event: delivery }

  const empty = ask('empty', 'after')
  if (empty) {
    const isLater = empty.instance === instance || empty.atMs - (queued.report.atMs ?? 0) > REPLICA_SKEW_MS
    return { kind: hasQueueId && isLater ? 'lost' : 'seems-lost', event: empty }
  }
  const request = hasQueueId ? undefined : ask('asked', 'after')
  if (request) return { kind: 'seems-lost', event: request }

  const live = ask('live', 'before')
  if (live?.detail === 'on' && live.instance !== instance) return { kind: 'live-elsewhere', event: live }
  return { kind: 'waiting', event: ask('recipient', 'before') }
}

/** Whether the message is still in the hop's queue, as far as is known. */
export function isStillQueued({ fate }: HopDraft): boolean {
  return fate?.kind === 'waiting' || fate?.kind === 'live-elsewhere' || fate?.kind === 'unacknowledged'
}
