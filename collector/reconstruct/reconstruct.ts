import type { Catalogue } from '../../protocol/catalogue/catalogue.ts'
import { STARTUP_PROBE } from '../../protocol/outcome.ts'
import { formatTime } from '../../protocol/time.ts'
import { endpointsOf } from './endpoints.ts'
import { findAll } from './findings/findings.ts'
import { labelsOf } from './labels.ts'
import type { Entry, Route } from './model/draft.ts'
import { distinctReports, type HeardReport } from './model/heard-report.ts'
import type { AskedQuestion, PickupAnswers, PickupEvent } from './model/pickups.ts'
import type { Thread } from './model/thread.ts'
import { problemOf } from './problem.ts'
import { resultOf } from './result.ts'
import { alignClocks } from './stages/clocks.ts'
import { sortInPlace } from './stages/compare.ts'
import { readConversation } from './stages/conversation.ts'
import { weighErrors } from './stages/errors.ts'
import { isReplyToUnknownSender } from './stages/excuses.ts'
import { groupReports, UNNAMED } from './stages/group.ts'
import { compareEntries } from './stages/hop.ts'
import { lineageOf } from './stages/lineage.ts'
import { sortByTime } from './stages/order.ts'
import { partiesOf } from './stages/parties.ts'
import { followQueues, pickupEventsOf } from './stages/pickups.ts'
import { presentEvent, presentInferred, presentMessages, presentRoute } from './stages/present.ts'
import { readRecords } from './stages/records.ts'
import { markRefusalsOfRepeats } from './stages/repeats.ts'
import { settleRoute } from './stages/route.ts'
import { statusOf } from './stages/status.ts'
import { heardBetween, timesOf } from './stages/thread-times.ts'
import { splitTime } from './stages/time-split.ts'
import { timeRoute } from './stages/transit.ts'

export interface ReconstructOptions {
  /** The id that the reports' filings lead to. */
  rootId: string
  catalogue: Catalogue
  /** The answers to the `pickupQuestions` that the same reports gave without them. */
  pickupAnswers?: PickupAnswers | undefined
}

export interface Reconstruction {
  /** Its status and result are those that it has once quiet. The reader adds `childIds`, and what was left out. */
  thread: Thread
  /** Lists leave out a `forward`, which has no hop number and is in no trouble, and what is `loose`, which is no exchange. */
  kind: 'thread' | 'forward' | 'loose'
  pickupEvents: PickupEvent[]
  pickupQuestions: AskedQuestion[]
}

/** All that one or more reports say of their thread. Neither their order, nor repeats, nor the present time matter. */
export function reconstruct(heard: HeardReport[], options: ReconstructOptions): Reconstruction {
  const { rootId, catalogue, pickupAnswers } = options
  const reports = distinctReports(heard)
  const { routes: byId, events } = groupReports(reports, rootId)
  const byTime = [...byId.values()]
  const opener = byId.get(rootId)
  for (const route of byTime) settleRoute(route)
  sortInPlace(events, compareEntries)

  // Routes alone give offsets good enough to order the messages by; replies then refine them.
  sortByTime(byTime, opener)
  let skew = alignClocks(byTime, opener)
  if (skew) sortByTime(byTime, opener)
  const records = readRecords(byTime, events)
  markRefusalsOfRepeats(byTime)
  const conversation = readConversation(byTime, opener, records, catalogue)
  const { uri, routes, run, debts } = conversation
  weighErrors(routes, records)
  const pickupQuestions = followQueues(routes, pickupAnswers)
  if (run && routes.length > 1) skew = alignClocks(routes, opener) ?? skew
  for (const route of routes) timeRoute(route)

  const { id, parentId, unknownSubject } = lineageOf(rootId, routes, byId, events, reports)
  const { startMs, endMs, startedAtMs, durationMs } = timesOf(routes, events, reports)
  const { firstMs, lastMs } = heardBetween(reports)
  const status = statusOf(conversation, events)
  const findings = findAll({ conversation, routes, byId, events, skew, unknownSubject })
  const problem = problemOf(status, findings, conversation, events)
  const thread: Thread = {
    id,
    parentId,
    childIds: [],
    protocol: uri && { name: catalogue.nameOf(uri), version: uri.version },
    status,
    result: resultOf(status, problem, conversation),
    startedAt: formatTime(startedAtMs),
    durationMs,
    firstHeardAt: formatTime(firstMs),
    lastHeardAt: formatTime(lastMs),
    reportCount: reports.length,
    truncated: false,
    omittedReports: 0,
    handlers: handlersOf(routes, events),
    route: presentRoute(byId.get(findings[0]?.messageId ?? '') ?? longestOf(routes)),
    parties: run ? partiesOf(run, debts) : [],
    findings,
    timeSplit: durationMs === null || Number.isNaN(startMs) ? null : splitTime(routes, startMs, endMs),
    clockOffsetsMs: skew ? Object.fromEntries(skew.offsets) : {},
    ...labelsOf(routes, events),
    endpoints: endpointsOf(conversation),
    problem,
    records,
    events: events.map(presentEvent),
    messages: presentMessages(routes, startMs),
    inferredMessages: presentInferred(routes),
  }
  return { thread, kind: kindOf(routes, status), pickupEvents: pickupEventsOf(routes, events), pickupQuestions }
}

function kindOf(routes: Route[], status: Thread['status']): Reconstruction['kind'] {
  if (isReplyToUnknownSender(routes)) return 'loose'
  const isLoneForward = routes.length === 1 && routes[0]?.uri?.generic === 'forward'
  return isLoneForward && (status === 'ok' || (status === 'unconfirmed' && routes[0]?.arrived)) ? 'forward' : 'thread'
}

function longestOf(routes: Route[]): Route | undefined {
  return routes.reduce<Route | undefined>(
    (best, route) => (route.hops.length > (best?.hops.length ?? 0) ? route : best),
    undefined,
  )
}

function handlersOf(routes: Route[], events: Entry[]): string[] {
  const handlers = new Set<string>()
  for (const route of routes) for (const hop of route.hops) handlers.add(hop.handler)
  for (const { report } of events) if (report.text !== STARTUP_PROBE) handlers.add(report.handler ?? UNNAMED)
  return [...handlers]
}
