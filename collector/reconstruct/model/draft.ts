import type { Turn } from '../../../protocol/catalogue/turn.ts'
import type { OutcomeReading } from '../../../protocol/outcome.ts'
import type { MessageDetails, Outcome, Report } from '../../../protocol/report.ts'
import type { TypeUri } from '../../../protocol/type-uri.ts'
import type { QueueFate } from './pickups.ts'
import type { Hop } from './thread.ts'

// The working forms of a thread's parts, which each stage of `reconstruct` fills in further.
// Times are whole milliseconds by the handler's own clock, and `NaN` where unknown.

export interface Entry {
  report: Report
  reading: OutcomeReading
  heardAtMs: number
  hiddenConnectionId: string | undefined
  /** Worked out only to break a tie. */
  identity: string | null
  /** An `ERR` that did no harm. */
  isHarmless: boolean
}

/** Why an `ERR` that ends a hop is no fault. `stages/excuses.ts` has the cases. */
export type Excuse = 'no-address' | 'recipient-left' | 'already-removed' | 'repeat' | 'no-handler' | 'unknown-sender'

export interface HopDraft {
  kind: Hop['kind']
  position: number | null
  handler: string
  /** The process that got the message. Its clock is the hop's. */
  instance: string | null
  connectionId: string | null
  entries: Entry[]
  outcome: Outcome
  /** The report that decided `outcome`. */
  decidedBy: Entry | null
  errorRole: Hop['errorRole']
  excuse: Excuse | null
  /** How a repeat of a message that was already handled went wrong. It has no say in `outcome`. */
  failedRepeat: Entry | null
  endpoint: string | null
  /** The message's type as this handler spelled it. */
  type: string | null
  uri: TypeUri | null
  /** When the handler got the message. */
  startMs: number
  firstReportMs: number
  endMs: number
  /** `startMs` was stated, and is not just the time of a report that may have come afterwards. */
  startIsFirm: boolean
  /** The handler can't have passed the message on before this. */
  earliestHandoverMs: number
  /** What to add to its times. */
  offsetMs: number
  /** The hop that it got the message from, or the nearest that reported. */
  previous: HopDraft | null
  /** A later hop or a reply shows that the message left it. */
  movedOn: boolean
  transitMs: number
  /** When it put the message in its queue for pickup, and for how long. */
  queuedAtMs: number
  queuedMs: number
  /** Set if nothing in the thread shows that the message left that queue. */
  fate: QueueFate | null
}

/** One message and its hops. */
export interface Route {
  id: string
  hops: HopDraft[]
  type: string | null
  uri: TypeUri | null
  from: string | null
  to: string | null
  alsoTo: string[]
  parentThreadId: string | null
  details: MessageDetails | null
  problemCode: string | null
  /** A problem report that only refuses a repeat of a message, in an exchange that was acknowledged all the same. */
  refusesRepeat: boolean
  /** Its first and last hops that have a time. */
  firstTimed: HopDraft | null
  lastTimed: HopDraft | null
  /** The recipient's hop. */
  receipt: HopDraft | null
  /** The last mediator that had it, if its recipient sent no report. */
  lastRelay: string | null
  /** Its sender showed it as a QR code or link, and sent it nowhere. */
  isOffered: boolean
  arrived: boolean
  /** A reply proves that it arrived. */
  answered: boolean
  /** The thread is `ok` only if it arrived. */
  required: boolean
  /** How the protocol reads it; `null` in an unknown protocol. */
  turn: Turn<Route> | null
}

export function known(ms: number): number | null {
  return Number.isNaN(ms) ? null : ms
}

export function instanceOf({ report }: Entry): string | null {
  return report.operator?.instance ?? null
}

export function isProblem(route: Route): boolean {
  return route.uri?.generic === 'problem-report'
}

/** The reports that pass a test, from hops and side events alike. */
export function entriesWhere(routes: Route[], events: Entry[], passes: (entry: Entry) => boolean): Entry[] {
  const found = events.filter(passes)
  for (const { hops } of routes)
    for (const hop of hops) for (const entry of hop.entries) if (passes(entry)) found.push(entry)
  return found
}
