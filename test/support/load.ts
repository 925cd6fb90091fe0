/** One thing that happened to a message. It can be sent as a report or as a span. */
export interface LoadEvent {
  threadId: string
  parentId: string | undefined
  /** With its hop number, if it has one; '' for a record's change of state. */
  messageId: string
  /** The message's place in its thread. */
  step: number
  type: string
  handler: string
  atMs: number
  elapsedMs: number
  outcome: string
  dialect: 'rfc' | 'acapy'
  /** Further fields of a plugin's report. */
  fields?: { endpoint?: string; connection_id: string; record_id?: string; state?: string; tags?: { ticket: string } }
}

export type Random = () => number

/** Small Fast Counter (sfc32): its period is far beyond any run, so ids don't repeat. */
export function seededRandom(seed: number): Random {
  let [a, b, c, counter] = [0x9e3779b9, 0x243f6a88, seed, 1]
  const next = (): number => {
    const sum = (a + b + counter++) | 0
    a = b ^ (b >>> 9)
    b = (c + (c << 3)) | 0
    c = (((c << 21) | (c >>> 11)) + sum) | 0
    return (sum >>> 0) / 2 ** 32
  }
  for (let round = 0; round < 16; round++) next()
  return next
}

const PROTOCOLS: [family: string, ...messages: string[]][] = [
  ['didexchange/1.1', 'request', 'response', 'complete'],
  ['issue-credential/2.0', 'offer-credential', 'request-credential', 'issue-credential', 'ack'],
  ['present-proof/2.0', 'request-presentation', 'presentation', 'ack'],
  ['present-proof/2.0', 'request-presentation', 'presentation', 'ack'],
  ['trust_ping/1.0', 'ping', 'ping_response'],
  ['basicmessage/1.0', 'message'],
]
const ERRORS = ['connection refused', 'no route for key', 'handler threw: record not found', 'HTTP 500']
const REPORT_TYPE = 'https://didcomm.org/tracing/1.0/trace_report'
const FORWARD = 'https://didcomm.org/routing/1.0/forward'
const HEX = Array.from({ length: 65_536 }, (_, value) => value.toString(16).padStart(4, '0'))

const ERROR_SHARE = 0.02
const ACAPY_SHARE = 0.3
const LATE_SHARE = 0.01
const SHORT_OPEN_THREADS = 500
const MAX_LATENESS = 400_000

function uuid(random: Random): string {
  const part = (mask = 0xffff, set = 0): string | undefined => HEX[((random() * 65_536) & mask) | set]
  return `${part()}${part()}-${part()}-${part(0x0fff, 0x4000)}-${part(0x3fff, 0x8000)}-${part()}${part()}${part()}`
}

/**
 * An operator's world: 5,000 handlers and 200 endpoints. In half of the threads the wallet doesn't report, and it never
 * answers one in ten of those. Services report their endpoints, ids and a tag.
 */
function inCrowd(events: LoadEvent[], random: Random): LoadEvent[] {
  const wallet = Math.floor(random() * 4988)
  const endpoint = `https://relay-${wallet % 200}.example`
  const id = uuid(random)
  const own = {
    connection_id: `connection-${id}`,
    record_id: `record-${id}`,
    tags: { ticket: `HELP-${id.slice(0, 8)}` },
  }
  const isOneSided = random() < 0.5
  const isIgnored = isOneSided && random() < 0.1
  const firstId = events[0]?.threadId
  return events.flatMap((event) => {
    const isService = event.handler.startsWith('service')
    if ((isOneSided && !isService) || (isIgnored && !event.messageId.startsWith(firstId ?? ''))) return []
    const handler = event.handler.startsWith('wallet') ? `wallet-${wallet}` : event.handler
    const outcome = event.outcome
      .replace(/http:\/\/wallet.*/, endpoint)
      .replace(/http:\/\/service.*/, 'https://agent.example')
    const fields = isService ? { ...own, ...(outcome === 'OK (delivered)' && { endpoint }) } : undefined
    return { ...event, handler, outcome, fields }
  })
}

/**
 * What one operator sees. In four of five threads only their own service reports, and one in ten of those is never
 * answered. Where it has our plugin, it reports its endpoints, ids and records, and a tag on one thread in five.
 */
function asOperatorSees(events: LoadEvent[], random: Random): LoadEvent[] {
  const [connection_id, record_id] = [uuid(random), uuid(random)]
  const own = { connection_id, ...(random() < 0.2 && { tags: { ticket: `HELP-${record_id.slice(0, 8)}` } }) }
  const endpoint = `https://relay-${Math.floor(random() * 10)}.example`
  const isOneSided = random() < 0.8
  const isIgnored = isOneSided && random() < 0.1
  return events.flatMap((event): LoadEvent[] => {
    const isService = event.handler.startsWith('service')
    if ((isOneSided && !isService) || (isIgnored && event.step > 0)) return []
    if (!isService || event.dialect === 'acapy') return [event]
    const isSent = event.outcome === 'OK (delivered)'
    const hop = { ...event, fields: isSent ? { ...own, endpoint } : own }
    const [, family, name] = /([^/]+)\/[^/]+\/([^/]+)$/.exec(event.type) ?? []
    if (!event.outcome.startsWith('OK') || family === 'trust_ping' || family === 'basicmessage') return [hop]
    const state =
      name === 'ack' || name === 'complete' ? 'done' : `${name?.split('-')[0]}-${isSent ? 'sent' : 'received'}`
    const outcome = `OK (record is ${state})`
    return [
      hop,
      { ...event, messageId: '', atMs: event.atMs + 1, outcome, fields: { connection_id, record_id, state } },
    ]
  })
}

function threadEvents(random: Random, startMs: number): LoadEvent[] {
  const below = (limit: number): number => Math.floor(random() * limit)
  const [family, ...names] = PROTOCOLS[below(PROTOCOLS.length)] as [string, ...string[]]
  const dialect = random() < ACAPY_SHARE ? 'acapy' : 'rfc'
  const wallet = below(40)
  const parties = [`service-${below(8)}`, `wallet-${wallet}`]
  const mediators = [[], [`mediator-${wallet % 3}`], ['gateway', `mediator-${wallet % 3}`]][wallet % 4] ?? [
    `mediator-${wallet % 3}`,
  ]
  const threadId = uuid(random)
  const parentId = dialect === 'rfc' && family.startsWith('didexchange') ? uuid(random) : undefined

  const events: LoadEvent[] = []
  let atMs = startMs
  for (const [step, name] of names.entries()) {
    const id = step ? uuid(random) : threadId
    const type = `https://didcomm.org/${family}/${name}`
    const [from, to] = (step % 2 ? parties.toReversed() : parties) as [string, string]
    const add = (
      messageId: string,
      handler: string,
      outcome: string,
      elapsedMs: number,
      transitMs = 0,
      hopType = type,
    ): void => {
      atMs += transitMs + elapsedMs + random()
      events.push({ threadId, parentId, messageId, step, type: hopType, handler, atMs, elapsedMs, outcome, dialect })
    }
    atMs += step ? below(300) : 0
    if (dialect === 'acapy') {
      for (const phase of ['ENCODE.START', 'ENCODE.END']) add(id, from, `OutboundTransportManager.${phase}`, 0)
      for (const phase of ['START', 'END'])
        add(id, from, `OutboundTransportManager.DELIVER.${phase}.http://${to}.example:8030`, 0)
      add(id, to, 'Dispatcher.handle_message.START', 0, 2 + below(30))
      add(id, to, 'Dispatcher.handle_message.END', below(80))
    } else {
      add(`${id}.0`, from, 'PEND (sending)', 0)
      add(`${id}.0`, from, 'OK (delivered)', below(8))
      for (const [index, mediator] of (step % 2 ? [] : mediators).entries())
        add(`${id}.${index + 1}`, mediator, 'OK (forwarded)', below(15), 2 + below(30), FORWARD)
      add(id, to, 'OK (handled)', below(80), 2 + below(30))
    }
  }
  if (dialect === 'rfc' && random() < ERROR_SHARE / (1 - ACAPY_SHARE)) {
    events.length = 2 + below(events.length - 1)
    const last = events.at(-1) as LoadEvent
    last.outcome = `ERR (${ERRORS[below(ERRORS.length)]})`
  }
  return events
}

export interface LoadOptions {
  /**
   * Makes it the load of people, who take their time: this many threads are open, as one operator sees them, and each
   * pauses after every message. Without it, 500 threads are interleaved report by report.
   */
  openThreads?: number
  isCrowd?: boolean
}

/**
 * An endless, repeatable stream of interleaved threads: five protocols, up to two mediators, 30% in stock ACA-Py's
 * dialect, and 2% that end in an error. One thread in 100 has a report that comes up to 400,000 reports late.
 */
export function* loadEvents(
  seed: number,
  startMs = Date.UTC(2026, 2, 1),
  { openThreads, isCrowd = false }: LoadOptions = {},
): Generator<LoadEvent, never> {
  const random = seededRandom(seed)
  const open: LoadEvent[][] = Array.from({ length: openThreads ?? SHORT_OPEN_THREADS }, () => [])
  const late = new Map<number, LoadEvent>()
  const view = openThreads ? asOperatorSees : isCrowd ? inCrowd : undefined
  let events: LoadEvent[] = []
  let step: number | undefined
  for (let count = 0; ; count++) {
    const overdue = late.get(count)
    if (overdue && late.delete(count)) yield overdue

    // With 20,000 open, a pause lasts about 25 s by the reports' own times.
    const nowMs = startMs + count / (openThreads ? 2 : 10)
    if (!openThreads || !events.length || events.at(-1)?.step !== step) {
      const slot = Math.floor(random() * open.length)
      events = open[slot] as LoadEvent[]
      while (!events.length) {
        events = threadEvents(random, nowMs)
        events = open[slot] = (view?.(events, random) ?? events).reverse()
        const dueAt = count + 1 + Math.floor(random() * MAX_LATENESS)
        if (random() < LATE_SHARE && events.length && !late.has(dueAt))
          late.set(dueAt, events.splice(Math.floor(random() * events.length), 1)[0] as LoadEvent)
      }
      const next = events.at(-1) as LoadEvent
      const pauseMs = openThreads ? Math.max(0, nowMs - next.atMs) : 0
      for (const event of pauseMs ? events : []) event.atMs += pauseMs
      step = next.step
    }
    yield events.pop() as LoadEvent
  }
}

export function take<Item>(items: Iterator<Item>, count: number): Item[] {
  return Array.from({ length: count }, () => items.next().value as Item)
}

/** The JSON text that our plugins, or stock ACA-Py, would post. */
export function reportText({
  threadId,
  parentId,
  messageId,
  type,
  handler,
  atMs,
  elapsedMs,
  outcome,
  dialect,
  fields,
}: LoadEvent): string {
  const iso = new Date(atMs).toISOString()
  if (dialect === 'acapy') {
    const seconds = (atMs / 1000).toFixed(6)
    const time = `${iso.slice(0, 10)} ${iso.slice(11, 19)}${seconds.slice(-7)}+0000`
    return `{"msg_id": "${messageId}", "thread_id": "${threadId}", "traced_type": "${type}", "timestamp": ${seconds}, "str_time": "${time}", "handler": "${handler}", "elapsed_milli": ${elapsedMs}, "outcome": "${outcome}"}`
  }
  const rest = `"handler":"${handler}","str_time":"${iso}","timestamp":${Math.floor(atMs)},"outcome":"${outcome}"`
  const end = fields ? `,${JSON.stringify(fields).slice(1)}` : '}'
  if (!messageId) return `{"@type":"${REPORT_TYPE}","thread_id":"${threadId}",${rest}${end}`
  const thread =
    type === FORWARD ? '' : `"thread_id":"${threadId}",${parentId ? `"parent_thread_id":"${parentId}",` : ''}`
  return `{"@type":"${REPORT_TYPE}","msg_id":"${messageId}",${thread}"traced_type":"${type}","elapsed_milli":${elapsedMs},${rest}${end}`
}
