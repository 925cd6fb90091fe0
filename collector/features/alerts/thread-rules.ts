import { createHash } from 'node:crypto'
import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import type { Filter, Rule } from '../../base/config/alert-rules.ts'
import { PLATFORM } from '../../base/tenants.ts'
import { clip } from '../../base/text.ts'
import { tenantAgentsIn } from '../../reconstruct/model/agent-key.ts'
import { threadSeenBy } from '../../threads/assemble/tenant-view.ts'
import type { Examined, Match, ThreadCondition } from './conditions/condition.ts'
import { errorCondition } from './conditions/error.ts'
import { compileFilter } from './conditions/filter.ts'
import { findingCondition, stalledCondition, unfinishedHandlerCondition } from './conditions/finding.ts'
import { problemReportCondition } from './conditions/problem-report.ts'
import { repeatedDeliveryCondition } from './conditions/repeated-delivery.ts'
import type { Postings, StoredSample } from './model/alert-record.ts'
import { clipName } from './model/text.ts'

/** One rule's match, which is counted once however often it is seen. */
export interface Occurrence {
  key: string
  rule: Rule
  /** Whose alert counts it. */
  audience: string
  handler: string | null
  /** The handler's tenant, which for another tenant is a pseudonym. */
  tenant: string | undefined
  cause: string
  threadId: string
  /** Its thread's problem, if it is about that. */
  problemId: string | undefined
  isRecovered: boolean
  isExplained: boolean
  /** It cannot have been recorded before this time. */
  notBeforeMs: number
  /** When the report that its sample quotes was received, or else its thread's latest. */
  heardMs: number
  postings: Postings | undefined
  sample(): Omit<StoredSample, 'at'>
}

export interface ThreadRule extends ThreadCondition {
  rule: Rule
  /** Adds the matches that pass the rule's filter, and if there are any, those in each watched tenant's view. */
  collect(find: ThreadCondition['atOnce'], examined: Examined, into: Occurrence[]): void
}

const MAX_ROUTE = 10

function conditionOf(rule: Rule): ThreadCondition | undefined {
  switch (rule.when) {
    case 'error':
      return errorCondition
    case 'problem-report':
      return problemReportCondition
    case 'finding':
      return findingCondition(rule.kind)
    case 'stalled':
      return stalledCondition
    case 'unfinished-handler':
      return unfinishedHandlerCondition
    case 'repeated-delivery':
      return repeatedDeliveryCondition(rule.attempts)
    default:
      return undefined
  }
}

/** An error or a note in a thread that only waits for a person is not about that wait. */
function problemIdFor(rule: Rule, { problem, status }: Examined['thread']): string | undefined {
  if (!problem) return undefined
  if (rule.when === 'finding') return rule.kind.includes(problem.kind) ? problem.causeId : undefined
  const isAboutFailure = rule.when === 'error' || rule.when === 'problem-report'
  return !isAboutFailure || status === 'error' || problem.kind === 'controller-unreachable'
    ? problem.causeId
    : undefined
}

function sampleOf(key: string, match: Match, { kind, thread }: Examined, tenants: string[]): Omit<StoredSample, 'at'> {
  const { message, handler, causedBy } = match
  const text = causedBy ? `${clip(match.text, 500)} This follows from: ${causedBy}` : match.text
  const type = message?.type ?? match.type ?? null
  const route = message?.hops.map((hop) => hop.handler) ?? (handler === null ? [] : [handler])
  const named = thread.handlers.filter((name) => text.includes(name))
  const rowId = clip(thread.id, Infinity)
  return {
    key,
    rowId,
    threadId: kind === 'loose' ? null : rowId,
    messageId: message ? clipName(message.id) : null,
    messageType: type && clipName(type),
    handlers: [...new Set([...route.slice(-MAX_ROUTE), ...named.slice(0, MAX_ROUTE)])].map(clipName),
    ...(tenants.length > 0 && { tenants }),
    route: route.slice(-MAX_ROUTE).map(clipName),
    text: clip(text, 1000),
  }
}

/** Gives the function that has a thread as each of its watched tenants sees it, worked out once for all rules. */
export function tenantViews(watched: string[], catalogue: Catalogue): (whole: Examined) => Map<string, Examined> {
  const isWatched = new Set(watched)
  const known = new WeakMap<Examined, Map<string, Examined>>()
  return (whole) => {
    let views = known.get(whole)
    if (!views) {
      const tenants = whole.thread.tenants.filter((tenant) => isWatched.has(tenant))
      known.set(whole, (views = new Map(tenants.map((one) => [one, threadSeenBy([one], whole, catalogue)]))))
    }
    return views
  }
}

/** The rules that look at one thread at a time. */
export function compileThreadRules(rules: Rule[], viewsOf: ReturnType<typeof tenantViews>): ThreadRule[] {
  return rules.flatMap((rule) => {
    const condition = conditionOf(rule)
    if (!condition) return []
    const passes = compileFilter(rule as Filter)
    const isLeftOut = 'unless' in rule && rule.unless ? compileFilter(rule.unless) : undefined

    function occurrencesIn(
      examined: Examined,
      matches: readonly Match[],
      audience: string,
      tenants: string[],
    ): Occurrence[] {
      const { thread, reports, lastReceivedAtMs } = examined
      const notBeforeMs = reports.reduce(
        (ms, report) => Math.min(ms, report.receivedAtMs),
        Date.parse(thread.firstHeardAt),
      )
      const agents = tenantAgentsIn(reports)
      const counter = audience === PLATFORM ? rule.name : `${rule.name} ${audience}`
      return matches
        .filter((match) => passes(match, thread) && !isLeftOut?.(match, thread))
        .map((match) => {
          const { identity, handler, cause, isRecovered = false, isExplained = false } = match
          const key = createHash('sha256').update(`${counter}\n${identity}`).digest().toString('base64url', 0, 12)
          const agent = agents.get(handler ?? '')
          return {
            key,
            rule,
            audience,
            handler: handler && clipName(agent?.label ?? handler),
            tenant: agent?.tenant ?? undefined,
            cause,
            threadId: clip(thread.id, Infinity),
            problemId: problemIdFor(rule, thread),
            isRecovered: isRecovered || isExplained,
            isExplained,
            notBeforeMs,
            heardMs: match.heardMs ?? lastReceivedAtMs,
            postings: match.postings,
            sample: () => sampleOf(key, match, examined, tenants),
          }
        })
    }

    const collect: ThreadRule['collect'] = (find, whole, into) => {
      const matches = find?.(whole)
      if (!find || !matches?.length) return
      const { tenants } = whole.thread
      const found = occurrencesIn(whole, matches, PLATFORM, tenants)
      for (const one of found) into.push(one)
      for (const [tenant, view] of found.length ? viewsOf(whole) : [])
        for (const one of occurrencesIn(view, find(view), tenant, tenants)) into.push(one)
    }
    return [{ ...condition, rule, collect }]
  })
}
